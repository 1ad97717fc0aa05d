"""The adapter between the protocol suite and a kind of core, and all that the kinds share."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import islice

import numpy as np

from turbogen.spec.cores.framing import STATUS_BYTES, header_beats
from turbogen.spec.cores.ports import streams
from turbogen.spec.options.options import Options
from turbogen.spec.words import Error
from turbogen.tb.blocks import Block, Result


class Adapter(ABC):
    """Makes seeded blocks for one core, and predicts their results.

    `clocks` is the budget of a whole regression, so that any simulator takes a bearable time.
    """

    many: int  # more blocks than the core can hold, so that every buffer is used again

    def __init__(self, options: Options, seed: int | Sequence[int] = 0, clocks: int = 0) -> None:
        self.options, self.rng, self.clocks = options, np.random.default_rng(seed), clocks
        self.width = next(each.width for each in streams(options) if each.is_input and each.last)

    @abstractmethod
    def packet_bytes(self, block: Block) -> int | None:
        """The length that the control word asks for, or None if the core must refuse the word."""

    @abstractmethod
    def expected(self, blocks: Sequence[Block]) -> list[Result]:
        """What the core must give: the model's answer, or an error."""

    @abstractmethod
    def run_clocks(self, block: Block) -> int:
        """Roughly the clocks that a valid block takes once it is loaded."""

    @abstractmethod
    def patience(self, blocks: Sequence[Block]) -> int:
        """Clocks without a beat on any port, after which the core has surely hung."""

    @abstractmethod
    def longest_result(self) -> int:
        """The most bytes in a packet of results."""

    @abstractmethod
    def smallest(self) -> list[Block]:
        """A small valid block of each code."""

    @abstractmethod
    def short(self) -> Iterator[Block]:
        """Without end, valid blocks that cost little and differ from one to the next."""

    @abstractmethod
    def every_size(self) -> tuple[Iterable[Block], int]:
        """Blocks of every code and size, the most revealing first, and how many must be run."""

    @abstractmethod
    def extremes(self) -> list[Block]:
        """Blocks of the largest and the smallest values."""

    @abstractmethod
    def suspect_fields(self, block: Block) -> Iterable[dict[str, int]]:
        """Changes to the control word, among which is each kind that the core must refuse."""

    def longest_packets(self) -> dict[str, int]:
        """The most bytes in a packet on each output stream."""
        outputs = [stream.name for stream in streams(self.options) if not stream.is_input]
        longest = (self.longest_result(), STATUS_BYTES, self.options.max_k)
        return dict(zip(outputs, longest, strict=False))

    def beats(self, length: int) -> int:
        return -(-length // self.width)

    def error(self, block: Block) -> Error:
        """The error that the block's status must have."""
        if block.header_only:
            return Error.EARLY_TLAST
        if (length := self.packet_bytes(block)) is None:
            return Error.CONTROL
        missing = self.beats(length) - self.beats(len(block.packet))
        return Error.EARLY_TLAST if missing > 0 else Error.LATE_TLAST if missing else Error.NONE

    def cost(self, block: Block) -> int:
        """Roughly the clocks that a block takes if it is alone in the core."""
        running = self.run_clocks(block) if self.packet_bytes(block) else 0
        return self.beats(len(block.packet)) + running

    def afford(self, blocks: Iterable[Block], share: float, least: int) -> list[Block]:
        """The first `least` blocks, and as many more as `share` of the budget pays for."""
        taken: list[Block] = []
        left = share * self.clocks
        for block in blocks:
            left -= self.cost(block)
            if left < 0 and len(taken) >= least:
                break
            taken.append(block)
        return taken

    def resized(self, block: Block, count: int) -> Block:
        """`block` with its packet cut or stretched to `count` beats."""
        length = count * self.width
        return replace(block, packet=(block.packet + self.rng.bytes(length))[:length])

    def misframed(self, block: Block) -> list[Block]:
        """`block` with tlast on the first beat, a beat early, a beat late and much too late.

        With inline framing, also on each beat of the header.
        """
        due = self.beats(len(block.packet))
        counts = {1, due - 1, due + 1, 2 * due + 1, 3 * due} - {0, due}
        headers = [replace(block, header_only=n + 1) for n in range(header_beats(self.options))]
        return [self.resized(block, count) for count in sorted(counts)] + headers

    def unsupported(self, block: Block) -> list[Block]:
        """`block` with each kind of control word that the core must refuse."""
        changed = (block.with_control(**fields) for fields in self.suspect_fields(block))
        return [each for each in changed if self.error(each) == Error.CONTROL]

    def varied(self) -> Iterator[Block]:
        """The valid blocks of `assorted`."""
        return self.short()

    def assorted(self) -> Iterator[Block]:
        """Without end, short blocks, of which every fourth is faulty."""
        for number, block in enumerate(self.varied()):
            faults = {2: self.misframed, 6: self.unsupported}.get(number % 8)
            choices = faults(block) if faults else [block]
            yield choices[self.rng.integers(len(choices))]

    def backlogs(self) -> list[list[Block]]:
        """Runs of blocks, each of which fills a core whose sinks are stalled."""
        return [list(islice(self.assorted(), 2 * self.many))]

    def first_mismatch(self, blocks: Sequence[Block], results: Sequence[Result]) -> str | None:
        """Name the first result that differs from what is expected, if any does."""
        for index, (result, due) in enumerate(zip(results, self.expected(blocks), strict=True)):
            if result != due:
                block, differences = blocks[index], "; ".join(self._differences(result, due))
                beats = self.beats(len(block.packet))
                return f"block {index} ({self.describe(block)}, {beats} beats): {differences}"
        return None

    def describe(self, block: Block) -> str:
        return f"K={block.control.k}, word {block.control.pack():#x}"

    def locate(self, came: bytes, due: bytes) -> str:
        """Where two output packets of one length differ."""
        wrong = np.flatnonzero(np.unpackbits(np.bitwise_xor(bytearray(came), bytearray(due))))
        return f"{len(wrong)} bits differ from the model's, the first at {wrong[0]}"

    def _differences(self, result: Result, due: Result) -> Iterator[str]:
        for name, value in vars(result.status).items():
            if value != getattr(due.status, name):
                yield f"status has {name} {int(value)}, not {int(getattr(due.status, name))}"
        if len(result.message) != len(due.message):
            yield f"{len(result.message)} bytes came, not {len(due.message)}"
        elif result.message != due.message:
            yield self.locate(result.message, due.message)
        if len(result.soft) != len(due.soft):
            yield f"{len(result.soft)} a-posteriori values came, not {len(due.soft)}"
        elif result.soft != due.soft:
            wrong = np.flatnonzero(np.not_equal(list(result.soft), list(due.soft)))
            yield f"{len(wrong)} a-posteriori values differ, the first at {wrong[0]}"
        came, kept = result.soft_buffer, due.soft_buffer
        if len(came) != len(kept):
            yield f"a soft buffer of {len(came)} bytes came, not {len(kept)}"
        elif came != kept:
            wrong = np.flatnonzero(np.not_equal(list(came), list(kept)))
            yield f"{len(wrong)} bytes of the soft buffer differ, the first at {wrong[0]}"
