"""Branch metrics: for each branch, the sum of the soft values whose bit it sends as 1."""

from typing import Any

from amaranth import Const, Module, Mux, Shape, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from turbogen.hdl.lib.pipeline import drive, register
from turbogen.hdl.plan.arithmetic import value_shapes
from turbogen.spec.widths import Widths


class BranchMetrics(wiring.Component):
    """The branch metric unit: gamma for a section of `steps` steps, in `branch_metric_latency`.

    A register follows each level of adders. A clock after `silent`, if given, gamma is zero.
    """

    systematic: list[Signal]
    parities: list[list[Signal]]
    gamma: list[Signal]

    def __init__(self, widths: Widths, steps: int, metric_bits: int, silent: Any = None) -> None:
        self._branches = widths.trellis.branches(steps)
        self._widths, self._silent = widths, silent
        systematic, *parities = value_shapes(widths)
        ports = {
            "systematic": In(systematic).array(steps),
            "parities": In(parities[0]).array(steps, len(parities)),
            "gamma": Out(metric_bits).array(len(self._branches)),
        }
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        steps = zip(self.systematic, self.parities, strict=True)
        values = [value for systematic, parities in steps for value in (systematic, *parities)]
        labels = {branch.label for branch in self._branches}

        # Each level doubles the span of label bits over which every needed sum is known.
        sums: dict[int, Any] = {1 << bit: value for bit, value in enumerate(values)}
        span = 1
        while span < len(values):
            known, sums = sums, {}
            for start in range(0, len(values), 2 * span):
                lower = (1 << span) - 1 << start
                upper = lower << span
                for label in sorted({label & (lower | upper) for label in labels} - {0}):
                    first, *rest = (known[part] for part in (label & lower, label & upper) if part)
                    most = self._widths.weight(label)
                    bits = Shape.cast(range(-most, most + 1)).width
                    total = sum(rest, first)[:bits].as_signed()
                    if self._silent is not None and 2 * span >= len(values):
                        total = Mux(self._silent, 0, total)[:bits].as_signed()
                    sums[label] = register(m, total, f"sum_{2 * span}_{label:x}")
            span *= 2

        drive(m, self.gamma, [sums.get(branch.label, Const(0)) for branch in self._branches])
        return m
