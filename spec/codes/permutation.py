"""Interleaver tables: step i of the second encoder reads message bit ``table[i]``."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from turbogen.spec.errors import RequestError

Permutation = NDArray[np.int64]

TABLE_SIZES = range(8, 1 << 16)  # a control word has 16 bits for K


def require_table_size(k: int, subject: str) -> None:
    if k not in TABLE_SIZES:
        raise RequestError(f"{subject}: a table has {TABLE_SIZES[0]} to {TABLE_SIZES[-1]} indices")


def first_index(indices: Sequence[int]) -> int:
    """1 if the table counts from 1, as MATLAB's do, and otherwise 0."""
    return int(0 not in indices and max(indices, default=0) >= len(indices))


def checked_permutation(
    indices: Sequence[int],
    origin: str = "the table",
    place: Callable[[int], str] = "entry {}".format,
    k: int | None = None,
) -> Permutation:
    """`indices`, which count from 0 or from 1, as a permutation that counts from 0.

    For a message, `origin` names the table and `place` the entry at a position. With `k`, the
    table must be of that size.
    """
    size, first = len(indices), first_index(indices)
    require_table_size(size, f"{origin} holds {size}")
    valid = range(first, first + size)
    missing = min(set(valid).difference(indices), default=None)
    # With neither end present, nothing tells which of them is lacking.
    lack = f"0 or {size}" if missing == 0 else missing
    seen: dict[int, int] = {}
    for position, index in enumerate(indices):
        if index in seen:
            fault = f"repeats {place(seen[index])}"
        elif index not in valid:
            fault = f"is out of range, as {size} indices run from {first} to {valid[-1]}"
        else:
            seen[index] = position
            continue
        raise RequestError(f"{origin}, {place(position)}: {index} {fault}; {lack} is missing")
    if k not in (None, size):
        raise RequestError(f"{origin}, {place(size - 1)}: it ends after {size} indices, not K={k}")
    return np.array(indices, np.int64) - first


def inverse(table: Permutation) -> Permutation:
    steps = np.empty_like(table)
    steps[table] = np.arange(len(table))
    return steps


@dataclass(frozen=True)
class Table:
    """An interleaver of one size, given as a table."""

    indices: tuple[int, ...] = field(repr=False)

    @property
    def size_runs(self) -> tuple[range, ...]:
        return (range(len(self.indices), len(self.indices) + 1),)

    def permutation(self, k: int) -> Permutation:
        return np.array(self.indices, np.int64)
