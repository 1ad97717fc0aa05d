"""A continuous capture of CCSDS frames, as the codewords in it."""

from array import array
from collections.abc import Callable, Iterator
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from turbogen.sim.link.sync_frames import SyncFrames, Synchroniser
from turbogen.sim.link.transmission import standard_rate
from turbogen.sim.link.transport import Link
from turbogen.sim.types import Floats
from turbogen.spec.codes import ccsds
from turbogen.spec.errors import RequestError, listed

_SPACED_MARKERS = 64


def bare_frames(link: Link, randomised: bool | str) -> SyncFrames:
    """Codewords that are already cut at their markers. A string names the randomiser."""
    randomiser = randomised if isinstance(randomised, str) else "on" if randomised else "off"
    if randomiser not in ccsds.RANDOMISERS:
        raise RequestError(f"randomised={randomised!r} must be True, False or 'long'")
    if randomiser != "off" and not link.code.ccsds_frames:
        raise RequestError(f"--randomiser is that of ccsds; {link.code.name} has none")
    return SyncFrames(None, sum(link.lengths), randomiser)


def sync_frames(link: Link, rate: str | None, randomised: bool | str) -> SyncFrames:
    """A core that has only one rate needs no `rate`."""
    code = link.code
    if not code.ccsds_frames:
        raise RequestError(f"--sync is for the sync markers of ccsds; {code.name} has none")
    if rate is None and len(code.rates) > 1:
        raise RequestError(f"--sync needs --rate, which chooses the marker: {listed(code.rates)}")
    rate = standard_rate(code, str(rate or code.rates[0]), code.rates)
    return SyncFrames(rate, sum(link.lengths), bare_frames(link, randomised).randomiser)


class Capture:
    """The frames in `size` values, of which `read(start, stop)` gives a range.

    Nine bytes are kept of a frame. One that the capture's end cuts off is left out.
    """

    def __init__(
        self, frames: SyncFrames, read: Callable[[int, int], NDArray[Any]], size: int, origin: str
    ) -> None:
        self._frames, self._read, self._size, self._origin = frames, read, size, origin
        self.offsets, self.inverted = array("q"), bytearray()
        self._first_seen: list[int] = []
        for marker in Synchroniser(frames, self._values, size).markers():
            if marker.seen and len(self._first_seen) < _SPACED_MARKERS:
                self._first_seen.append(marker.offset)
            if marker.offset + frames.period <= size:
                self.offsets.append(marker.offset)
                self.inverted.append(marker.inverted)

    def __len__(self) -> int:
        return len(self.offsets)

    def slips(self) -> Iterator[int]:
        """For each frame, how many values later it began than the one before it ended."""
        for index, offset in enumerate(self.offsets):
            yield offset - self.offsets[index - 1] - self._frames.period if index else 0

    def rows(self, first: int, stop: int) -> Floats:
        """A range of the codewords, in the right polarity but still randomised."""
        width, period, own = len(self._frames.marker), self._frames.period, slice(first, stop)
        rows = np.stack([self._values(at + width, at + period) for at in self.offsets[own]])
        rows[np.array(self.inverted[own], np.bool_)] *= -1
        return rows

    def doubt_size(self) -> str | None:
        """A warning, if the markers are spaced as for another K or rate."""
        steps, width = np.sort(np.diff(self._first_seen)), len(self._frames.marker)
        if not len(steps):
            return None
        # A short marker is found in either half of a long one, which the mean evens out.
        spacing = steps[np.abs(steps - steps[len(steps) // 2]) <= 2 * width].mean()
        periods = {
            SyncFrames(rate, ccsds.codeword_bits(k, rate)).period: f"--k {k} --rate {rate}"
            for k, rate in product(ccsds.SIZES, ccsds.RATES)
        }
        nearest = min(periods, key=lambda period: abs(period - spacing))
        if nearest == self._frames.period or abs(nearest - spacing) > width:
            return None
        return f"the markers are about {nearest} values apart, as with {periods[nearest]}"

    def _values(self, start: int, stop: int) -> Floats:
        if start >= self._size:
            return np.zeros(0)
        values = self._read(start, min(stop, self._size))
        if (wrong := np.isnan(values)).any():
            raise RequestError(
                f"{self._origin}: value {start + wrong.argmax()} (counting from 0) is NaN; "
                "write 0 where nothing is known"
            )
        return values.astype(np.result_type(values.dtype, np.float32))
