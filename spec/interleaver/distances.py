"""Spread and dispersion, as Dobkin, Peleg and Ginosar define them (their section 2.3.1)."""

from random import Random

import numpy as np
from numpy.typing import NDArray

from turbogen.spec.codes.permutation import Permutation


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
