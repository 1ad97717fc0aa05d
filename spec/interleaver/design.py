"""The interleaver design algorithm of Dobkin, Peleg and Ginosar (their section 5.3).

A seed gives the same table everywhere: the search uses integers, stable sorts, and of all random
generators only ``Random.random``, whose sequence Python promises to keep.
"""

from collections import deque
from collections.abc import Callable
from math import isqrt
from random import Random

import numpy as np

from turbogen.spec.codes.permutation import Permutation, inverse
from turbogen.spec.codes.polynomials import feedback_period
from turbogen.spec.codes.trellis import Trellis
from turbogen.spec.interleaver.obstacles import Obstacles, count_obstacles
from turbogen.spec.interleaver.two_stage import TwoStage

Progress = Callable[[int, int], None]

# A goal that bars each value more often than this leaves next to no swap.
_MOST_OBSTACLES_A_VALUE = 3
# Attempts without progress after which the goal is lowered.
_PATIENCE = 200


def design(
    stages: TwoStage,
    trellis: Trellis,
    *,
    seed: int = 0,
    remove_patterns: bool = True,
    progress: Progress = lambda goal, settled: None,
) -> Permutation:
    """A table that `stages` can realise, of high spread and free of short error patterns.

    `progress` is told the spread now sought, and how many indices are known to meet it.
    """
    period = feedback_period(trellis) if remove_patterns else None
    search = _Search(stages, Random(seed))
    goal = _first_goal(stages.k, period)
    obstacles = Obstacles(stages.k, goal, period)
    # Whatever breaks a rule involves a pending step. So a lower goal needs no fresh start, and
    # as the rules wrap around the block, neither do its first steps.
    pending = deque(range(stages.k))
    fewest, patience = len(pending), _PATIENCE
    while pending:
        progress(goal, stages.k - fewest)
        pending.extend(search.settle(pending.popleft(), obstacles))
        patience -= 1
        if len(pending) < fewest:
            fewest, patience = len(pending), _PATIENCE
        elif not patience:
            goal, patience = goal - 1, _PATIENCE
            obstacles = Obstacles(stages.k, goal, period)
    progress(goal, stages.k)
    return search.table


def random_table(stages: TwoStage, random: Random) -> Permutation:
    """The ordered sequence, passed through both stages with random addresses."""

    def shuffled_within(groups: Permutation) -> Permutation:
        return np.lexsort((np.array([random.random() for _ in groups]), groups))

    memories = np.empty(stages.k, np.int64)
    memories[shuffled_within(stages.packets)] = np.arange(stages.k) % stages.ps
    return inverse(shuffled_within(memories))


def _first_goal(k: int, period: int | None) -> int:
    """The bound, √(2K), is out of reach, and starting there only costs time."""
    goals = range(isqrt(k), 1, -1)
    return next((g for g in goals if count_obstacles(g, period) <= _MOST_OBSTACLES_A_VALUE * k), 2)


class _Search:
    """A realisable table, and the swaps that keep it so."""

    def __init__(self, stages: TwoStage, random: Random) -> None:
        self._depth, self._packets, self._random = stages.depth, stages.packets, random
        self.table = random_table(stages, random)
        self._steps = inverse(self.table)

    def settle(self, step: int, obstacles: Obstacles) -> tuple[int, ...]:
        """Make the entry at `step` keep the rules. Returns the steps that may now break one.

        Where no swap suits both entries, the paper lowers the goal at once. Here one that suits
        this entry hands the fault to the other, which has other partners to try. Failing that
        too, any swap shakes the entry loose.
        """
        table, steps = self.table, self._steps
        free_values = obstacles.free(table, steps, step)
        value = int(table[step])
        if free_values[value]:
            return ()
        same_packet = self._packets == self._packets[step]
        allowed = same_packet | (table // self._depth == value // self._depth)
        suits_this = allowed & free_values.take(table)
        suits_both = suits_this & obstacles.free(steps, table, value)
        for partners, to_clear in ((suits_both, 2), (suits_this, 1), (allowed, 0)):
            others = np.flatnonzero(partners).tolist()
            while others:
                pair = step, others.pop(int(self._random.random() * len(others)))
                self._swap(*pair)
                # Each half of the swap was judged without the other.
                if not any(obstacles.blocks(table, steps, each) for each in pair[:to_clear]):
                    return pair[to_clear:]
                self._swap(*pair)
        return (step,)

    def _swap(self, first: int, second: int) -> None:
        table = self.table
        table[first], table[second] = table[second], table[first]
        self._steps[table[first]], self._steps[table[second]] = first, second
