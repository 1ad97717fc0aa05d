"""A table's spread, dispersion (Dobkin, Peleg and Ginosar, section 2.3.1) and error patterns."""

from dataclasses import dataclass
from random import Random

import numpy as np
from numpy.typing import NDArray

from turbogen.spec.codes.permutation import Permutation
from turbogen.spec.codes.trellis import Trellis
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


def spreads(table: Permutation, tail_biting: bool) -> NDArray[np.int64]:
    """For each step i, the least |i − j| + |table[i] − table[j]|. Their minimum is eq. (7)."""
    k = len(table)
    least = np.full(k, 2 * k, np.int64)
    for gap in range(1, k // 2 + 1 if tail_biting else k):
        if gap >= least.max():
            break
        across = abs(np.roll(table, -gap) - table)
        if tail_biting:
            across = np.minimum(across, k - across)
        else:
            across[-gap:] = 2 * k
        least = np.minimum(least, gap + np.minimum(across, np.roll(across, gap)))
    return least


def count_displacements(table: Permutation, tail_biting: bool) -> int:
    """The distinct vectors (j − i, table[j] − table[i]) of eq. (9).

    With tail-biting both parts are taken modulo K, and j is at most half a block after i.
    """
    k, total = len(table), 0
    twice = np.tile(table, 2)
    for gap in range(1, k // 2 + 1 if tail_biting else k):
        pairs = k if tail_biting else k - gap
        seen = np.zeros(2 * k, np.bool_)
        seen[twice[gap : gap + pairs] - table[:pairs]] = True
        total += int(np.count_nonzero(seen[:k] | seen[k:] if tail_biting else seen))
    return total


def dispersion(table: Permutation, tail_biting: bool) -> float:
    """Eq. (11): the displacement vectors, as a share of those of a fixed random table."""
    random = Random("dispersion")
    yardstick = np.argsort([random.random() for _ in table], kind="stable")
    return count_displacements(table, tail_biting) / count_displacements(yardstick, tail_biting)
