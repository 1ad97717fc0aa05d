"""The inter-block permutation (IBP) of Wong, Lai, Lin, Chang and Lee, section III.

Their eq. (8) is no permutation as printed; here the modulus is taken inside the doubling. They do
not say what indexes the inter-block controls; here the position within the sub-block does.
"""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from turbogen.spec.codes.code import Code
from turbogen.spec.codes.trellis import TRELLIS_3GPP

LARGEST = 4096
STRIDE = 15
OFFSETS = (46, -14)  # for even and odd positions
INTER_BLOCK = (
    8, 19, 12, 18, 17, 14, 29, 5, 10, 21, 6, 23, 3, 26, 20, 22,
    30, 4, 25, 15, 0, 2, 11, 9, 28, 24, 31, 27, 1, 13, 16, 7,
)  # fmt: skip


@dataclass(frozen=True)
class DoublePrime:
    """A prime interleaver within sub-blocks, then an XOR on the sub-block's number."""

    subblock: int

    @property
    def size_runs(self) -> tuple[range, ...]:
        sizes = (self.subblock << n for n in range((LARGEST // self.subblock).bit_length()))
        return tuple(range(k, k + 1) for k in sizes)

    def permutation(self, k: int) -> NDArray[np.int64]:
        block, n = np.divmod(np.arange(k, dtype=np.int64), self.subblock)
        within = (STRIDE * n + np.take(OFFSETS, n % 2)) % self.subblock
        across = np.take(INTER_BLOCK, n % len(INTER_BLOCK)) % (k // self.subblock)
        return (block ^ across) * self.subblock + within


class _IbpCode(Code):
    own_options = ("ibp_subblock",)

    def configured(self, **own: Any) -> Self:
        return replace(self, interleaver=DoublePrime(own["ibp_subblock"])) if own else self


IBP = _IbpCode(
    name="ibp",
    id=1,
    trellis=TRELLIS_3GPP,
    interleaver=DoublePrime(256),
    tail_biting=True,
    contention_free=True,
    has_encoder=True,
)
