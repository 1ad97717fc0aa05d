"""The prime interleaver of UMTS and HSPA+ (3GPP TS 25.212, 4.2.3.2).

The message fills a matrix row by row. Each row is permuted by powers of a primitive root, the rows
are reordered, and the matrix is read column by column, without the places that stayed empty.
"""

from dataclasses import dataclass
from functools import cache
from itertools import count, islice

import numpy as np
from numpy.typing import NDArray

from turbogen.spec.codes.code import Code
from turbogen.spec.codes.trellis import TRELLIS_3GPP

SIZES = range(40, 5115)

ROW_ORDERS = (
    (4, 3, 2, 1, 0),
    (9, 8, 7, 6, 5, 4, 3, 2, 1, 0),
    (19, 9, 14, 4, 0, 2, 5, 7, 12, 18, 10, 8, 13, 17, 3, 1, 16, 6, 15, 11),
    (19, 9, 14, 4, 0, 2, 5, 7, 12, 18, 16, 13, 17, 15, 3, 1, 6, 11, 8, 10),
)
MOST_ROWS = 20

_PRIMES = tuple(n for n in range(7, 258) if all(n % factor for factor in range(2, n)))


@dataclass(frozen=True)
class Matrix:
    """`row_order[i]` is the row that is read i-th. There are prime − 1 to prime + 1 columns."""

    row_order: tuple[int, ...]
    prime: int
    columns: int

    @property
    def rows(self) -> int:
        return len(self.row_order)


@cache
def matrix_for(k: int) -> Matrix:
    if 481 <= k <= 530:
        return Matrix(ROW_ORDERS[1], 53, 53)
    special = 2281 <= k <= 2480 or 3161 <= k <= 3210
    order = ROW_ORDERS[0 if k < 160 else 1 if k <= 200 else 2 + special]
    needed = -(-k // len(order))
    prime = next(prime for prime in _PRIMES if needed <= prime + 1)
    return Matrix(order, prime, max(needed, prime - 1))


@cache
def primitive_root(prime: int) -> int:
    return next(v for v in count(2) if len({pow(v, n, prime) for n in range(prime)}) == prime - 1)


@cache
def row_factors(prime: int) -> tuple[int, ...]:
    """The stride through the root's powers, for each row in the order of reading."""
    return (1, *islice((q for q in _PRIMES if (prime - 1) % q), MOST_ROWS - 1))


@dataclass(frozen=True)
class UmtsInterleaver:
    size_runs = (SIZES,)

    def permutation(self, k: int) -> NDArray[np.int64]:
        matrix = matrix_for(k)
        prime, columns, rows = matrix.prime, matrix.columns, matrix.rows
        powers = np.array([pow(primitive_root(prime), n, prime) for n in range(prime - 1)])
        exponents = np.outer(np.arange(prime - 1), row_factors(prime)[:rows]) % (prime - 1)
        extra = np.repeat([[0], [prime]], rows, axis=1)
        within = np.vstack([powers[exponents] - (columns < prime), extra])[:columns]
        if columns > prime and k == rows * columns:
            last = matrix.row_order.index(rows - 1)
            within[[0, prime], last] = within[[prime, 0], last]
        places = (within + columns * np.array(matrix.row_order)).ravel()
        return places[places < k]


# Its standard reaches other rates by rate matching, and not by puncturing patterns.
UMTS = Code(
    name="umts", id=2, trellis=TRELLIS_3GPP, interleaver=UmtsInterleaver(), takes_patterns=False
)
