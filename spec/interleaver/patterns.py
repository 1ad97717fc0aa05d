"""Error patterns: 2 or 4 message bits that take both encoders out of state zero only briefly.

Two 1s do that if a multiple of the feedback's period lies between. A pattern pairs its bits in this
way for each encoder, and its span is the sum of those distances: eqs. (22) and (23) of Dobkin,
Peleg and Ginosar.
"""

from dataclasses import dataclass
from itertools import count
from math import comb

import numpy as np
from numpy.typing import NDArray

from turbogen.spec.codes.permutation import Permutation, inverse
from turbogen.spec.codes.polynomials import divide, feedback_period
from turbogen.spec.codes.trellis import Trellis

# By this many paths for each index, a random table would have several patterns through every bit.
_MOST_PATHS_AN_INDEX = 16


@dataclass(frozen=True)
class Patterns:
    """The shortest patterns of some number of bits. If there are none, none is up to `span`.

    A row of `bits` holds message positions. The first encoder pairs them as (0, 1) and (2, 3), the
    second as (1, 2) and (3, 0).
    """

    span: int
    bits: NDArray[np.int64]


class PatternFinder:
    """Finds the patterns of one turbo code."""

    def __init__(self, table: Permutation, trellis: Trellis, tail_biting: bool) -> None:
        self._table, self._steps, self._k = table, inverse(table), len(table)
        self._trellis, self._period = trellis, feedback_period(trellis)
        self._tail_biting = tail_biting
        self._most_periods = (self._k // 2 if tail_biting else self._k - 1) // self._period

    def shortest(self, size: int) -> Patterns:
        """Of the patterns of `size` bits, those of the least span."""
        for periods in count(size):
            found = self.of_span(size, periods * self._period)
            paths = 2**size * comb(periods, size)
            if len(found.bits) or paths > _MOST_PATHS_AN_INDEX * self._k:
                break
        return found

    def of_span(self, size: int, span: int) -> Patterns:
        """All patterns of `size` bits with this span, which the period must divide."""
        found = [np.empty((0, size), np.int64)]

        def extend(columns: list[NDArray[np.int64]], periods: int) -> None:
            second = len(columns) % 2 == 0
            places = self._steps[columns[-1]] if second else columns[-1]
            if len(columns) == size:
                closed = self._distance(places, self._steps[columns[0]]) == periods * self._period
                found.append(np.column_stack([column[closed] for column in columns]))
                return
            most = min(periods - (size - len(columns)), self._most_periods)
            for hop in (*range(-most, 0), *range(1, most + 1)):
                reached = places + hop * self._period
                bits = self._table.take(reached, mode="wrap") if second else reached % self._k
                # A pattern is found only from its lowest bit.
                kept = bits > columns[0]
                if not self._tail_biting:
                    kept &= (reached >= 0) & (reached < self._k)
                if len(columns) == 3:
                    kept &= bits != columns[1]
                if (rows := np.flatnonzero(kept)).size:
                    extend([column[rows] for column in (*columns, bits)], periods - abs(hop))

        extend([np.arange(self._k)], span // self._period)
        paths = np.concatenate(found)
        # The same bits may pair up in several ways.
        firsts = np.unique(np.sort(paths, axis=1), axis=0, return_index=True)[1]
        return Patterns(span, paths[firsts])

    def weight(self, bits: NDArray[np.int64]) -> int:
        """The 1s in the unpunctured codeword of a row of `Patterns.bits`."""
        orders = (bits, np.roll(self._steps[bits], 1))
        return len(bits) + sum(
            self._parity_weight(places, polynomial)
            for places in orders
            for polynomial in self._trellis.parities
        )

    def _parity_weight(self, places: NDArray[np.int64], polynomial: int) -> int:
        ones: set[int] = set()
        for low, high in np.sort(places.reshape(-1, 2)).tolist():
            if self._tail_biting and 2 * (high - low) > self._k:
                low, high = high, low + self._k
            # The top bit is the earliest, as in the polynomials.
            register = divide(1 << high - low | 1, self._trellis.feedback)[0]
            parity = 0
            for tap in range(self._trellis.memory + 1):
                parity ^= register * (polynomial & 1 << tap)
            ones ^= {(high - n) % self._k for n in range(high - low + 1) if parity >> n & 1}
        return len(ones)

    def _distance(self, first: NDArray[np.int64], second: NDArray[np.int64]) -> NDArray[np.int64]:
        gap = abs(first - second)
        return np.minimum(gap, self._k - gap) if self._tail_biting else gap
