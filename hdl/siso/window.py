"""The sliding-window SISO's datapath."""

from typing import Any

from amaranth import Cat, Module

from hdl.pipeline import register
from hdl.siso.datapath import Siso


class WindowSiso(Siso):
    def elaborate(self, platform: Any) -> Module:
        m = Module()
        plan = self._plan
        control = register(m, self.control, "local_control")

        row = self._arriving(m, "row")
        recursions = {}
        if plan.warms_up:
            recursions["warmup"] = self._recursion(m, "warmup", row)
            row = plan.arrival.carry(m, "forwards", control.arrival, row)
        recursions["alpha"] = self._recursion(m, "alpha", row)
        row = plan.reversal.carry(m, "backwards", control["values"], row)
        recursions["beta"] = self._recursion(m, "beta", row)
        self._start(m, control, recursions)

        alphas = plan.reversal.carry(m, "alphas", control.alphas, Cat(recursions["alpha"].entering))
        self._outputs(m, control, alphas, recursions["beta"].sums, row, backward=True)
        return m
