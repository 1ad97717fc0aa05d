"""CRC24A and CRC24B (3GPP TS 36.212, 5.1.1) and CCSDS's CRC-16, on many blocks at once."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from turbogen.sim.types import Bits
from turbogen.spec.words import CRCS, Check

CRC_BITS = 24  # of either of LTE's


def crc_bits(check: Check) -> int:
    return CRCS[check].crc_width


def attach_crc(payload: Bits, check: Check) -> Bits:
    """Each row of `payload`, followed by its CRC."""
    bits = crc_bits(check)
    padded = np.pad(payload, ((0, 0), (0, bits)))
    remainder = _remainder(padded, check)
    padded[:, -bits:] = remainder[:, None] >> np.arange(bits)[::-1] & 1
    return padded


def crc_holds(blocks: Bits, check: Check) -> NDArray[np.bool_]:
    """Whether each row ends in the CRC of the bits before it."""
    return _remainder(blocks, check) == 0


def _remainder(blocks: Bits, check: Check) -> NDArray[np.uint32]:
    """To start the register at all ones is to start it at zero and flip the first bits."""
    terms = _bit_remainders(blocks.shape[1], check)
    start = np.bitwise_xor.reduce(terms[: CRCS[check].initial_crc.bit_count()])
    return np.bitwise_xor.reduce(blocks * terms, axis=1) ^ start


@lru_cache(maxsize=16)
def _bit_remainders(k: int, check: Check) -> NDArray[np.uint32]:
    """What each bit adds to the remainder. The library's CRC goes byte by byte: too slow here."""
    polynomial = 1 << crc_bits(check) | CRCS[check].polynomial
    remainders = [1]
    while len(remainders) < k:
        doubled = remainders[-1] << 1
        remainders.append(min(doubled, doubled ^ polynomial))
    return np.array(remainders[::-1], np.uint32)
