"""The sliding-window SISO's datapath."""

from typing import Any

from amaranth import Cat, Module, Value

from turbogen.hdl.lib.pipeline import register
from turbogen.hdl.plan.siso import WindowPlan
from turbogen.hdl.siso.datapath import Siso


def turned(m: Module, plan: WindowPlan, control: Any, arriving: Value) -> list[Value]:
    """What comes with the arriving rows, in the order of each recursion that does not take them
    as they come: alpha, if there is a warm-up, and beta."""
    rows = [plan.arrival.carry(m, "forwards", control.arrival, arriving)] if plan.warms_up else []
    return [*rows, plan.reversal.carry(m, "backwards", control["values"], [arriving, *rows][-1])]


class WindowSiso(Siso):
    """The sliding-window SISO: Wong et al., Fig. 4, and Lee et al., Fig. 3.

    Alpha runs forwards through a window, and is stored. Beta then runs backwards through it, and
    meets the stored alphas in the LLR unit. Any warm-up recursion runs a window ahead, to find
    beta's initial metrics. `Siso` has the ports and the latency.
    """

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        plan = self._plan
        control = register(m, self.control, "local_control")

        row = self._arriving(m, "row")
        later = self.turned if plan.packed else turned(m, plan, control, row.as_value())
        rows = [row, *map(self._row, later)]
        names = ["warmup", "alpha", "beta"][-len(rows) :]
        recursions = {n: self._recursion(m, n, own) for n, own in zip(names, rows, strict=True)}
        self._start(m, control, recursions)

        alphas = plan.reversal.carry(m, "alphas", control.alphas, Cat(recursions["alpha"].entering))
        self._outputs(m, control, alphas, recursions["beta"].sums, rows[-1], backward=True)
        return m
