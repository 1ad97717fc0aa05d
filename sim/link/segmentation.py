"""An LTE transport block's code blocks: CRCs, sizes and fillers (3GPP TS 36.212, 5.1)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from turbogen.sim.model.crc import CRC_BITS, attach_crc, crc_holds
from turbogen.sim.types import Bits, SoftBytes
from turbogen.spec.codes.catalogue import make_code
from turbogen.spec.words import Check

_SIZES = make_code("lte").sizes


@dataclass(frozen=True)
class Segmentation:
    """The K of each code block, and the fillers that open the first."""

    sizes: tuple[int, ...]
    fillers: int

    def split(self, payloads: Bits) -> list[Bits]:
        """Each code block's messages, for transport blocks that are one row each."""
        whole = np.pad(attach_crc(payloads, Check.CRC24A), ((0, 0), (self.fillers, 0)))
        if len(self.sizes) == 1:
            return [whole]
        ends = np.cumsum([k - CRC_BITS for k in self.sizes])
        return [attach_crc(part, Check.CRC24B) for part in np.hsplit(whole, ends[:-1])]

    def join(self, messages: Sequence[Bits]) -> tuple[Bits, NDArray[np.bool_]]:
        """The transport blocks in these code blocks, and whether each meets its CRC24A."""
        whole = self._with_crc(messages)
        return whole[:, :-CRC_BITS], crc_holds(whole, Check.CRC24A)

    def join_soft(self, posteriors: Sequence[SoftBytes]) -> SoftBytes:
        """Of the code blocks' a-posteriori values, those of the transport blocks' own bits."""
        return self._with_crc(posteriors)[:, :-CRC_BITS]

    def _with_crc(self, parts: Sequence[NDArray[Any]]) -> NDArray[Any]:
        if len(self.sizes) > 1:
            parts = [part[:, :-CRC_BITS] for part in parts]
        return np.hstack(parts)[:, self.fillers :]

    def shares(self, g: int, symbol_bits: int) -> list[int]:
        """Each code block's E: `g` bits dealt out in whole symbols, with the spare ones last."""
        count = len(self.sizes)
        symbols, spare = divmod(g // symbol_bits, count)
        return [symbol_bits * (symbols + (index >= count - spare)) for index in range(count)]


def segment(tbs: int) -> Segmentation:
    """How a transport block of `tbs` bits, before its CRC, is divided."""
    bits, count = tbs + CRC_BITS, 1
    if bits > _SIZES[-1]:
        count = -(-bits // (_SIZES[-1] - CRC_BITS))
        bits += count * CRC_BITS
    larger = next(k for k in _SIZES if count * k >= bits)
    sizes = (larger,) * count
    if count > 1:
        smaller = _SIZES[_SIZES.index(larger) - 1]
        shortened = (count * larger - bits) // (larger - smaller)
        sizes = (smaller,) * shortened + sizes[shortened:]
    return Segmentation(sizes, sum(sizes) - bits)
