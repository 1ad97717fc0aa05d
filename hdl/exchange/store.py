"""What the extrinsic memories behind the DBCF and the FIS have in common."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from turbogen.hdl.lib.pipeline import gather, named
from turbogen.hdl.plan.arithmetic import sum_shape
from turbogen.hdl.plan.core import CorePlan
from turbogen.hdl.plan.signatures import Lanes, scattered_decision


class ScatteringStore(wiring.Component):
    """An extrinsic memory for a code that is not contention-free.

    The channel memory is only read in natural order, so the first decoder writes systematic +
    extrinsic for the second. The second writes the extrinsic value and its decision. Results are
    stored `settles_at` clocks after they come, and `priors` come `read_latency` clocks after
    `reading`. Those clocks count only with `advance`.
    """

    settles_at: int
    read_latency: int

    writing: data.View  # the step of the results, which come with `channel` and `targets`
    extrinsic: list[list[Signal]]
    decision: list[list[Signal]]
    channel: list[list[Signal]]
    targets: list[list[data.View]]  # by SISO and lane, where its result belongs
    reading: data.View  # the step and the lines to be read
    priors: list[list[Signal]]
    decisions: list[data.View]  # a `scattered_decision` for each bank
    advance: Signal

    def __init__(self, core: CorePlan, step_fields: tuple[str, ...], **more: Any) -> None:
        """`writing` has the `step_fields` too, and there may be `more` ports."""
        self._core, options, step = core, core.options, core.step.members
        self._sum = sum_shape(core.sizes.widths)
        self._soft_bits = core.memory.decision_bits - 1
        buffer = range(core.memory.decision_buffers)
        self._half = data.StructLayout({"second": 1, "record": 1, "decision_buffer": buffer})
        writing = {name: step[name] for name in ("valid", "slot", *step_fields)}
        reading = {name: step[name] for name in ("valid", "slot", "second")}
        reading["lines"] = data.ArrayLayout(range(core.sizes.lines[0]), options.lanes)
        lanes = Lanes(core.siso, options.ps).members
        ports = {
            "writing": In(data.StructLayout({**writing, **self._half.members})),
            "extrinsic": lanes["extrinsic"],
            "decision": lanes["decision"],
            "channel": In(core.sizes.llr).array(options.ps, options.lanes),
            "targets": In(core.sizes.target).array(core.memory.scattering_sisos, options.lanes),
            "reading": In(data.StructLayout({**reading, "blank": 1})),
            "priors": Out(self._sum).array(options.ps, options.lanes),
            "decisions": Out(scattered_decision(core.memory)).array(core.memory.scattered_banks),
            "advance": Out(1, init=1),
        }
        super().__init__(ports | more)

    def _packed(self, m: Module, siso: int, lane: int) -> Value:
        """A lane's result as the network carries it. A decision replaces the sum's top bit."""
        second, top = self.writing.second, self._sum.width - 1
        added = Mux(second, 0, self.channel[siso][lane])
        total = named(m, self.extrinsic[siso][lane] + added, f"total_{siso}_{lane}")
        decision = self.decision[siso][lane]
        return Cat(decision[:-1], total[:top], Mux(second, decision[-1], total[top]))

    def _unpacked(
        self, m: Module, bank: int, valid: Value, line: Value, word: Value, half: Any
    ) -> tuple[Value, Any]:
        """The value to store of a result that has reached its bank, and its decision."""
        decision = gather(
            m,
            self.decisions[bank].shape(),
            f"decided_{bank}",
            valid=valid & half.second & half.record,
            line=line,
            buffer=half.decision_buffer,
            bit=Cat(word[: self._soft_bits], word[-1]),
        )
        return Cat(word[self._soft_bits : -1], Mux(half.second, word[-2], word[-1])), decision
