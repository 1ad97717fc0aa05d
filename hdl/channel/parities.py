"""The parity values: stored as the port takes them, and given as the trellis wants them."""

from functools import partial
from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from turbogen.hdl.channel.memory import (
    ChannelWrite,
    channel_latency,
    crossed,
    fetch_latency,
    parity_bits,
    read_channel,
)
from turbogen.hdl.lib.logic import pick
from turbogen.hdl.lib.memory import split
from turbogen.hdl.lib.pipeline import delayed, drive, gather, register
from turbogen.hdl.lib.reorder import delay_line
from turbogen.hdl.plan.geometry import Geometry
from turbogen.hdl.viterbi.signatures import SurvivorPort
from turbogen.spec.codes.code import Code, Parity


class ParityMemory(wiring.Component):
    """Gives the SISOs their parity values, `latency` clocks after `step`. One not sent is zero."""

    step: Any
    write: Any
    survivors: Any  # only beside a Viterbi decoder, which borrows the RAM
    parities: list[list[list[Signal]]]

    def __init__(self, geometry: Geometry, latency: int) -> None:
        self._geometry, options = geometry, geometry.options
        # The encoders take turns at the one parity of a step, the first on the even steps.
        self._alternates = len(options.codes[0].step_parities) > 1
        self._read_at = channel_latency(geometry) + 1 + self._alternates
        self._slack = latency - self._read_at - geometry.direction_bits
        shape = (options.ps, options.lanes, len(options.trellis.parities))
        super().__init__(
            {
                "step": In(geometry.step),
                "write": In(ChannelWrite(geometry, parity_bits(geometry))),
                "parities": Out(geometry.llr).array(*shape),
                **({"survivors": In(SurvivorPort(options))} if geometry.viterbi else {}),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        geometry, step = self._geometry, self.step
        plan, bits, codes = geometry.siso, geometry.direction_bits, geometry.options.codes
        rows = [step.opposite] if plan.warms_up else [step.row, step.opposite][: plan.directions]
        odd = step.row[:bits]
        layout = {
            "lines": data.ArrayLayout(range(geometry.lines[0]), plan.directions),
            "odd": bits,
            "rows": int(self._alternates),
            "code": len(step.code) if len({code.step_parities for code in codes}) > 1 else 0,
            **{name: geometry.step.members[name] for name in ("buffer", "second")},
        }
        lines = Cat(crossed(odd, [row[bits:] for row in rows]))
        wanted = gather(m, data.StructLayout(layout), "wanted", step, lines=lines, odd=odd)
        wanted = delay_line(m, "due", wanted, self._slack)
        narrow = partial(self._own, delayed(m, wanted, fetch_latency(geometry), "narrowing"))

        def read(row: int) -> list[Value]:
            at, lanes = (wanted.lines[row], wanted.buffer), range(plan.pt)
            name, guest = f"parity_{row}", self.survivors if geometry.viterbi else None
            words = read_channel(
                m, name, geometry, self.write, lanes, at, odd=row, narrow=narrow, guest=guest
            )
            return self._in_turn(m, wanted, row, words) if self._alternates else words

        odd = delayed(m, wanted.odd, self._read_at, "odd")
        for siso, line in enumerate(zip(*map(read, range(plan.directions)), strict=True)):
            parities = self.parities[siso]
            steps = split(delayed(m, Cat(crossed(odd, line)), bits, f"line_{siso}"), len(parities))
            drive(m, parities, [split(step, len(parities[0])) for step in steps])
        return m

    def _own(self, wanted: Any, step: Value) -> Value:
        """One encoder's parities, from what is stored for a step."""
        options = self._geometry.options
        stored = split(step, self._geometry.step_values - 1)

        def value(code: Code, parity: Parity) -> Value:
            places = [sent.index(parity) for sent in code.step_parities if parity in sent]
            return stored[places[0]] if places else Const(0, options.llr_bits)

        numbers = range(len(options.trellis.parities))
        choices = [
            Cat(value(code, Parity(encoder, n)) for n in numbers)
            for code in options.codes[: 1 << len(wanted.code)]
            for encoder in range(2)
        ]
        return pick(Cat(wanted.second, wanted.code), choices)

    def _in_turn(self, m: Module, wanted: Any, row: int, words: list[Value]) -> list[Value]:
        """Each segment's row, without the values that are the other encoder's."""
        geometry, pt = self._geometry, self._geometry.options.pt
        wanted = delayed(m, wanted, self._read_at - 1, f"turn_{row}")
        odd_row = Cat(Const(row, geometry.direction_bits), wanted.lines[row])[0]

        def sent(segment: int, lane: int, value: Value) -> Value:
            odd = Const(lane & 1) if pt > 1 else odd_row ^ (wanted.rows & segment & 1)
            return Mux(odd == wanted.second, value, 0)

        return [
            register(
                m, Cat(sent(n, *each) for each in enumerate(split(word, pt))), f"sent_{row}_{n}"
            )
            for n, word in enumerate(words)
        ]
