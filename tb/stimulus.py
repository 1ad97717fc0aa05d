"""Seeded blocks of soft values for a decoder, from clean to undecodable."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from turbogen.sim.link.channel import awgn, noise_variance
from turbogen.sim.model.crc import attach_crc, crc_bits
from turbogen.sim.model.encoder import encode
from turbogen.sim.scaling.quantiser import channel_level, quantise
from turbogen.sim.types import Bits, SoftBytes
from turbogen.spec.codes.code import Code
from turbogen.spec.codes.lte import sent_places
from turbogen.spec.cores.rate_matching import RateMatchingControl, soft_buffer_bytes
from turbogen.spec.options.options import Options
from turbogen.spec.words import CRCS, Check, Control
from turbogen.tb.blocks import Block

# Most blocks decode here, but only after several half-iterations.
_WATERFALL_DB = 2.0
_HOPELESS_DB, _CLEAR_DB = -4.0, 9.0


def codeword_block(options: Options, soft: SoftBytes, /, **fields: Any) -> Block:
    """A codeword's values as a block. With rate matching, those that the `fields` select of them.

    E is then by default one lap of the circular buffer. Further laps repeat the same values. A
    block that is to `combine` gets the `soft_buffer` among the fields, or else one of zeros.
    """
    if not options.rate_matching:
        return Block(Control(**fields), soft.tobytes())
    soft_buffer = fields.pop("soft_buffer", b"")
    k, fillers = fields["k"], fields.get("fillers", 0)
    lap = sent_places(k, fields.get("rv", 0), fields.get("ncb", 0), fillers)
    control = RateMatchingControl(**{"e": len(lap), "combine": bool(soft_buffer), **fields})
    if control.combine and not soft_buffer:
        soft_buffer = bytes(soft_buffer_bytes(options, k, control.ncb))
    sent = np.resize(soft[lap], control.e)
    return Block(control, sent.tobytes(), soft_buffer=soft_buffer)


class Stimulus:
    """Makes blocks for one core. `control` is any further fields of the control word.

    For a core with rate matching, it may also hold a `soft_buffer`, to be combined with the block.
    """

    def __init__(self, options: Options, seed: int | Sequence[int] = 0) -> None:
        self.options = options
        self.rng = np.random.default_rng(seed)

    def message(self, k: int, check: int = Check.NONE, fillers: int = 0) -> Bits:
        """Random bits behind `fillers` zeros, ending in their CRC if `check` is one."""
        bits = self.rng.integers(2, size=(1, k), dtype=np.uint8)
        bits[:, :fillers] = 0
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
        return codeword_block(self.options, soft, **fields)

    def noisy(self, code: Code, k: int, ebn0_db: float = _WATERFALL_DB, **control: Any) -> Block:
        message = self.message(k, control.get("check", Check.NONE), control.get("fillers", 0))
        return self.block(code, k, self.soft_values(code, message, ebn0_db), **control)

    def clean(self, code: Code, k: int, **control: Any) -> Block:
        return self.noisy(code, k, np.inf, **control)

    def undecodable(self, code: Code, k: int, **control: Any) -> Block:
        """A block that never settles, so that any wrong step in the core shows in its bits."""
        return self.noisy(code, k, _HOPELESS_DB, **control)

    def empty(self, code: Code, k: int, **control: Any) -> Block:
        """A block of zeros, which carry no information."""
        return self.block(code, k, np.zeros(code.length(k), np.int8), **control)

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
