"""The turbo code of cdma2000 and 1xEV-DO (3GPP2 C.S0002, C.S0024).

In its interleaver, a counter's low 5 bits choose one of 32 rows, in bit-reversed order. Its high
bits, times the row's factor, give the column. Addresses from K up are passed over.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from turbogen.spec.codes.code import Code
from turbogen.spec.codes.trellis import Trellis

TRELLIS_3GPP2 = Trellis(feedback=0o13, parities=(0o15, 0o17))

_CLASSIC_SIZES = (378, 570, 762, 1146, 1530, 2298, 3066, 4602, 6138, 9210, 12282, 20730)
_EVDO_PACKETS = (128, 256, 512, 1024, 2048, 3072, 4096, 5120, 6144, 8192, 12288)
SIZES = tuple(sorted({*_CLASSIC_SIZES, *(packet - 6 for packet in _EVDO_PACKETS)}))

# What each rate sends, in order: of x y0 y1 y0′ y1′ on even and on odd steps, and then of the
# x y0 y1 of each tail step. Implementations differ over the tail at rate 1/5.
_WHOLE_STEP = (0, 1, 2, 3, 4)
SENT = {
    "1/2": ((0, 1), (0, 3), (0, 1)),
    "1/3": ((0, 1, 3), (0, 1, 3), (0, 0, 1)),
    "1/4": ((0, 1, 2, 4), (0, 1, 3, 4), (0, 0, 1, 2)),
    "1/5": (_WHOLE_STEP, _WHOLE_STEP, (0, 0, 1, 2, 2)),
    "1/5-xxx": (_WHOLE_STEP, _WHOLE_STEP, (0, 0, 0, 1, 2)),
}

ROW_BITS = 5

# By the bits of a column's number: the factor for each value of the counter's low bits.
FACTORS = {
    2: (
        3, 3, 3, 1, 3, 1, 3, 1, 1, 1, 3, 1, 1, 1, 1, 3, 3, 1, 3, 3, 3, 1, 3, 1, 3, 1, 3, 1, 3,
        1, 1, 3,
    ),
    3: (
        1, 1, 3, 5, 1, 5, 1, 5, 3, 5, 3, 5, 3, 5, 5, 1, 3, 5, 3, 5, 3, 5, 5, 5, 1, 5, 1, 5, 3,
        5, 5, 3,
    ),
    4: (
        5, 15, 5, 15, 1, 9, 9, 15, 13, 15, 7, 11, 15, 3, 15, 5, 13, 15, 9, 3, 1, 3, 15, 1, 13,
        1, 9, 15, 11, 3, 15, 5,
    ),
    5: (
        27, 3, 1, 15, 13, 17, 23, 13, 9, 3, 15, 3, 13, 1, 13, 29, 21, 19, 1, 3, 29, 17, 25, 29,
        9, 13, 23, 13, 13, 1, 13, 13,
    ),
    6: (
        3, 27, 15, 13, 29, 5, 1, 31, 3, 9, 15, 31, 17, 5, 39, 1, 19, 27, 15, 13, 45, 5, 33, 15,
        13, 9, 15, 31, 17, 5, 15, 33,
    ),
    7: (
        15, 127, 89, 1, 31, 15, 61, 47, 127, 17, 119, 15, 57, 123, 95, 5, 85, 17, 55, 57, 15,
        41, 93, 87, 63, 15, 13, 15, 81, 57, 31, 69,
    ),
    8: (
        3, 1, 5, 83, 19, 179, 19, 99, 23, 1, 3, 13, 13, 3, 17, 1, 63, 131, 17, 131, 211, 173,
        231, 171, 23, 147, 243, 213, 189, 51, 15, 67,
    ),
    9: (
        13, 335, 87, 15, 15, 1, 333, 11, 13, 1, 121, 155, 1, 175, 421, 5, 509, 215, 47, 425,
        295, 229, 427, 83, 409, 387, 193, 57, 501, 313, 489, 391,
    ),
    10: (
        1, 349, 303, 721, 973, 703, 761, 327, 453, 95, 241, 187, 497, 909, 769, 349, 71, 557,
        197, 499, 409, 259, 335, 253, 677, 717, 313, 757, 189, 15, 75, 163,
    ),
}  # fmt: skip


def column_bits(k: int) -> int:
    return (k - 1).bit_length() - ROW_BITS


@dataclass(frozen=True)
class Cdma2000Interleaver:
    size_runs = tuple(range(k, k + 1) for k in SIZES)

    def permutation(self, k: int) -> NDArray[np.int64]:
        bits = column_bits(k)
        rows = np.array([int(f"{low:0{ROW_BITS}b}"[::-1], 2) for low in range(1 << ROW_BITS)])
        columns = np.outer(np.arange(1 << bits) + 1, FACTORS[bits]) % (1 << bits)
        addresses = ((rows << bits) + columns).ravel()
        return addresses[addresses < k]


CDMA2000 = Code(
    name="cdma2000",
    id=3,
    trellis=TRELLIS_3GPP2,
    interleaver=Cdma2000Interleaver(),
    one_lane=True,
    puncturing=SENT,
    first_parity=0,
)
