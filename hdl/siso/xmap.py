"""The XMAP's datapath."""

from typing import Any

from amaranth import Cat, Module

from turbogen.hdl.lib.memory import split
from turbogen.hdl.lib.pipeline import named, register
from turbogen.hdl.plan.siso import XmapPlan
from turbogen.hdl.siso.datapath import Siso


class XmapSiso(Siso):
    """The cross-MAP SISO of Wang et al.

    Alpha and beta start at opposite ends of a window, and are stored until they cross. From there
    each has an LLR unit. It stores no soft values, so a row must come once for each recursion.
    `Siso` has the ports and the latency.
    """

    _plan: XmapPlan

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        control = register(m, self.control, "local_control")
        rising, falling = self._arriving(m, "rising", 0), self._arriving(m, "falling", 1)
        alpha, beta = self._recursion(m, "alpha", rising), self._recursion(m, "beta", falling)
        self._start(m, control, {"alpha": alpha, "beta": beta})

        metrics = named(m, Cat(alpha.entering, beta.entering), "metrics")
        kept = self._plan.crossing.carry(m, "crossing", control.crossing, metrics)
        alphas, betas = split(kept, 2)
        self._outputs(m, control, betas, alpha.sums, rising, backward=False)
        self._outputs(m, control, alphas, beta.sums, falling, backward=True)
        return m
