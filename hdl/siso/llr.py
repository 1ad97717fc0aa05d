"""From path metrics to a-posteriori values."""

from collections.abc import Sequence
from typing import Any

from amaranth import Module, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from turbogen.hdl.lib.pipeline import delayed_all, named_all, register
from turbogen.hdl.siso.compare import add, correction, difference, less, select
from turbogen.hdl.siso.lut_compare import Pairs, lut_choices
from turbogen.spec.kernel import marginal_trees, tree_levels
from turbogen.spec.widths import Widths


class LlrUnit(wiring.Component):
    """The LLR unit: a section's a-posteriori values by trees of max or max*, in `llr_latency`.

    If not `backward`, alpha and beta change places. A subtraction follows the last register.
    """

    metrics: list[Signal]  # alpha, for each state
    sums: list[Signal]  # beta + gamma, for each branch
    posterior: list[Signal]
    parity_posterior: list[list[Signal]]  # the same for each step's first `parities` parities

    def __init__(
        self,
        widths: Widths,
        steps: int,
        bits: int,
        parities: int = 0,
        *,
        backward: bool = True,
        lut_compare: bool = False,
    ) -> None:
        self._trellis = trellis = widths.trellis
        self._ends = [b.source if backward else b.target for b in trellis.branches(steps)]
        self._steps, self._corrections, self._lut_compare = steps, widths.corrections, lut_compare
        ports = {
            "metrics": In(bits).array(trellis.states),
            "sums": In(bits).array(trellis.states << steps),
            "posterior": Out(signed(bits)).array(steps),
            "parity_posterior": Out(signed(bits)).array(steps, parities),
        }
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        wanted = []
        for step, parities in enumerate(self.parity_posterior):
            first_bit = step * self._trellis.outputs
            for bit, posterior in enumerate([self.posterior[step], *parities], start=first_bit):
                wanted.append((posterior, marginal_trees(self._trellis, self._steps, bit)))

        branches, *levels = tree_levels(tree for _, trees in wanted for tree in trees)
        pairs = [(self.metrics[self._ends[index]], self.sums[index]) for index in branches]
        totals = named_all(m, [add(*pair) for pair in pairs], "total")
        upcoming = dict(zip(branches, totals, strict=True))
        best = dict(zip(branches, delayed_all(m, totals, 1, "path"), strict=True))
        for height, level in enumerate(levels):
            rivals = [[best[subtree] for subtree in tree] for tree in level]
            early = None if height else [[upcoming[branch] for branch in tree] for tree in level]
            merged = self._merge_all(m, f"best_{height}", rivals, early)
            best.update(zip(level, merged, strict=True))
        m.d.comb += [posterior.eq(best[one] - best[zero]) for posterior, (zero, one) in wanted]
        return m

    def _merge_all(self, m: Module, name: str, pairs: Pairs, early: Pairs | None) -> list[Value]:
        if self._corrections:
            return [self._max_star(m, f"{name}_{n}", pair) for n, pair in enumerate(pairs)]
        if self._lut_compare:
            choices = lut_choices(m, f"{name}_choices", pairs, early)
        else:
            choices = named_all(m, [less(*pair) for pair in pairs], f"{name}_choices")
        larger = [select([choice], pair) for choice, pair in zip(choices, pairs, strict=True)]
        return delayed_all(m, larger, 1, name)

    def _max_star(self, m: Module, name: str, rivals: Sequence[Value]) -> Value:
        second, gap = difference(m, f"{name}_gap", rivals)
        larger = register(m, select([second], rivals), f"{name}_larger")
        term = correction(register(m, gap, f"{name}_gap_held"), self._corrections)
        return register(m, add(larger, term), name)
