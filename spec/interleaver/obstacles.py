"""The spread and error-pattern constraints on one entry of a table: Dobkin et al., eq. (21).

Every rule reads the same for a table and for its inverse. So with the two exchanged, the same code
gives the steps to which a value may not move.
"""

from math import comb

import numpy as np
from numpy.typing import NDArray

from turbogen.spec.codes.permutation import Permutation


class Obstacles:
    """The rules for the spread `goal`, with tail-biting distances.

    `period` is the feedback's, or None to allow error patterns.
    """

    def __init__(self, k: int, goal: int, period: int | None) -> None:
        self._k = k
        reach = min(2 * goal, k // 2)
        offsets = np.r_[-reach:0, 1 : reach + 1]
        along, across = np.meshgrid(offsets, offsets, indexing="ij")
        span = abs(along) + abs(across)
        barred = span < goal
        hops = offsets[:0]
        if period:
            barred |= (along % period == 0) & (across % period == 0) & (span < 2 * goal)
            hops = offsets[offsets % period == 0]
        self._along, self._across = along[barred], across[barred]

        # The four hops of a 4-bit pattern, as a tree: each level gives parents and their hops.
        self._levels = []
        spans = np.zeros(1, np.int64)
        for later in (3, 2, 1, 0):
            longer = spans[:, None] + abs(hops)
            parents, chosen = np.nonzero(longer + later * (period or 0) < 2 * goal)
            self._levels.append((parents, hops[chosen]))
            spans = longer[parents, chosen]

    def blocks(self, table: Permutation, steps: Permutation, step: int) -> bool:
        """Whether the entry at `step` breaks a rule. `steps` is the inverse of `table`."""
        value = table[step]
        wrapped = value + self._k if 2 * value < self._k else value - self._k
        barred = self._barred(table, steps, step)
        return bool((barred == value).any() or (barred == wrapped).any())

    def free(self, table: Permutation, steps: Permutation, step: int) -> NDArray[np.bool_]:
        """Marks the values that `step` could take, while all other entries stay."""
        marks = np.ones(2 * self._k, np.bool_)
        marks[self._barred(table, steps, step)] = False
        return marks[: self._k] & marks[self._k :]

    def _barred(self, table: Permutation, steps: Permutation, step: int) -> NDArray[np.int64]:
        """The values, each up to K/2 beyond either end: a modulo would take most of the time."""
        ends = np.array([step])
        for (parents, hops), lookup in zip(self._levels, (table, steps, table), strict=False):
            ends = lookup.take(ends.take(parents) + hops, mode="wrap")
        parents, hops = self._levels[-1]
        near = table.take(step + self._along, mode="wrap") + self._across
        return np.concatenate([near, ends.take(parents) + hops])


def count_obstacles(goal: int, period: int | None) -> int:
    """About how many values the rules bar for one entry, repeats included."""
    hops = (2 * goal - 1) // period if period else 0
    return 2 * goal * goal + 4 * comb(hops, 2) + 16 * comb(hops, 4)
