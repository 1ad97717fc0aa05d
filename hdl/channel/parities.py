"""The parity values: stored as the port takes them, and given as the trellis wants them."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from turbogen.hdl.channel.memory import channel_latency, crossed, fetch_latency, read_channel
from turbogen.hdl.lib.logic import pick
from turbogen.hdl.lib.memory import split
from turbogen.hdl.lib.pipeline import delayed, delayed_all, drive, gather, relayed
from turbogen.hdl.lib.reorder import delay_line
from turbogen.hdl.plan.core import CorePlan
from turbogen.hdl.plan.signatures import ChannelWrite, SharedRam, parity_bits
from turbogen.spec.codes.code import Code, Parity


class ParityMemory(wiring.Component):
    """The channel memory of the parity values, which also de-punctures them.

    It gives one encoder's values to the SISOs, `latency` clocks after `step`. A parity that the
    code does not send is zero.
    """

    step: data.View  # a `CorePlan.step`
    write: Any  # a `ChannelWrite`, from the loader
    shared: Any  # a second user's ports to the RAM, if it has one
    parities: list[list[list[Signal]]]  # by SISO, lane and parity

    def __init__(self, core: CorePlan, latency: int, shared: SharedRam | None = None) -> None:
        self._is_shared = shared is not None
        self._core, options = core, core.options
        # The encoders take turns at the one parity of a step, the first on the even steps.
        self._alternates = len(options.codes[0].step_parities) > 1
        self._read_at = channel_latency(core.memory) + 1 + self._alternates
        self._slack = latency - self._read_at - core.sizes.direction_bits
        shape = (options.ps, options.lanes, len(options.trellis.parities))
        ports = {
            "step": In(core.step),
            "write": In(ChannelWrite(core.memory, parity_bits(core.memory))),
            "parities": Out(core.sizes.llr).array(*shape),
            **({"shared": In(shared)} if shared else {}),
        }
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        core, step = self._core, self.step
        plan, bits, codes = core.siso, core.sizes.direction_bits, core.options.codes
        rows = [step.opposite] if plan.warms_up else [step.row, step.opposite][: plan.directions]
        odd = step.row[:bits]
        layout = {
            "lines": data.ArrayLayout(range(core.sizes.lines[0]), plan.directions),
            "odd": bits,
            "rows": int(self._alternates),
            "code": len(step.code) if len({code.step_parities for code in codes}) > 1 else 0,
            **{name: core.step.members[name] for name in ("buffer", "second")},
        }
        lines = Cat(crossed(odd, [row[bits:] for row in rows]))
        wanted = gather(m, data.StructLayout(layout), "wanted", step, lines=lines, odd=odd)
        wanted = delay_line(m, "due", wanted, self._slack)
        fetching = delayed(m, wanted, fetch_latency(core.memory) - 1, "fetching")
        fetched = relayed(m, fetching, core.options.ps, core.memory.sisos_a_relay, "narrowing")

        def narrow(ram: int, stored: Value) -> Value:
            return self._own(fetched[ram], stored)

        def read(row: int) -> list[Value]:
            at, lanes = (wanted.lines[row], wanted.buffer), range(plan.pt)
            name, shared = f"parity_{row}", self.shared if self._is_shared else None
            words = read_channel(
                m, name, core.memory, self.write, lanes, at, odd=row, narrow=narrow, shared=shared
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
        options = self._core.options
        stored = split(step, self._core.sizes.step_values - 1)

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
        core, pt = self._core, self._core.options.pt
        wanted = delayed(m, wanted, self._read_at - 1, f"turn_{row}")
        odd_row = Cat(Const(row, core.sizes.direction_bits), wanted.lines[row])[0]

        def sent(segment: int, lane: int, value: Value) -> Value:
            odd = Const(lane & 1) if pt > 1 else odd_row ^ (wanted.rows & segment & 1)
            return Mux(odd == wanted.second, value, 0)

        rows = [split(word, pt) for word in words]
        own = [Cat(sent(n, *lane) for lane in enumerate(lanes)) for n, lanes in enumerate(rows)]
        return delayed_all(m, own, 1, f"sent_{row}")
