"""Everything that is measured of one table."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from turbogen.spec.codes.permutation import Permutation
from turbogen.spec.codes.trellis import Trellis
from turbogen.spec.interleaver.distances import dispersion, spreads
from turbogen.spec.interleaver.patterns import PatternFinder, Patterns

PATTERN_SIZES = (2, 4)


@dataclass(frozen=True)
class Analysis:
    """`spreads` has each step's. `shortest` and `lightest` are keyed by a pattern's bits.

    `lightest` is the least codeword weight among the shortest patterns, with that pattern's
    message positions. A size without patterns has no entry.
    """

    spreads: NDArray[np.int64]
    dispersion: float
    shortest: dict[int, Patterns]
    lightest: dict[int, tuple[int, list[int]]]

    @property
    def spread(self) -> int:
        return int(self.spreads.min())

    @property
    def goal_met(self) -> int:
        """The highest goal for which eq. (21) holds: no pattern spans less than twice as much."""
        spans = (found.span for found in self.shortest.values() if len(found.bits))
        return min([self.spread, *(span // 2 for span in spans)])


def analyse(table: Permutation, trellis: Trellis, *, tail_biting: bool = True) -> Analysis:
    finder = PatternFinder(table, trellis, tail_biting)
    shortest = {size: finder.shortest(size) for size in PATTERN_SIZES}
    lightest = {
        size: min((finder.weight(bits), sorted(bits.tolist())) for bits in found.bits)
        for size, found in shortest.items()
        if len(found.bits)
    }
    return Analysis(spreads(table, tail_biting), dispersion(table, tail_biting), shortest, lightest)
