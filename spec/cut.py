"""How a block is divided among the SISOs. The model and the hardware both follow this."""

from dataclasses import dataclass
from itertools import accumulate

# Each boundary starts from an estimate, and shorter pieces than this cost error rate.
SHORTEST_PIECE = 20


@dataclass(frozen=True)
class Cut:
    """A block as equal segments, a segment as adjacent pieces, a piece as windows.

    Every length is in trellis steps and is a multiple of the steps taken in a clock.
    """

    segments: int
    pieces: tuple[int, ...]  # the longer ones first
    window: int

    @property
    def segment(self) -> int:
        return sum(self.pieces)

    @property
    def piece_starts(self) -> tuple[int, ...]:
        return tuple(accumulate(self.pieces[:-1], initial=0))

    @property
    def prelude(self) -> int:
        """Steps before a piece over which alpha warms up, where it does."""
        return min(self.window, *self.pieces)

    def windows(self, piece: int) -> tuple[slice, ...]:
        """A piece's windows, as places in the segment. The last may be short."""
        start = self.piece_starts[piece]
        stop = start + self.pieces[piece]
        return tuple(slice(w, min(w + self.window, stop)) for w in range(start, stop, self.window))


def cut_block(k: int, *, ps: int, pt: int, bip: int, window: int) -> Cut:
    """Use as many SISOs as divide the block into whole clocks and pieces that are long enough."""
    segments = ps
    while segments > 1 and (k % (segments * pt) or k < segments * bip * SHORTEST_PIECE):
        segments //= 2
    clocks = k // (segments * pt)
    pieces = tuple((clocks + bip - 1 - piece) // bip * pt for piece in range(bip))
    return Cut(segments, pieces, window)
