"""From messages to the values on a channel and back, over one or more transmissions.

A message is one code block, or an LTE transport block of several. Its row of channel values holds
its transmissions end to end, and each of those holds the code blocks in order.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from turbogen.sim.link.segmentation import Segmentation
from turbogen.sim.link.transmission import Transmission
from turbogen.sim.model.crc import CRC_BITS
from turbogen.sim.model.encoder import encode
from turbogen.sim.scaling.quantiser import BYTE_MAX
from turbogen.sim.types import Bits, Floats, SoftBytes
from turbogen.spec.codes.code import Code
from turbogen.spec.words import Check

_BATCH_VALUES = 1 << 22


@dataclass(frozen=True)
class CodeBlock:
    """One code block's transmissions. It opens with `fillers` zeros, which are never sent."""

    transmissions: tuple[Transmission, ...]
    fillers: int = 0

    @property
    def code(self) -> Code:
        return self.transmissions[0].code

    @property
    def k(self) -> int:
        return self.transmissions[0].k

    def combine(self, received: Sequence[Floats]) -> Floats:
        """HARQ: the sum of all that was received of each value, in the port's order."""
        total, *others = (
            each.recover(values) for each, values in zip(self.transmissions, received, strict=True)
        )
        if not others:
            return total
        with np.errstate(over="ignore", invalid="ignore"):
            total = sum(others, total)
        return np.where(np.isnan(total), 0, total)  # opposite infinities tell nothing

    def mark_fillers(self, port: SoftBytes) -> SoftBytes:
        """Make the fillers certain zeros, in `port` itself."""
        # Over the fillers the first encoder stays in state 0, so its parities are known too.
        step = self.code.step_values
        for stream in range(self.code.trellis.outputs):
            port[:, stream : self.fillers * step : step] = -BYTE_MAX
        return port


@dataclass(frozen=True)
class Link:
    """A message's code blocks and their transmissions. A bare code block has no `segmentation`."""

    blocks: tuple[CodeBlock, ...]
    segmentation: Segmentation | None = None

    @property
    def code(self) -> Code:
        return self.blocks[0].code

    @property
    def message_bits(self) -> int:
        if self.segmentation is None:
            return self.blocks[0].k
        return self.information_bits - CRC_BITS

    @property
    def size_name(self) -> str:
        return f"{'TBS' if self.segmentation else 'K'}={self.message_bits}"

    @property
    def own_check(self) -> Check:
        """The CRC that segmentation leaves at the end of each code block."""
        if self.segmentation is None:
            return Check.NONE
        return Check.CRC24B if len(self.blocks) > 1 else Check.CRC24A

    @property
    def information_bits(self) -> int:
        """The bits that Eb/N0 counts: the message and its own CRC."""
        bits = sum(block.k - block.fillers for block in self.blocks)
        return bits - CRC_BITS * len(self.blocks) if len(self.blocks) > 1 else bits

    @property
    def lengths(self) -> tuple[int, ...]:
        """The values of each transmission."""
        return tuple(sum(each.length for each in turn) for turn in self._turns())

    @property
    def rate(self) -> float:
        """The rate that the decoder sees, once repeats are summed."""
        last = self.blocks[-1]
        places = np.unique(np.concatenate([each.order for each in last.transmissions]))
        return (last.k - last.fillers) / len(places)

    @property
    def streams(self) -> int:
        """How many streams, such as d0, d1 and d2, take turns in a row; 1 if none do."""
        first, *others = self.blocks[0].transmissions
        whole = np.array_equal(first.order, np.arange(self.code.length(first.k)))
        regular = whole and not others and first.length % self.code.step_values == 0
        return self.code.step_values if regular else 1

    def limit_batch(self, code_blocks: int) -> int:
        """The messages that have about so many code blocks, or fewer if memory demands it."""
        values = max(sum(self.lengths), sum(self.code.length(block.k) for block in self.blocks))
        return max(1, min(code_blocks // len(self.blocks), _BATCH_VALUES // values))

    def send(self, messages: Bits, encoder: Callable[[Code, Bits], Bits] = encode) -> Bits:
        parts = self.segmentation.split(messages) if self.segmentation else [messages]
        words = [encoder(self.code, part) for part in parts]
        return np.hstack(
            [
                each.send(word)
                for turn in self._turns()
                for each, word in zip(turn, words, strict=True)
            ]
        )

    def combine(self, received: Floats) -> list[Floats]:
        """For each code block, its values in the port's order."""
        pairs = zip(self.blocks, self.split(received), strict=True)
        return [block.combine(pieces) for block, pieces in pairs]

    def split(self, received: Floats) -> list[list[Floats]]:
        """For each code block, the values of each of its transmissions."""
        ends = np.cumsum([each.length for turn in self._turns() for each in turn])
        pieces, count = np.hsplit(received, ends[:-1]), len(self.blocks)
        return [pieces[index::count] for index in range(count)]

    def _turns(self) -> list[tuple[Transmission, ...]]:
        return list(zip(*(block.transmissions for block in self.blocks), strict=True))
