"""The input ports of the SISO alone, and the buffers behind them."""

from typing import Any

from amaranth import Cat, Module, Signal, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from turbogen.hdl.lib.logic import at_least, saturate
from turbogen.hdl.lib.memory import Write, buffer_address, ram, split
from turbogen.hdl.lib.pipeline import drive, gather, register
from turbogen.hdl.lib.streams import AxiStream, stream_of
from turbogen.hdl.standalone.plan import BUFFERS, StandalonePlan
from turbogen.spec.cores.siso import SISO_CONTROL_WORD, SMALLEST_K, window_steps
from turbogen.spec.words import Error


class StepLoader(wiring.Component):
    """The stand-alone SISO's input stage: it stores a block in one of two buffers.

    It offers the stored block as a job, and once that is taken loads the other buffer. A block in
    error is consumed up to its `tlast`, and is still a job, so that statuses stay in order.
    """

    ctrl: Any  # AXI4-Stream of control words
    llr: Any  # AXI4-Stream of soft values
    job: Any  # stream of loaded blocks
    place: data.View  # a `StandalonePlan.place`
    values: list[Signal]  # those at `place`, `READ_LATENCY` clocks later

    def __init__(self, core: StandalonePlan) -> None:
        self._core, options = core, core.options
        ports = {
            "ctrl": In(AxiStream(SISO_CONTROL_WORD.size, last=False)),
            "llr": In(AxiStream(core.beat_bits)),
            "job": Out(stream_of(core.job)),
            "place": In(core.place),
            "values": Out(signed(options.llr_bits)).array(options.trellis.outputs),
        }
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        options, job = self._core.options, self.job.payload
        word: Any = Signal(SISO_CONTROL_WORD, reset_less=True)
        left = Signal(signed(len(job.steps) + 1))  # beats due after the next, less one
        final = left[-1]
        storing = Signal()

        with m.FSM():
            with m.State("word"):
                m.d.comb += self.ctrl.tready.eq(1)
                m.d.sync += word.eq(self.ctrl.tdata)
                with m.If(self.ctrl.tvalid):
                    m.next = "judge"
            with m.State("judge"):
                m.d.sync += [
                    job.tag.eq(word.tag),
                    job.terminated.eq(word.terminated),
                    Cat(job.steps, job.last_window, job.error).eq(0),
                    job.rows.eq(window_steps(options)),
                    job.padding.eq(options.bip * window_steps(options)),
                    left.eq(word.k - 2),
                ]
                with m.If(word.terminated):
                    m.d.sync += left.eq(word.k + (options.trellis.memory - 2))
                sized = at_least(word.k, SMALLEST_K) & ~at_least(word.k, options.max_k + 1)
                m.next = "values"
                with m.If(~sized | word.reserved.any()):
                    m.d.sync += job.error.eq(Error.CONTROL)
                    m.next = "discard"
            with m.State("values"):
                m.d.comb += [self.llr.tready.eq(1), storing.eq(self.llr.tvalid)]
                with m.If(self.llr.tvalid):
                    m.d.sync += [
                        left.eq(left - 1),
                        job.steps.eq(job.steps + 1),
                        job.padding.eq(job.padding - 1),
                    ]
                    with m.If(job.padding == 0):
                        m.d.sync += [
                            job.padding.eq(options.bip * window_steps(options) - 1),
                            job.rows.eq(job.rows + window_steps(options)),
                            job.last_window.eq(job.last_window + 1),
                        ]
                    with m.If(final & self.llr.tlast):
                        m.next = "offer"
                    with m.Elif(final):
                        m.d.sync += job.error.eq(Error.LATE_TLAST)
                        m.next = "discard"
                    with m.Elif(self.llr.tlast):
                        m.d.sync += job.error.eq(Error.EARLY_TLAST)
                        m.next = "offer"
            with m.State("discard"):
                m.d.comb += self.llr.tready.eq(1)
                with m.If(self.llr.tvalid & self.llr.tlast):
                    m.next = "offer"
            with m.State("offer"):
                m.d.comb += self.job.valid.eq(1)
                with m.If(self.job.ready):
                    m.d.sync += job.slot.eq(~job.slot)
                    m.next = "word"

        self._store(m, storing)
        return m

    def _store(self, m: Module, storing: Signal) -> None:
        core, job = self._core, self.job.payload
        address = buffer_address(job.steps, job.slot, BUFFERS)
        place = gather(m, core.place, "arriving", valid=storing, address=address, last=0)
        place = register(m, place, "arrived", reset=True)
        beat = register(m, self.llr.tdata, "beat")
        values = [
            saturate(beat.word_select(n, 8).as_signed(), len(value))
            for n, value in enumerate(self.values)
        ]
        write = Write(place.valid, place.address, Cat(values))
        stored = ram(m, "channel", BUFFERS * core.most_steps, write, self.place.address)
        drive(m, self.values, split(stored, len(values)))
