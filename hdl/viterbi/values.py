"""From beats of soft values to a Viterbi decoder's steps."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from turbogen.hdl.lib.logic import pick
from turbogen.hdl.lib.memory import split
from turbogen.hdl.lib.pipeline import delayed, register
from turbogen.hdl.lib.streams import stream_of
from turbogen.spec.codes.conv import GENERATORS
from turbogen.spec.options.options import Options

# For each slot, the value of a step that it holds, by the step's length. Generators that treat a
# clock's butterflies alike share a slot or a pair of them, which halves the branch metrics' adders.
SLOTS = (
    {2: 0, 3: 0, 4: 2, 6: 0},
    {4: 3, 6: 3},
    {3: 1, 6: 5},
    {3: 2, 4: 1, 6: 2},
    {4: 0, 6: 4},
    {2: 1, 6: 1},
)
_GATHER_LATENCY = 2


def step_layout(llr_bits: int) -> data.ArrayLayout:
    return data.ArrayLayout(data.StructLayout({"size": llr_bits - 1, "one": 1}), len(SLOTS))


class StepGatherer(wiring.Component):
    """The Viterbi decoder's input register: it takes a value a clock until it has a trellis step.

    The step is held for two clocks after it is taken. It needs a reset before each block.
    """

    rate: Signal
    beats: Any  # stream of soft values
    step: Any  # stream of `step_layout`

    def __init__(self, options: Options) -> None:
        self._bytes = options.llr_bytes
        ports = {
            "rate": In(range(len(GENERATORS))),
            "beats": In(stream_of(options.llr_bytes * options.llr_bits)),
            "step": Out(stream_of(step_layout(options.llr_bits))),
        }
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        beats = self.beats
        lane = Signal(range(self._bytes))
        place = Signal(range(max(GENERATORS)))
        wanting = Signal(init=1)
        taking = beats.valid & wanting
        last = pick(self.rate, [place == length - 1 for length in GENERATORS])
        ends_beat = Signal(init=self._bytes == 1)
        m.d.comb += beats.ready.eq(~beats.valid | wanting & ends_beat)
        with m.If(taking):
            m.d.sync += [place.eq(Mux(last, 0, place + 1)), wanting.eq(~last)]
            if self._bytes > 1:
                m.d.sync += [lane.eq(lane + 1), ends_beat.eq(lane == self._bytes - 2)]
        with m.If(delayed(m, taking & last, _GATHER_LATENCY, "complete", reset=True)):
            m.d.sync += self.step.valid.eq(1)
        with m.If(self.step.valid & self.step.ready):
            m.d.sync += [self.step.valid.eq(0), wanting.eq(1)]

        value = register(m, pick(lane, split(beats.payload, self._bytes)), "value")
        size = Mux(value[-1], -value, value)[: len(value) - 1]
        value = register(m, Cat(size, ~value[-1]), "sign_and_size")
        place, taking = register(m, place, "late_place"), register(m, taking, "taken")
        for number, slot in enumerate(SLOTS):
            here = pick(self.rate, [place == slot[n] if n in slot else 0 for n in GENERATORS])
            held = Signal.like(value, name=f"slot_{number}", reset_less=True)
            with m.If(register(m, taking & here, f"to_slot_{number}")):
                m.d.sync += held.eq(value)
            m.d.comb += self.step.payload[number].eq(held)
        return m
