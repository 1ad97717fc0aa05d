"""What goes into the encoder, and what must come out."""

from collections.abc import Iterator, Sequence
from itertools import count

import numpy as np

from turbogen.sim.model.encoder import encode
from turbogen.sim.types import Bits
from turbogen.spec.codes.catalogue import CODES
from turbogen.spec.codes.code import Code
from turbogen.spec.cores.encoder import ENCODER_CONTROL_WORD, encoder_control
from turbogen.spec.options.options import Options
from turbogen.spec.words import CONTROL_WORD, Error, Status
from turbogen.tb.blocks import Block, Result


def message_block(code: Code, message: Bits, tag: int = 0) -> Block:
    return Block(encoder_control(code, len(message), tag), np.packbits(message).tobytes())


def count_beats(options: Options, packet_bytes: int) -> int:
    return -(-packet_bytes // options.bits_bytes)


def patience(options: Options) -> int:
    """Clocks without a beat on any port, after which the core has surely hung."""
    return 4 * options.max_k + 1000


def expected(options: Options, block: Block) -> Result:
    """The model's answer, or an error."""
    word = ENCODER_CONTROL_WORD.from_bits(block.control.pack())
    code = next((c for c in options.codes if c.id == word.code and word.k in c.sizes), None)
    missing = count_beats(options, -(-word.k // 8)) - count_beats(options, len(block.packet))
    if word.reserved or not code:
        error = Error.CONTROL
    elif missing:
        error = Error.EARLY_TLAST if missing > 0 else Error.LATE_TLAST
    else:
        message = np.unpackbits(np.frombuffer(block.packet, np.uint8), count=word.k)
        return Result(np.packbits(encode(code, message[None])).tobytes(), Status(tag=word.tag))
    return Result(bytes(1), Status(error=int(error), tag=word.tag))


def first_mismatch(
    options: Options, blocks: Sequence[Block], results: Sequence[Result]
) -> str | None:
    """Name the first result that differs from what is expected, if any does."""
    for index, (block, result) in enumerate(zip(blocks, results, strict=True)):
        if fault := _fault(result, expected(options, block)):
            control = block.control
            return f"block {index} (K={control.k}, word {control.pack():#x}): {fault}"
    return None


def _fault(result: Result, due: Result) -> str | None:
    if result.status != due.status:
        return f"the status is {result.status}, not {due.status}"
    came, right = (np.unpackbits(np.frombuffer(r.message, np.uint8)) for r in (result, due))
    if len(came) != len(right):
        return f"{len(result.message)} bytes came, not {len(due.message)}"
    wrong = np.flatnonzero(came != right)
    return (
        f"{len(wrong)} bits differ from the model's, first bit {wrong[0]}" if len(wrong) else None
    )


class EncoderStimulus:
    """Seeded blocks for one core."""

    def __init__(self, options: Options, seed: int | Sequence[int] = 0) -> None:
        self.options = options
        self.rng = np.random.default_rng(seed)
        self._turns = count()

    def block(self, code: Code, k: int) -> Block:
        """A random message. The spare bits of its last byte are random too."""
        tag = int(self.rng.integers(1 << 16))
        return Block(encoder_control(code, k, tag), self.rng.bytes(-(-k // 8)))

    def short(self) -> Block:
        """The codes take turns."""
        code = self.options.codes[next(self._turns) % len(self.options.codes)]
        return self.block(code, int(self.rng.choice(code.sizes[:2])))

    def misframed(self, block: Block) -> list[Block]:
        """`block` with tlast on the first beat, a beat early, a beat late and much too late."""
        due, width = count_beats(self.options, len(block.packet)), self.options.bits_bytes
        lengths = sorted({1, due - 1, due + 1, 3 * due} - {0, due})
        return [Block(block.control, self.rng.bytes(beats * width)) for beats in lengths]

    def unsupported(self, block: Block) -> list[Block]:
        """`block` with each kind of control word that the core must refuse."""
        control = block.control
        sizes = [0, control.k - 1, control.k + 1, self.options.max_k + 64, 0xFFFF]
        # A core that drops a field's upper bits would take the last ones for valid.
        sizes += [control.k ^ 1 << bit for bit in range(12, 16)]
        ids = [
            *(code.id for code in CODES.values()),
            *(control.code | 1 << bit for bit in range(3, 8)),
        ]
        blocks = [block.with_control(k=k) for k in sizes if k <= 0xFFFF]
        blocks += [block.with_control(code=number) for number in ids]
        for name, field in CONTROL_WORD:
            if name not in ("k", "code", "tag"):
                blocks += [block.with_control(**{str(name): 1 << n}) for n in range(field.width)]
        return [b for b in blocks if expected(self.options, b).status.error == Error.CONTROL]

    def assorted(self, total: int) -> Iterator[Block]:
        """Short blocks, of which every fourth is faulty."""
        for number in range(total):
            block = self.short()
            faults = {2: self.misframed, 6: self.unsupported}.get(number % 8)
            choices = faults(block) if faults else [block]
            yield choices[self.rng.integers(len(choices))]

    def telling_sizes(self) -> list[tuple[Code, int]]:
        """Every code and size: first each code's smallest and largest, and then the others."""
        codes = self.options.codes
        ends = [(code, code.sizes[end]) for end in (0, -1) for code in codes]
        inner = [(code, k) for code in codes for k in code.sizes[1:-1]]
        return ends + [inner[n] for n in self.rng.permutation(len(inner))]
