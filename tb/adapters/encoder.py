"""The adapter of the turbo encoder."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, cycle, islice

import numpy as np

from turbogen.sim.model.encoder import encode
from turbogen.sim.types import Bits
from turbogen.spec.codes.catalogue import CODES
from turbogen.spec.codes.code import Code
from turbogen.spec.cores.encoder import ENCODER_CONTROL_WORD, encoder_control
from turbogen.spec.words import CONTROL_WORD, Status
from turbogen.tb.adapters.base import Adapter
from turbogen.tb.blocks import Block, Result

# One that is loaded, one that is read, one that waits for the coder, and one that leaves.
_BLOCKS_HELD = 4


def message_block(code: Code, message: Bits) -> Block:
    return Block(encoder_control(code, len(message)), np.packbits(message).tobytes())


class EncoderAdapter(Adapter):
    """Its packets are messages, and its results are codewords."""

    many = _BLOCKS_HELD + 3

    def _code(self, block: Block) -> Code | None:
        word = ENCODER_CONTROL_WORD.from_bits(block.control.pack())
        named = (code for code in self.options.codes if code.id == word.code)
        return next((code for code in named if word.k in code.sizes and not word.reserved), None)

    def packet_bytes(self, block: Block) -> int | None:
        return -(-block.control.k // 8) if self._code(block) else None

    def expected(self, blocks: Sequence[Block]) -> list[Result]:
        return [self._result(block) for block in blocks]

    def _result(self, block: Block) -> Result:
        code, status = self._code(block), Status(error=self.error(block), tag=block.control.tag)
        if status.error or not code:
            return Result(bytes(1), status)
        message = np.unpackbits(np.frombuffer(block.packet, np.uint8), count=block.control.k)
        return Result(np.packbits(encode(code, message[None])).tobytes(), status)

    def run_clocks(self, block: Block) -> int:
        return 3 * block.control.k // 2 + 40

    def patience(self, blocks: Sequence[Block]) -> int:
        return 4 * self.options.max_k + 1000

    def longest_result(self) -> int:
        return max(-(-code.length(code.sizes[-1]) // 8) for code in self.options.codes)

    def block(self, code: Code, k: int) -> Block:
        """A random message. The spare bits of its last byte are random too."""
        tag = int(self.rng.integers(1 << 16))
        return Block(encoder_control(code, k, tag), self.rng.bytes(-(-k // 8)))

    def smallest(self) -> list[Block]:
        return [self.block(code, code.sizes[0]) for code in self.options.codes]

    def short(self) -> Iterator[Block]:
        for code in cycle(self.options.codes):
            yield self.block(code, int(self.rng.choice(code.sizes[:2])))

    def every_size(self) -> tuple[Iterable[Block], int]:
        codes = self.options.codes
        ends = [self.block(code, code.sizes[end]) for end in (0, -1) for code in codes]
        inner = [(code, k) for code in codes for k in code.sizes[1:-1]]
        shuffled = (self.block(*inner[n]) for n in self.rng.permutation(len(inner)))
        return chain(ends, [next(self.short())], shuffled), len(ends) + 1

    def extremes(self) -> list[Block]:
        """All zeros, all ones, and a single 1 at either end."""
        blocks = []
        for code in self.options.codes:
            messages = np.zeros((4, code.sizes[0]), np.uint8)
            messages[1] = messages[2, 0] = messages[3, -1] = 1
            blocks += [message_block(code, message) for message in messages]
        return blocks

    def suspect_fields(self, block: Block) -> Iterator[dict[str, int]]:
        k, code = block.control.k, block.control.code
        sizes = [0, k - 1, k + 1, self.options.max_k + 64, 0xFFFF]
        # A core that drops a field's upper bits would take the last ones for valid.
        sizes += [k ^ 1 << bit for bit in range(12, 16)]
        yield from ({"k": size} for size in sizes if size <= 0xFFFF)
        yield from ({"code": other.id} for other in CODES.values())
        yield from ({"code": code | 1 << bit} for bit in range(3, 8))
        for name, field in CONTROL_WORD:
            if name not in ("k", "code", "tag"):
                yield from ({str(name): 1 << bit} for bit in range(field.width))

    def backlogs(self) -> list[list[Block]]:
        """Also each code's largest block, which fills the queue, and short ones that must wait."""
        largest = (self.block(code, code.sizes[-1]) for code in self.options.codes)
        return super().backlogs() + [[b, *islice(self.short(), _BLOCKS_HELD)] for b in largest]
