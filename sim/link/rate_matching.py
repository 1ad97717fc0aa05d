"""LTE's rate matching of one code block (3GPP TS 36.212, 5.1.4.1)."""

import numpy as np
from numpy.typing import NDArray

from turbogen.sim.types import Floats
from turbogen.spec.codes.lte import REDUNDANCY_VERSIONS, buffer_sizes, sent_places
from turbogen.spec.errors import RequestError

# Several times what a subframe can carry. It bounds the memory that a block takes.
LARGEST_E = 1 << 20

Places = NDArray[np.int64]  # indices into the port's sequence


def buffer_order(k: int, e: int, rv: int, *, ncb: int | None = None, fillers: int = 0) -> Places:
    """The places sent on the first lap of the circular buffer. Further laps repeat them.

    `ncb` limits the buffer, and `fillers` counts the filler bits that open the block.
    """
    sizes = buffer_sizes(k)
    ncb = sizes[-1] if ncb is None else ncb
    for name, value, valid in (
        ("--e", e, range(1, LARGEST_E + 1)),
        ("--rv", rv, REDUNDANCY_VERSIONS),
        ("--fillers", fillers, range(k)),
        ("--ncb", ncb, sizes),
    ):
        if value not in valid:
            raise RequestError(f"{name} {value} must be {valid[0]} to {valid[-1]}")

    return sent_places(k, rv, ncb, fillers)[:e]


def combine(soft: Floats, order: Places, length: int) -> Floats:
    """Sum the laps of `soft`, each sent in `order`, into rows of `length` values.

    A place may stand in `order` more than once.
    """
    # Gathering is several times quicker than scattering. The extra column serves unsent places.
    sources = np.full(length, len(order))
    sources[order] = np.arange(len(order))
    repeats = np.flatnonzero(sources[order] != np.arange(len(order)))
    sums = soft[:, : len(order)].astype(np.result_type(soft.dtype, np.float32))
    with np.errstate(over="ignore", invalid="ignore"):
        for start in range(len(order), soft.shape[1], len(order)):
            lap = soft[:, start : start + len(order)]
            sums[:, : lap.shape[1]] += lap
        np.add.at(sums.T, sources[order[repeats]], sums.T[repeats])
    sums[np.isnan(sums)] = 0  # opposite infinities tell nothing
    if np.array_equal(order, np.arange(length)):
        return sums
    return np.pad(sums, ((0, 0), (0, 1))).take(sources, axis=1)
