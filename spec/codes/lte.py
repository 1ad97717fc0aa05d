"""LTE's turbo code and its QPP interleaver (3GPP TS 36.212, 5.1.3.2)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from turbogen.spec.codes.code import Code
from turbogen.spec.codes.trellis import TRELLIS_3GPP

# K: (f1, f2)
_COEFFICIENTS = {
    40: (3, 10), 48: (7, 12), 56: (19, 42), 64: (7, 16), 72: (7, 18), 80: (11, 20), 88: (5, 22),
    96: (11, 24), 104: (7, 26), 112: (41, 84), 120: (103, 90), 128: (15, 32), 136: (9, 34),
    144: (17, 108), 152: (9, 38), 160: (21, 120), 168: (101, 84), 176: (21, 44), 184: (57, 46),
    192: (23, 48), 200: (13, 50), 208: (27, 52), 216: (11, 36), 224: (27, 56), 232: (85, 58),
    240: (29, 60), 248: (33, 62), 256: (15, 32), 264: (17, 198), 272: (33, 68), 280: (103, 210),
    288: (19, 36), 296: (19, 74), 304: (37, 76), 312: (19, 78), 320: (21, 120), 328: (21, 82),
    336: (115, 84), 344: (193, 86), 352: (21, 44), 360: (133, 90), 368: (81, 46), 376: (45, 94),
    384: (23, 48), 392: (243, 98), 400: (151, 40), 408: (155, 102), 416: (25, 52), 424: (51, 106),
    432: (47, 72), 440: (91, 110), 448: (29, 168), 456: (29, 114), 464: (247, 58), 472: (29, 118),
    480: (89, 180), 488: (91, 122), 496: (157, 62), 504: (55, 84), 512: (31, 64), 528: (17, 66),
    544: (35, 68), 560: (227, 420), 576: (65, 96), 592: (19, 74), 608: (37, 76), 624: (41, 234),
    640: (39, 80), 656: (185, 82), 672: (43, 252), 688: (21, 86), 704: (155, 44), 720: (79, 120),
    736: (139, 92), 752: (23, 94), 768: (217, 48), 784: (25, 98), 800: (17, 80), 816: (127, 102),
    832: (25, 52), 848: (239, 106), 864: (17, 48), 880: (137, 110), 896: (215, 112),
    912: (29, 114), 928: (15, 58), 944: (147, 118), 960: (29, 60), 976: (59, 122), 992: (65, 124),
    1008: (55, 84), 1024: (31, 64), 1056: (17, 66), 1088: (171, 204), 1120: (67, 140),
    1152: (35, 72), 1184: (19, 74), 1216: (39, 76), 1248: (19, 78), 1280: (199, 240),
    1312: (21, 82), 1344: (211, 252), 1376: (21, 86), 1408: (43, 88), 1440: (149, 60),
    1472: (45, 92), 1504: (49, 846), 1536: (71, 48), 1568: (13, 28), 1600: (17, 80),
    1632: (25, 102), 1664: (183, 104), 1696: (55, 954), 1728: (127, 96), 1760: (27, 110),
    1792: (29, 112), 1824: (29, 114), 1856: (57, 116), 1888: (45, 354), 1920: (31, 120),
    1952: (59, 610), 1984: (185, 124), 2016: (113, 420), 2048: (31, 64), 2112: (17, 66),
    2176: (171, 136), 2240: (209, 420), 2304: (253, 216), 2368: (367, 444), 2432: (265, 456),
    2496: (181, 468), 2560: (39, 80), 2624: (27, 164), 2688: (127, 504), 2752: (143, 172),
    2816: (43, 88), 2880: (29, 300), 2944: (45, 92), 3008: (157, 188), 3072: (47, 96),
    3136: (13, 28), 3200: (111, 240), 3264: (443, 204), 3328: (51, 104), 3392: (51, 212),
    3456: (451, 192), 3520: (257, 220), 3584: (57, 336), 3648: (313, 228), 3712: (271, 232),
    3776: (179, 236), 3840: (331, 120), 3904: (363, 244), 3968: (375, 248), 4032: (127, 168),
    4096: (31, 64), 4160: (33, 130), 4224: (43, 264), 4288: (33, 134), 4352: (477, 408),
    4416: (35, 138), 4480: (233, 280), 4544: (357, 142), 4608: (337, 480), 4672: (37, 146),
    4736: (71, 444), 4800: (71, 120), 4864: (37, 152), 4928: (39, 462), 4992: (127, 234),
    5056: (39, 158), 5120: (39, 80), 5184: (31, 96), 5248: (113, 902), 5312: (41, 166),
    5376: (251, 336), 5440: (43, 170), 5504: (21, 86), 5568: (43, 174), 5632: (45, 176),
    5696: (45, 178), 5760: (161, 120), 5824: (89, 182), 5888: (323, 184), 5952: (47, 186),
    6016: (23, 94), 6080: (47, 190), 6144: (263, 480),
}  # fmt: skip


@dataclass(frozen=True)
class Qpp:
    """The quadratic permutation polynomial pi[i] = (f1·i + f2·i²) mod K."""

    @property
    def size_runs(self) -> tuple[range, ...]:
        return range(40, 513, 8), range(528, 1025, 16), range(1056, 2049, 32), range(2112, 6145, 64)

    def coefficients(self, k: int) -> tuple[int, int]:
        return _COEFFICIENTS[k]

    def permutation(self, k: int) -> NDArray[np.int64]:
        f1, f2 = self.coefficients(k)
        i = np.arange(k, dtype=np.int64)
        return (f1 * i + f2 * i * i) % k


LTE = Code(
    name="lte",
    id=0,
    trellis=TRELLIS_3GPP,
    interleaver=Qpp(),
    contention_free=True,
    has_encoder=True,
    lte_transport=True,
)


# Rate matching (5.1.4.1). The circular buffer is 32 columns of systematic values, R slots each, and
# then 32 columns of 2R slots, in which the two parities take turns.
COLUMNS = 32
STREAMS = 3
TAIL_STEPS = 4
REDUNDANCY_VERSIONS = range(4)
EMPTY = -1
# The sub-block interleaver reads its columns in bit-reversed order (table 5.1.4-1).
COLUMN_ORDER = tuple(int(f"{column:05b}"[::-1], 2) for column in range(COLUMNS))


def buffer_rows(k: int) -> int:
    """R, the rows of the sub-block interleaver."""
    return -(-(k + TAIL_STEPS) // COLUMNS)


def buffer_sizes(k: int) -> range:
    """What Ncb may be: from the systematic part of the circular buffer to the whole."""
    padded = COLUMNS * buffer_rows(k)
    return range(padded, STREAMS * padded + 1)


def circular_buffer(k: int, fillers: int = 0) -> NDArray[np.int64]:
    """For each slot, the place of its value in the codeword, or `EMPTY`."""
    rows = buffer_rows(k)
    streams = np.full((COLUMNS * rows, STREAMS), EMPTY, np.int64)
    used = streams[-(k + TAIL_STEPS) :]
    used[:] = np.arange(used.size).reshape(used.shape)
    used[:fillers, :2] = EMPTY
    read = (np.array(COLUMN_ORDER)[:, None] + COLUMNS * np.arange(rows)).ravel()
    parities = np.column_stack([streams[read, 1], streams[(read + 1) % len(streams), 2]])
    return np.concatenate([streams[read, 0], parities.ravel()])


def sent_slots(k: int, rv: int, ncb: int, fillers: int = 0) -> NDArray[np.int64]:
    """The slots that one lap of the circular buffer sends, in order, from k0."""
    rows = buffer_rows(k)
    lap = np.roll(np.arange(ncb), -rows * (2 * -(-ncb // (8 * rows)) * rv + 2))
    return lap[circular_buffer(k, fillers)[lap] != EMPTY]


def sent_places(k: int, rv: int = 0, ncb: int = 0, fillers: int = 0) -> NDArray[np.int64]:
    """The places in the codeword of one lap's values. An `ncb` of 0 is the whole buffer."""
    return circular_buffer(k)[sent_slots(k, rv, ncb or buffer_sizes(k)[-1], fillers)]
