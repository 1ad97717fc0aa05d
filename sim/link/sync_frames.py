"""CCSDS framing (131.0-B): the attached sync marker, the search for it, and the randomiser."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from turbogen.sim.scaling.noise import typical_magnitude
from turbogen.sim.types import Bits, Floats
from turbogen.spec.codes import ccsds

# The strength that a marker needs: just where it is due, near there, and anywhere.
_DUE, _NEAR, _ALONE = 3.5, 5.0, 6.0
# Two that are a frame apart need this each.
_PAIRED = 4.5
# At rates 1/4 and 1/6 a marker's second half is the first, inverted, so that half a marker away it
# has half its strength. In choosing among close places, the next frame's marker counts so much,
# and being due so much.
_NEXT_WEIGHT, _DUE_BONUS = 0.5, 2.0
# So many lost markers in a row are filled in, if the next one is still on time.
_MOST_BRIDGED = 2

_SEARCHED_AT_ONCE = 1 << 14
# In medians. A few huge values must not drown a marker.
_CLIP = 3
_BEST_FIT = 0.99


@dataclass(frozen=True)
class SyncFrames:
    """A frame is the marker of `rate`, and then a codeword of `length` bits.

    Without a `rate` it has no marker, as in a file that is already cut into codewords.
    """

    rate: str | None
    length: int
    randomiser: str = "on"

    @cached_property
    def marker(self) -> Bits:
        digits = ccsds.MARKERS[self.rate] if self.rate else ""
        return np.unpackbits(np.frombuffer(bytes.fromhex(digits), np.uint8))

    @property
    def period(self) -> int:
        return len(self.marker) + self.length

    @property
    def randomised(self) -> bool:
        return self.randomiser != "off"

    def send(self, codewords: Bits) -> Bits:
        randomised = codewords ^ _sequence(self.randomiser, self.length)
        return np.hstack([np.tile(self.marker, (len(codewords), 1)), randomised])


def derandomise(received: Floats, randomiser: str) -> Floats:
    """Rows of a codeword's values each, with the signs that they had before the randomiser."""
    if randomiser == "off":
        return received
    return np.where(_sequence(randomiser, received.shape[1]), -received, received)


@lru_cache(maxsize=8)
def _sequence(randomiser: str, length: int) -> Bits:
    """What is added to each codeword."""
    first, delays = ccsds.RANDOMISERS[randomiser]
    bits = list(map(int, first))
    while len(bits) < length:
        bits.append(sum(bits[-delay] for delay in delays) % 2)
    return np.array(bits[:length], np.uint8)


class Marker(NamedTuple):
    offset: int  # of its first value
    inverted: bool
    seen: bool = True  # or else filled in


class Synchroniser:
    """The frame synchroniser. `read(start, stop)` gives a slice of the capture's `size` values.

    A place's strength is its correlation with the marker, in about the deviations that noise or
    data would give. It depends on no unit. Where a CCSDS code just decodes, a marker has 7.5 ± 0.7.
    """

    def __init__(self, frames: SyncFrames, read: Callable[[int, int], Floats], size: int) -> None:
        self._read, self._size, self._period = read, size, frames.period
        self._signs = 2.0 * frames.marker - 1

    def markers(self) -> Iterator[Marker]:
        """In rising order. After a slip or a gap, the search begins behind the last marker."""
        width, period = len(self._signs), self._period
        last = self._search(0)
        while last:
            yield last
            found = self._best_near(due := last.offset + period, due=True)
            if found and found.offset != due:
                # It may be half of a marker that lies further off.
                found = self._best_near(found.offset, due=False) or found
            if not found and (found := self._search(last.offset + width + 1)):
                frames, slip = divmod(found.offset - last.offset, period)
                if not slip and frames <= _MOST_BRIDGED + 1:
                    lost = range(last.offset + period, found.offset, period)
                    yield from (Marker(offset, last.inverted, seen=False) for offset in lost)
            last = found

    def _search(self, first: int) -> Marker | None:
        for start in range(first, self._size, _SEARCHED_AT_ONCE):
            own, following = map(np.abs, self._strengths_and_next(start, _SEARCHED_AT_ONCE))
            for place in start + np.flatnonzero(_convincing(own, following, _ALONE)):
                found = self._best_near(int(place), due=False)
                if found and found.offset >= first:
                    return found
        return None

    def _best_near(self, place: int, *, due: bool) -> Marker | None:
        """The likeliest marker within a marker's length of `place`."""
        width = len(self._signs)
        start = max(0, place - width)
        signed, following = self._strengths_and_next(start, 2 * width + 1)
        own, following = np.abs(signed), np.abs(following)
        scores = (own + _NEXT_WEIGHT * following) * _convincing(own, following, _NEAR)
        if due and own[centre := place - start] >= _DUE:
            scores[centre] = own[centre] + _NEXT_WEIGHT * following[centre] + _DUE_BONUS
        best = int(scores.argmax())
        return Marker(start + best, bool(signed[best] < 0)) if scores[best] else None

    def _strengths_and_next(self, start: int, count: int) -> tuple[Floats, Floats]:
        return self._strengths(start, count), self._strengths(start + self._period, count)

    def _strengths(self, start: int, count: int) -> Floats:
        """Of `count` places. An inverted marker's is negative."""
        width = len(self._signs)
        values = np.zeros(count + width - 1)
        if len(held := self._read(start, start + len(values))):
            typical = typical_magnitude(np.sort(np.abs(held))[None])
            with np.errstate(over="ignore"):
                values[: len(held)] = np.clip(held / typical, -_CLIP, _CLIP)
        energies = np.convolve(np.square(values), np.ones(width), "valid")
        correlations = np.correlate(values, self._signs)
        fits = np.square(correlations) / np.maximum(width * energies, np.finfo(float).tiny)
        # The root of twice the log-likelihood ratio, for an unknown gain and an unknown noise.
        return np.sign(correlations) * np.sqrt(-width * np.log1p(-np.minimum(fits, _BEST_FIT)))


def _convincing(own: Floats, following: Floats, alone: float) -> NDArray[np.bool_]:
    return (np.minimum(own, following) >= _PAIRED) | (own >= alone)
