"""The bit-exact model of the front end that undoes LTE's rate matching (TS 36.212, 5.1.4.1)."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from turbogen.sim.types import SoftBytes
from turbogen.spec.codes.lte import (
    COLUMN_ORDER,
    EMPTY,
    LTE,
    STREAMS,
    buffer_rows,
    buffer_sizes,
    circular_buffer,
    sent_slots,
)
from turbogen.spec.cores.rate_matching import (
    COMBINED_MAX,
    RateMatchingControl,
    column_beats,
    front_lanes,
    soft_buffer_bytes,
)
from turbogen.spec.options.options import Options


class Recovered(NamedTuple):
    """A row for each block."""

    codeword: SoftBytes  # what the decoder is given
    soft_buffer: SoftBytes  # what `keep` gives


def slot_bytes(options: Options, k: int) -> NDArray[np.int64]:
    """For each slot of the circular buffer, its byte in a soft buffer.

    A column starts a new beat, and its beats are rotated by its number in the sub-block
    interleaver, or twice that in the parity part.
    """
    lanes, first, places = front_lanes(options), 0, []
    for per_row, beats in zip((1, 2), column_beats(options, k), strict=True):
        beat, lane = np.divmod(np.arange(per_row * buffer_rows(k)), lanes)
        for column in COLUMN_ORDER:
            places.append(lanes * (first + beat) + (lane + per_row * column) % lanes)
            first += beats
    return np.concatenate(places)


def recover(
    options: Options,
    control: RateMatchingControl,
    received: SoftBytes,
    soft_buffer: SoftBytes | None = None,
) -> Recovered:
    """Add each row of `received` to its row of `soft_buffer`, or to zeros, for a valid `control`.

    Values are added in the order in which they were sent, and every sum saturates.
    """
    k, places = control.k, slot_bytes(options, control.k)
    sums = np.zeros((len(received), soft_buffer_bytes(options, k)), np.int16)
    kept = sums[:, : soft_buffer_bytes(options, k, control.ncb)]
    if soft_buffer is not None:
        kept[:] = np.maximum(soft_buffer, -COMBINED_MAX)
    order = places[sent_slots(k, control.rv, control.ncb or buffer_sizes(k)[-1], control.fillers)]
    for start in range(0, control.e, len(order)):
        lap = received[:, start : min(start + len(order), control.e)]
        met = order[: lap.shape[1]]
        sums[:, met] = np.clip(sums[:, met] + lap, -COMBINED_MAX, COMBINED_MAX)

    slots = circular_buffer(k)
    sources = np.empty(LTE.length(k), np.int64)
    sources[slots[slots != EMPTY]] = places[slots != EMPTY]
    codeword = _divided(sums.take(sources, axis=1), control.shift)
    # Over the fillers the first encoder stays in state 0, so its parities are known too.
    for stream in range(2):
        codeword[:, stream : STREAMS * control.fillers : STREAMS] = -COMBINED_MAX
    return Recovered(codeword.astype(np.int8), kept.astype(np.int8))


def _divided(values: NDArray[np.int16], shift: int) -> NDArray[np.int16]:
    """By 2**`shift`, with halves rounded away from zero, so that neither bit is favoured."""
    return np.sign(values) * (np.abs(values) + (1 << shift >> 1) >> shift)
