"""The ranges of the decoder's values, and the width of a path metric, derived from the trellis.

Modulo normalisation is exact while any two metrics that are compared differ by less than half of
2**width. The code is linear, so the metrics of two paths differ by at most the weight of their
difference, each bit weighing the largest value that it can be given.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from turbogen.spec.codes.trellis import Trellis
from turbogen.spec.kernel import Tree, correction_table, leaves, marginal_trees
from turbogen.spec.options.options import Options

# The extrinsic scaling factor, in eighths. Max-log overrates the values, most of all at first.
WHOLE, STEADY = 8, 6

# With `ext_ramp`: from each of these half-iterations on, where the first is number 0.
RAMP = {0: 5, 5: 6, 10: 7}


@dataclass(frozen=True)
class Widths:
    trellis: Trellis
    llr_bits: int
    ext_bits: int
    kernel: str = "max-log"
    iterates: bool = True  # the extrinsic values come back as a-priori values
    ramps: bool = False  # their scaling factor rises with the half-iterations
    sum_limit: int | None = None  # of a systematic value with its a-priori value added

    @classmethod
    def of(cls, options: Options) -> "Widths":
        iterates = options.top == "decoder"
        values = (options.llr_bits, options.ext_bits, options.kernel)
        return cls(options.trellis, *values, iterates, options.ext_ramp, options.sum_max)

    @property
    def damps(self) -> bool:
        """Whether extrinsic values are scaled, as in enhanced max-log-MAP."""
        return self.iterates and not self.corrections

    def eighths(self, half_iteration: int) -> int:
        """The scaling factor, where the first half-iteration is number 0."""
        if self.ramps:
            return RAMP[max(first for first in RAMP if first <= half_iteration)]
        return STEADY if self.damps else WHOLE

    @property
    def corrections(self) -> tuple[int, ...]:
        """The correction term of max*, by the gap between its two metrics."""
        return correction_table(self.llr_bits) if self.kernel == "log-map" else ()

    @property
    def llr_max(self) -> int:
        return (1 << self.llr_bits - 1) - 1

    @property
    def ext_max(self) -> int:
        return (1 << self.ext_bits - 1) - 1

    @property
    def sum_max(self) -> int:
        """The largest sum of a systematic and an a-priori value."""
        return self.llr_max + (self.ext_max if self.iterates else 0)

    @property
    def systematic_max(self) -> int:
        """The most of that sum that a SISO is given."""
        return min(self.sum_max, self.sum_limit or self.sum_max)

    @property
    def limits_sum(self) -> bool:
        return self.systematic_max < self.sum_max

    @cached_property
    def alpha_spread(self) -> tuple[int, ...]:
        """For each difference of two states, how far apart their alphas can lie."""
        links = [(b.source, b.target, self.weight(b.label)) for b in self.trellis.branches()]
        return _lightest_paths(links)

    @cached_property
    def beta_spread(self) -> tuple[int, ...]:
        """The same for beta, which may also start from a tail's metrics."""
        links = self._backward_links
        spread = _lightest_paths(links)
        from_tail = tuple(
            self.trellis.tail_label(state).bit_count() * self.llr_max
            for state in range(self.trellis.states)
        )
        while any(tail > most for tail, most in zip(from_tail, spread, strict=True)):
            spread = tuple(map(max, spread, from_tail))
            from_tail = _extend(spread, links)
        return spread

    @property
    def known_start(self) -> tuple[int, ...]:
        """Alpha for a start in state zero: as certain as saturated inputs could make it."""
        return tuple(-spread for spread in self.alpha_spread)

    @property
    def known_end(self) -> tuple[int, ...]:
        """The same for beta, at an end in state zero."""
        return tuple(-spread for spread in _lightest_paths(self._backward_links))

    @property
    def _backward_links(self) -> list["_Link"]:
        return [(b.target, b.source, self.weight(b.label)) for b in self.trellis.branches()]

    def weight(self, label: int) -> int:
        """The most that the bits set in a branch's label can add to a metric."""
        return sum(
            self.llr_max if bit % self.trellis.outputs else self.systematic_max
            for bit in range(label.bit_length())
            if label >> bit & 1
        )

    def metric_bits(self, steps: int, *, parity_outputs: bool = False) -> int:
        """The width that a SISO needs if its ACS and LLR unit take `steps` steps at once."""
        return max(self._compared_gaps(steps, parity_outputs)).bit_length() + 1

    def _compared_gaps(self, steps: int, parity_outputs: bool) -> Iterator[int]:
        branches = self.trellis.branches(steps)
        gaps = [
            self.alpha_spread[b.source] + self.weight(b.label) + self.beta_spread[b.target]
            for b in branches
        ]
        # An ACS compares branches that share a state, in any order.
        yield from (gap for gap, b in zip(gaps, branches, strict=True) if 0 in (b.source, b.target))

        def merged(tree: Tree) -> Iterator[int]:
            if isinstance(tree, tuple):
                for one, other in (tree, tree[::-1]):
                    yield from merged(one)
                    rivals = leaves(other)
                    yield max(min(gaps[a ^ b] for b in rivals) for a in leaves(one))

        outputs = self.trellis.outputs
        for bit in range(0, steps * outputs, 1 if parity_outputs else outputs):
            yield from merged(marginal_trees(self.trellis, steps, bit))


_Link = tuple[int, int, int]


def _extend(weights: Sequence[int], links: Sequence[_Link]) -> tuple[int, ...]:
    return tuple(
        min(weights[start] + weight for start, end, weight in links if end == state)
        for state in range(len(weights))
    )


def _lightest_paths(links: Sequence[_Link]) -> tuple[int, ...]:
    """The weight of the lightest path from state zero to each state."""
    unreached = sum(weight for _, _, weight in links)
    weights = (0,) + (unreached,) * (len(links) // 2 - 1)
    while (lighter := _extend(weights, links)) != weights:
        weights = lighter
    return weights
