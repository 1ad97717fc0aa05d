"""Seeded blocks of every kind: good, bad and wrongly framed."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np

from turbogen.sim.link.channel import awgn, noise_variance
from turbogen.sim.model.crc import attach_crc, crc_bits
from turbogen.sim.model.encoder import encode
from turbogen.sim.scaling.quantiser import channel_level, quantise
from turbogen.sim.types import Bits, SoftBytes
from turbogen.spec.codes.code import Code
from turbogen.spec.cores.framing import header_beats
from turbogen.spec.options.options import Options
from turbogen.spec.words import CONTROL_WORD, CRCS, Check, Control
from turbogen.tb.blocks import Block, beats, supported_code

# Most blocks decode here, but only after several half-iterations.
_WATERFALL_DB = 2.0
_HOPELESS_DB, _CLEAR_DB = -4.0, 9.0


class Stimulus:
    """Makes blocks for one core. `control` is any further fields of the control word."""

    def __init__(self, options: Options, seed: int | Sequence[int] = 0) -> None:
        self.options = options
        self.rng = np.random.default_rng(seed)

    def message(self, k: int, check: int = Check.NONE) -> Bits:
        """Random bits, ending in their CRC if `check` is one."""
        bits = self.rng.integers(2, size=(1, k), dtype=np.uint8)
        if check in CRCS:
            bits = attach_crc(bits[:, : -crc_bits(Check(check))], Check(check))
        return bits[0]

    def soft_values(self, code: Code, message: Bits, ebn0_db: float = np.inf) -> SoftBytes:
        """A message's codeword as it is received, at the core's best level."""
        received = awgn(encode(code, message[None]), ebn0_db, len(message), self.rng)
        variance = noise_variance(ebn0_db, len(message), received.shape[1])
        return quantise(received[0], channel_level(self.options, variance))

    def block(self, code: Code, k: int, soft: SoftBytes, **control: Any) -> Block:
        """These soft values, with a random tag."""
        fields = {"code": code.id, "k": k, "tag": int(self.rng.integers(1 << 16)), **control}
        return Block(Control(**fields), soft.tobytes())

    def noisy(self, code: Code, k: int, ebn0_db: float = _WATERFALL_DB, **control: Any) -> Block:
        message = self.message(k, control.get("check", Check.NONE))
        return self.block(code, k, self.soft_values(code, message, ebn0_db), **control)

    def clean(self, code: Code, k: int, **control: Any) -> Block:
        return self.noisy(code, k, np.inf, **control)

    def undecodable(self, code: Code, k: int, **control: Any) -> Block:
        """A block that never settles, so that any wrong step in the core shows in its bits."""
        return self.noisy(code, k, _HOPELESS_DB, **control)

    def faint(self, code: Code, k: int, **control: Any) -> Block:
        """A good block, parts of it so weak that `stable` is met late, or never."""
        soft = self.soft_values(code, self.message(k), _CLEAR_DB) * self.rng.random() ** 2
        sent = self.rng.random(len(soft)) < self.rng.uniform(0.5, 1.2)
        return self.block(code, k, quantise(soft * sent, 1), check=Check.STABLE, **control)

    def saturated(self, code: Code, k: int, wrong: float = 0.2, **control: Any) -> Block:
        """Only bytes of −128 and +127, the share `wrong` of them false: the widest metrics."""
        sent = encode(code, self.message(k, control.get("check", Check.NONE))[None])[0]
        ones = sent ^ (self.rng.random(len(sent)) < wrong)
        return self.block(code, k, np.where(ones, 127, -128).astype(np.int8), **control)

    def resized(self, block: Block, count: int) -> Block:
        """`block` with its packet cut or stretched to `count` beats."""
        length = count * self.options.llr_bytes
        return Block(block.control, (block.packet + self.rng.bytes(length))[:length])

    def misframed(self, block: Block) -> list[Block]:
        """`block` with tlast a beat early, a beat late, on the first beat and much too late.

        With inline framing, also on each beat of the header.
        """
        due = beats(self.options, len(block.packet))
        counts = {due - 1, due + 1, 1, 2 * due + 1} - {0, due}
        headers = [replace(block, header_only=n + 1) for n in range(header_beats(self.options))]
        return [self.resized(block, count) for count in sorted(counts)] + headers

    def unsupported(self, block: Block) -> list[Block]:
        """`block` with each kind of control word that the core must refuse."""
        options, k = self.options, block.control.k
        code = next(code for code in options.all_codes if code.id == block.control.code)
        smallest, largest = code.sizes[0], code.sizes[-1]
        beyond = (size for run in code.interleaver.size_runs for size in run if size > largest)
        sizes = [
            0,
            41,
            1723,
            6145,
            smallest // 2,
            max(0, smallest - 8),
            k + 4,
            2 * largest % 0xFFFF,
        ]
        sizes += islice(beyond, 1)
        # A core that drops a field's upper bits would take these for valid.
        sizes += [k | 1 << 13, k | 1 << 15, 0xFFFF]
        changes = [
            *({"k": size} for size in sizes),
            *({"code": code.id ^ 1 << bit} for bit in range(CONTROL_WORD["code"].width)),
            {"half_iterations": 0},
            *({"check": check} for check in range(1 << CONTROL_WORD["check"].width)),
            *({"reserved": 1 << bit} for bit in range(CONTROL_WORD["reserved"].width)),
        ]
        changed = [block.with_control(**change) for change in changes]
        return [each for each in changed if not supported_code(options, each.control)]
