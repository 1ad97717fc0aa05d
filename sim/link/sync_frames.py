"""CCSDS framing: the attached sync marker and the pseudo-randomiser (CCSDS 131.0-B)."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from turbogen.sim.types import Bits, Floats
from turbogen.spec.codes import ccsds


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
