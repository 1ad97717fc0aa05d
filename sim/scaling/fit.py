"""How well a codeword fits received values whose unit is unknown.

The values are first brought to nats by `Magnitudes`. A value's evidence is then the log of how
much likelier it is under the codeword's bit than under a random one. All sums are of integers, so
that a block's verdict cannot depend on the blocks beside it.
"""

import math

import numpy as np
from numpy.typing import NDArray

from turbogen.sim.scaling.quantiser import rescale
from turbogen.sim.types import Bits, Floats

Rows = NDArray[np.intp]

# A block counts as just decodable where its values hold this many times its message's bits, or, at
# high rates, where they lack this share of its redundancy.
_INFORMATION_MARGIN, _REDUNDANCY_USED = 1.2, 0.6
# An LLR of L nats holds about 1 − exp(−L² × this) bits.
_BITS_PER_SQUARED_NAT = 0.16
_QUANTILES = 32
_BISECTION_STEPS = 2**2.0 ** np.arange(0, -5, -1)
_HUGE_SQUARE = 1e6

# A fade is lifted until each so many steps hold a value of this size, if that takes so much gain.
_FADE_STEPS, _LEAST_PEAK_NATS, _DEEP_FADE = 16, 4, 2

# LLRs are held as bytes, so no value counts for more than about 10 nats.
_STEPS_PER_NAT = 12
_EVIDENCE_STEPS = 256  # to a nat
_GROUP = 4  # trellis steps; a stretch is made of whole groups
_NATS = np.arange(256).astype(np.int8) / _STEPS_PER_NAT
_EVIDENCE = np.rint(_EVIDENCE_STEPS * (math.log(2) - np.logaddexp(0, -_NATS))).astype(np.int16)


class Magnitudes:
    """Statistics of each row's sorted magnitudes, where a row carries `k` message bits.

    `units` has the size of a nat, were the values LLRs that are just decodable. Near a link's
    threshold that is about the true unit, however the reliability varies. Above it, a row is taken
    for noisier than it is, but still for decodable. Zeros are not counted, and an `informative` row
    has `k` other values. An eighth of them are below `weak`.
    """

    def __init__(self, ordered: Floats, k: int) -> None:
        self.counts = counts = np.count_nonzero(ordered, axis=1)
        from_top = counts[:, None] * np.arange(2 * _QUANTILES - 1, 0, -2) // (2 * _QUANTILES)
        self._quantiles = np.take_along_axis(ordered, ordered.shape[1] - 1 - from_top, axis=1)
        self.informative, self.weak = counts >= k, self._quantiles[:, _QUANTILES // 8]

        rates = np.minimum(k / np.maximum(counts, 1), 0.98)
        spare = np.maximum(1 - _INFORMATION_MARGIN * rates, _REDUNDANCY_USED * (1 - rates))
        self._lacking = np.minimum(spare * _QUANTILES, _QUANTILES - 1)
        self.units = self._units(self._quantiles, self._lacking)

    def limited(self, values: Floats, rows: Rows, share: float) -> tuple[Floats, Floats]:
        """These rows' `values` after a soft limiter that spares this share, and their `units`.

        That serves where large values are no more reliable than small ones, as under pulse jamming.
        """
        if share == 1:
            return values, self.units[rows]
        limits = self._quantiles[rows, int(share * _QUANTILES), None]
        quantiles = np.minimum(self._quantiles[rows], limits)
        return values.clip(-limits, limits), self._units(quantiles, self._lacking[rows])

    def _units(self, quantiles: Floats, lacking: Floats) -> Floats:
        # The bisection starts from the weakest value that is needed, or the largest finite one.
        finite = np.where(quantiles < np.inf, quantiles, 0).max(axis=1)
        starts = np.minimum(quantiles[np.arange(len(lacking)), lacking.astype(int)], finite)
        starts[starts == 0] = 1
        with np.errstate(over="ignore"):
            squares = np.square(quantiles / starts[:, None]).astype(np.float32)
        exponents = -_BITS_PER_SQUARED_NAT * np.minimum(squares, _HUGE_SQUARE)
        nats = np.full(len(lacking), 2, np.float32)
        for step in _BISECTION_STEPS:
            too_weak = np.exp(exponents * np.square(nats)[:, None]).sum(axis=1) > lacking
            nats *= np.where(too_weak, step, 1 / step)
        return self.divided(starts, nats)

    @staticmethod
    def divided(sizes: Floats, divisors: Floats | float) -> Floats:
        """Never zero or infinite, so that values may be divided by it."""
        limits = np.finfo(sizes.dtype)
        with np.errstate(over="ignore"):
            return (sizes / divisors).clip(limits.smallest_subnormal, limits.max)


def lift_fades(values: Floats, units: Floats, streams: int) -> tuple[Rows, Floats]:
    """The rows that fade in all `streams` at once, and their values in nats with the fades lifted.

    Bits that only a fade's values protect could otherwise be wrong at no cost in evidence.
    """
    length, size = values.shape[1], _FADE_STEPS * streams
    starts = np.arange(0, max(1, length - size + 1), size)
    peaks = np.maximum.reduceat(np.abs(values), starts, axis=1) / _LEAST_PEAK_NATS
    local = np.minimum(np.where(peaks > 0, peaks, np.inf), units[:, None])
    rows = np.flatnonzero((local < units[:, None] / _DEEP_FADE).any(axis=1))
    with np.errstate(over="ignore"):
        return rows, values[rows] / np.repeat(local[rows], np.diff(starts, append=length), axis=1)


class Evidence:
    """The log-likelihood ratio of each value: the codeword's bit against a random bit."""

    def __init__(self, values: Floats, units: Floats, codewords: Bits) -> None:
        agreement = rescale(values, units, _STEPS_PER_NAT)
        agreement *= 2 * codewords.view(np.int8) - 1
        self._steps = _EVIDENCE.take(agreement.view(np.uint8))

    def total(self) -> Floats:
        """In nats. Noise gives the best of 2^k codewords t more than k ln 2 once in e^t blocks."""
        return self._steps.sum(axis=1, dtype=np.int64) / _EVIDENCE_STEPS

    def worst_stretch(self, streams: int) -> Floats:
        """The most that any stretch of one of the interleaved `streams` says against the codeword.

        A wrong bit puts a recursive encoder in a wrong state, so that the parities after it are
        random. For the right codeword, a stretch reaches t nats from one start in e^t.
        """
        blocks, length = self._steps.shape
        size = _GROUP * streams
        steps = np.pad(self._steps, ((0, 0), (size, -length % size)))
        groups = steps.reshape(blocks, -1, _GROUP, streams).transpose(2, 0, 3, 1).copy()
        sums = groups.sum(axis=0, dtype=np.int16).cumsum(axis=2, dtype=np.int32)
        return (np.maximum.accumulate(sums, axis=2) - sums).max(axis=(1, 2)) / _EVIDENCE_STEPS
