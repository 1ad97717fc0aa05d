"""Automatic scaling: a block that does not decode at one scale is tried at others.

No statistic of the magnitudes suits every channel, but a result can be judged: by its CRC, or by
how well its codeword fits the received values.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from turbogen.sim.link.transport import CodeBlock
from turbogen.sim.model.decoder import Decoded
from turbogen.sim.model.encoder import encode
from turbogen.sim.scaling.fit import MOST_NATS, Evidence, Magnitudes, lift_fades
from turbogen.sim.scaling.quantiser import auto_quantise, core_level, nat_level, rescale
from turbogen.sim.types import Bits, Floats, SoftBytes
from turbogen.spec.codes.conv import ConvCode
from turbogen.spec.options.options import Options
from turbogen.spec.words import CRCS, Check

Flags = NDArray[np.bool_]
Rows = NDArray[np.intp]

# Times the scale of LLRs that are just decodable.
_FACTORS = (1, 2, 0.5, 1.4, 0.7, 4)
# Strong values may hold enough bits, yet leave part of the message to the weak ones. Then those
# are brought to so many nats, if that is beyond the factors.
_WEAK_NATS, _BEYOND = (0.5, 1, 0.25, 2), 5
# Nats that a stretch of values may say against a decoded block, beyond the log of their number.
_DOUBT = 3
# The share of K ln 2 that a result's evidence must reach for it to replace another.
_CREDIBLE = 0.9
# A stretch of so many steps of conv is starved below this share of the best level.
_STRETCH, _STARVED = 16, 0.4


def decode_scaled(
    options: Options,
    block: CodeBlock,
    values: Floats,
    decode: Callable[[SoftBytes], Decoded],
    check: Check,
) -> tuple[SoftBytes, Decoded]:
    """For each row of combined `values`, the bytes that serve it best, and what they decode to.

    The first attempt suits BPSK in white noise. Its result stays unless another is clearly better.
    """
    k, ordered = block.k - block.fillers, np.abs(values)
    ordered.sort(axis=1)
    port = block.mark_fillers(auto_quantise(values, options, k, ordered))
    found = decode(port)
    rows = np.flatnonzero(~_crc_proves(found.bits, found.check_met, check))
    if not len(rows):
        return port, found
    own = slice(None) if len(rows) == len(values) else rows  # a slice copies nothing
    sizes = Magnitudes(ordered[own], k)
    judge = (_ViterbiJudge if isinstance(block.code, ConvCode) else _TurboJudge)(
        options, block, values[own], sizes.units, check
    )
    pending = judge.doubts(port[own], found.bits[own], found.check_met[own])
    for units, worthwhile in _other_units(sizes):
        if len(tried := np.flatnonzero(pending & worthwhile)):
            scaled = rescale(values[rows[tried]], units[tried], nat_level(options))
            result = decode(block.mark_fillers(scaled))
            better, settled = judge.compare(tried, result.bits, result.check_met)
            port[rows[tried[better]]] = scaled[better]
            _overwrite(found, rows[tried[better]], result, better)
            pending[tried[settled]] = False
    return port, found


def _other_units(sizes: Magnitudes) -> Iterator[tuple[Floats, Flags]]:
    """What to take for a nat in each row, and for which rows that is worth an attempt."""
    for factor in _FACTORS:
        yield sizes.divided(sizes.units, factor), sizes.informative
    for nats in _WEAK_NATS:
        units = sizes.divided(sizes.weak, nats)
        yield units, sizes.informative & (units < sizes.units / _BEYOND)


def _crc_proves(bits: Bits, met: Flags, check: Check) -> Flags:
    """LTE's CRCs hold for all zeros, which proves nothing."""
    return met & bits.any(axis=1) & (check in CRCS)


def _overwrite(found: Decoded, rows: Rows, result: Decoded, better: Flags) -> None:
    for name, array in vars(found).items():
        if array is not None:
            array[rows] = getattr(result, name)[better]


