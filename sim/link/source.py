"""Seeded messages and noise."""

import numpy as np

from turbogen.sim.link.channel import BPSK_AWGN, Channel, awgn
from turbogen.sim.model.crc import attach_crc, crc_bits
from turbogen.sim.types import Bits, Floats
from turbogen.spec.words import CRCS, Check


class Source:
    """Random blocks of `k` bits. One seed gives the same blocks, however many are drawn at once.

    A seed has many independent streams, so that several processes can share a long run.
    """

    def __init__(self, seed: int, k: int, stream: int = 0) -> None:
        self._k = k
        seeds = np.random.SeedSequence([k, seed], n_children_spawned=2 * stream).spawn(2)
        self._messages, self._noise = map(np.random.default_rng, seeds)

    def messages(self, blocks: int, check: Check = Check.NONE) -> Bits:
        """The next messages. If `check` is a CRC, each ends in it."""
        # Narrower integers are cut from words whose remainder is dropped after each call.
        bits = self._messages.integers(0, 2, (blocks, self._k), np.uint32).astype(np.uint8)
        return attach_crc(bits[:, : -crc_bits(check)], check) if check in CRCS else bits

    def receive(self, sent: Bits, ebn0_db: float, channel: Channel = BPSK_AWGN) -> Floats:
        """`sent` with the next noise: as ±1 for BPSK over AWGN, and else as true LLRs in nats."""
        carry = awgn if channel == BPSK_AWGN else channel.llrs
        return carry(sent, ebn0_db, self._k, self._noise)
