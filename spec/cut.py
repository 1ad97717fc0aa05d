"""A block's partition into sub-blocks and sliding windows, for both model and hardware."""

from dataclasses import dataclass
from itertools import accumulate

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Cut:
    """A block as equal segments, a segment as adjacent pieces, a piece as windows.

    Every length is in trellis steps and is a multiple of a SISO's lanes. The segments hold
    `padding` steps that are known to be zero, and then the block.
    """

    segments: int
    pieces: tuple[int, ...]  # the longer ones first
    window: int
    padding: int = 0

    @property
    def segment(self) -> int:
        return sum(self.pieces)

    @property
    def piece_starts(self) -> tuple[int, ...]:
        return tuple(accumulate(self.pieces[:-1], initial=0))

    @property
    def acquisition(self) -> int:
        """The length of the forward warm-up before a piece, in a core that has one."""
        return min(self.window, *self.pieces)

    def with_padding(self, permutation: NDArray[np.int64]) -> NDArray[np.int64]:
        """The interleaver of the padded block. Both encoders meet the padding first."""
        return np.concatenate([np.arange(self.padding), self.padding + permutation])

    def windows(self, piece: int) -> tuple[slice, ...]:
        """A piece's windows, as places in the segment. The last may be short."""
        start = self.piece_starts[piece]
        stop = start + self.pieces[piece]
        return tuple(slice(w, min(w + self.window, stop)) for w in range(start, stop, self.window))


def cut_block(
    k: int, *, ps: int, lanes: int, bip: int, window: int | None, min_piece: int, pad: bool = False
) -> Cut:
    """Use as many SISOs as leave pieces of `min_piece` steps, and that divide the block evenly
    unless it may be padded. Without a `window`, each piece is one."""
    segments = ps
    while segments > 1 and (k < segments * bip * min_piece or (k % (segments * lanes) and not pad)):
        segments //= 2
    groups = -(-k // (segments * lanes))
    pieces = tuple((groups + bip - 1 - piece) // bip * lanes for piece in range(bip))
    return Cut(segments, pieces, window or pieces[0], segments * groups * lanes - k)