class _Judge:
    """`doubts` tells which first results may be wrong. `compare` takes a later result for some
    rows, and tells where it is the best so far, and where the search is over."""

    def __init__(
        self, options: Options, block: CodeBlock, values: Floats, units: Floats, check: Check
    ) -> None:
        self._options, self._block, self._check = options, block, check
        self._values, self._units = values, units


class _TurboJudge(_Judge):
    """A wrong message has random parities from its first wrong bit on."""

    def doubts(self, port: SoftBytes, bits: Bits, met: Flags) -> Flags:
        _, self._best, decoded = self._weigh(slice(None), bits, met)
        return ~decoded

    def compare(self, rows: Rows, bits: Bits, met: Flags) -> tuple[Flags, Flags]:
        total, score, decoded = self._weigh(rows, bits, met)
        proved = _crc_proves(bits, met, self._check)
        credible = total > _CREDIBLE * math.log(2) * (self._block.k - self._block.fillers)
        # In so many attempts noise may meet a CRC, but then it does not fit.
        better = (score > self._best[rows]) & (credible | (proved & (total > 0)))
        better |= proved & credible
        self._best[rows[better]] = score[better]
        return better, better & decoded

    def _weigh(self, rows: Rows | slice, bits: Bits, met: Flags) -> tuple[Floats, Floats, Flags]:
        """Each result's evidence, a score that ranks it, and whether it is taken for decoded."""
        values, units, streams = self._values[rows], self._units[rows], self._block.code.step_values
        codewords = encode(self._block.code, bits)
        evidence = Evidence(values, units, codewords)
        total, worst = evidence.total(), evidence.worst_stretch(streams)
        score = total.copy()
        faded, nats = lift_fades(values, units, streams)
        if len(faded):
            lifted = Evidence(nats, np.ones(len(faded), nats.dtype), codewords[faded])
            score[faded] += lifted.total()
            worst[faded] = np.maximum(worst[faded], lifted.worst_stretch(streams))
        fits = worst < math.log(values.shape[1]) + _DOUBT
        if self._check in CRCS:
            fits = (fits & met) | _crc_proves(bits, met, self._check)
        return total, score, fits


class _ViterbiJudge(_Judge):
    """Every result fits the bytes that it came from. So a block is in doubt where those misstate
    its values, and the codeword that is nearest to the values wins."""

    def doubts(self, port: SoftBytes, bits: Bits, met: Flags) -> Flags:
        code, most = self._block.code, self._options.llr_max
        agreement = port * (2 * encode(code, bits).view(np.int8) - 1)
        starts = np.arange(0, max(1, port.shape[1] - _STRETCH), _STRETCH * code.step_values)
        held = np.add.reduceat(np.abs(port).clip(0, most), starts, axis=1, dtype=np.int32)
        sent = np.add.reduceat(self._values != 0, starts, axis=1, dtype=np.int32)
        level = core_level(self._options, 1 / code.step_values)
        doubts = (agreement <= -most).any(axis=1) | (held < _STARVED * level * sent).any(axis=1)
        self._least = np.zeros(len(port))
        self._least[doubts] = self._distances(np.flatnonzero(doubts), bits[doubts])
        return self._least > 0

    def compare(self, rows: Rows, bits: Bits, met: Flags) -> tuple[Flags, Flags]:
        distances = self._distances(rows, bits)
        better = distances < self._least[rows]
        self._least[rows[better]] = distances[better]
        return better, distances == 0

    def _distances(self, rows: Rows, messages: Bits) -> Floats:
        """The nats of the values that contradict each codeword. A few huge ones do not decide."""
        values = self._values[rows]
        wrong = (values > 0) != encode(self._block.code, messages)
        with np.errstate(over="ignore"):
            nats = np.minimum(np.abs(values) / self._units[rows, None], MOST_NATS)
        return (nats * wrong).sum(axis=1, dtype=float)
