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
            rivals, early = ([[of[n] for n in tree] for tree in level] for of in (best, upcoming))
            merged = self._merge_all(m, f"best_{height}", rivals, None if height % 2 else early)
            upcoming.update(zip(level, merged, strict=True))
            best.update(zip(level, delayed_all(m, merged, 1, f"best_{height}"), strict=True))
        m.d.comb += [posterior.eq(best[one] - best[zero]) for posterior, (zero, one) in wanted]
        return m

    def _merge_all(self, m: Module, name: str, pairs: Pairs, early: Pairs | None) -> list[Value]:
        """What a level's registers take. In LUTs, a comparison that cannot begin `early` has a
        clock to itself. The level above it can then begin early."""
        if self._corrections:
            return [self._max_star(m, f"{name}_{n}", pair) for n, pair in enumerate(pairs)]
        if self._lut_compare:
            clocks = int(early is None)
            choices = lut_choices(m, f"{name}_choices", pairs, early, clocks)
            pairs = [delayed_all(m, p, clocks, f"{name}_rivals_{n}") for n, p in enumerate(pairs)]
        else:
            choices = named_all(m, [less(*pair) for pair in pairs], f"{name}_choices")
        larger = [select([choice], pair) for choice, pair in zip(choices, pairs, strict=True)]
        return named_all(m, larger, f"{name}_next")

    def _max_star(self, m: Module, name: str, rivals: Sequence[Value]) -> Value:
        second, gap = difference(m, f"{name}_gap", rivals)
        larger = register(m, select([second], rivals), f"{name}_larger")
        term = correction(register(m, gap, f"{name}_gap_held"), self._corrections)
        return add(larger, term)
