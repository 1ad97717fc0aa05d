"""Automatic scaling: a block that does not decode at one scale is tried at others.

No statistic of the magnitudes suits every channel, but a result can be judged: by its CRC, or by
how well its codeword fits the received values.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from turbogen.sim.link.transport import CodeBlock
from turbogen.sim.model.decoder import Decoded
from turbogen.sim.model.encoder import encode
from turbogen.sim.scaling.fit import Evidence, Magnitudes, Rows, lift_fades
from turbogen.sim.scaling.noise import typical_magnitude
from turbogen.sim.scaling.quantiser import auto_scale, core_level, nat_level, rescale
from turbogen.sim.types import Bits, Floats, SoftBytes
from turbogen.spec.codes.conv import ConvCode
from turbogen.spec.options.options import Options
from turbogen.spec.words import CRCS, Check

Flags = NDArray[np.bool_]


class _Attempt(NamedTuple):
    """`nats` is the size given to a nat of just decodable LLRs, or else to the `weak` values."""

    nats: float
    spared: float = 1  # the share of the values that a soft limiter does not clip
    weak: bool = False


# Large values may be unreliable, so some attempts clip them. Or they may hold enough bits, yet
# leave part of the message to the weak values, so some attempts bring those up.
_SPARED = (1 / 4, 3 / 4, 1 / 16)
_ROUNDS = (
    [_Attempt(1), _Attempt(2, _SPARED[0])],
    [
        *(_Attempt(nats) for nats in (2, 0.5, 1.4, 0.7, 4)),
        *(_Attempt(2, share) for share in _SPARED[1:]),
        *(_Attempt(nats, weak=True) for nats in (0.5, 1, 0.25, 2)),
    ],
)
_BEYOND = 5  # a smaller gain for the weak values would repeat another attempt
_BATCH_VALUES = 1 << 22
# Nats that a stretch of values may say against a decoded block, beyond the log of their number.
_DOUBT = 3
# A short block may fit a wrong codeword. Its evidence must pass K ln 2 by so many
# nats, or by this share of its redundancy.
_MARGIN_NATS, _MARGIN_SHARE = 12, 0.3
# Added to the score of a credible result that meets a CRC, so that it beats any that does not.
_CRC_NATS = 1e6
# The share of K ln 2 that a result's evidence must reach for it to replace another.
_CREDIBLE = 0.9
# A stretch of so many steps of conv is starved below this share of the best level.
_STRETCH, _STARVED = 16, 0.4
# With more than this share of clipped values, one of half their size may be an impulse too.
_IMPULSIVE = 0.01


class AsSent(NamedTuple):
    """For a core that combines values itself: those that it is sent, `gain` times as large."""

    values: Floats
    gain: int


def decode_scaled(
    options: Options,
    block: CodeBlock,
    values: Floats,
    decode: Callable[[SoftBytes], Decoded],
    check: Check,
    sent: AsSent | None = None,
) -> tuple[SoftBytes, Decoded]:
    """For each row of combined `values`, the bytes that serve it best, and what they decode to.

    The first attempt suits BPSK in white noise. Its result stays unless another is clearly better.
    With `sent`, the bytes are made of those values, and the combined ones only judge.
    """
    k, ordered = block.k - block.fillers, np.abs(values)
    ordered.sort(axis=1)
    marked = np.asarray if sent else block.mark_fillers
    source, gain = sent or (values, 1)
    signal, levels = auto_scale(ordered, options, k)
    if sent:
        # However often it is repeated, a typical value must not be rounded away.
        typical = typical_magnitude(np.sort(np.abs(source), axis=1))
        levels = np.maximum(levels, signal / typical / gain)
    port = marked(rescale(source, signal, levels * gain))
    found = decode(port)
    if isinstance(block.code, ConvCode):
        rows = np.flatnonzero(_misstated(options, block.code, values, port, found.bits))
    else:
        rows = np.flatnonzero(~_crc_proves(found.bits, found.check_met, check))
    if not len(rows):
        return port, found
    own = slice(None) if len(rows) == len(values) else rows  # a slice copies nothing
    values, sizes = values[own], Magnitudes(ordered[own], k)
    source, level = source[own] if sent else values, gain * nat_level(options)
    judge = _Judge(block, values, sizes, check)
    _, best, settled = judge.weigh(found.bits[own], found.check_met[own])
    for attempts in _ROUNDS:
        # A round's attempts share one call of the decoder, which is slow for few blocks.
        pending = np.flatnonzero(sizes.informative & ~settled)
        size = max(1, _BATCH_VALUES // (len(attempts) * max(values.shape[1], source.shape[1])))
        for start in range(0, len(pending), size):
            tried, scaled = _scale(source, sizes, pending[start : start + size], attempts, level)
            result = decode(marked(scaled))
            credible, scores, decoded = judge.weigh(result.bits, result.check_met, tried)
            order = np.flatnonzero(credible & (scores > best[tried]))
            order = order[np.argsort(-scores[order], kind="stable")]
            won, first = np.unique(tried[order], return_index=True)
            chosen = order[first]
            best[won], settled[won], port[rows[won]] = (
                scores[chosen],
                decoded[chosen],
                scaled[chosen],
            )
            for name, array in vars(found).items():
                if array is not None:
                    array[rows[won]] = getattr(result, name)[chosen]
    return port, found


def _scale(
    values: Floats, sizes: Magnitudes, rows: Rows, attempts: Sequence[_Attempt], level: float
) -> tuple[Rows, SoftBytes]:
    """The bytes of each attempt at these rows, and the row of each. `level` is a nat's."""
    owners, scaled = [], []
    for attempt in attempts:
        own, (received, units) = rows, sizes.limited(values[rows], rows, attempt.spared)
        if attempt.weak:
            useful = sizes.weak[rows] / attempt.nats < units / _BEYOND
            own, received, units = rows[useful], received[useful], sizes.weak[rows[useful]]
        owners.append(own)
        scaled.append(rescale(received, units, attempt.nats * level))
    return np.concatenate(owners), np.vstack(scaled)


def _crc_proves(bits: Bits, met: Flags, check: Check) -> Flags:
    """LTE's CRCs hold for all zeros, which proves nothing."""
    return met & bits.any(axis=1) & (check in CRCS)


def _misstated(
    options: Options, code: ConvCode, values: Floats, port: SoftBytes, bits: Bits
) -> Flags:
    """A Viterbi decoder's result always fits its bytes, so it is in doubt only where those clipped
    a contradicting value or rounded a faded stretch away."""
    most, step = options.llr_max, code.step_values
    agreement = port * (2 * encode(code, bits).view(np.int8) - 1)
    starts = np.arange(0, max(1, port.shape[1] - _STRETCH), _STRETCH * step)
    sizes = np.abs(port).clip(0, most)
    held = np.add.reduceat(sizes, starts, axis=1, dtype=np.int32)
    sent = np.add.reduceat(values != 0, starts, axis=1, dtype=np.int32)
    starved = held < _STARVED * core_level(options, 1 / step) * sent
    impulsive = np.count_nonzero(sizes == most, axis=1) > _IMPULSIVE * sent.sum(axis=1)
    return (agreement.min(axis=1) <= -most / (1 + impulsive)) | starved.any(axis=1)


class _Judge:
    """Ranks each block's results by how well their codewords fit the received values."""

    def __init__(self, block: CodeBlock, values: Floats, sizes: Magnitudes, check: Check) -> None:
        self._code, self._check, self._values, self._sizes = block.code, check, values, sizes
        self._message_nats = math.log(2) * (block.k - block.fillers)
        redundancy = math.log(2) * sizes.counts - self._message_nats
        margin = np.minimum(_MARGIN_NATS, _MARGIN_SHARE * redundancy)
        self._needed = self._message_nats + margin
        # A wrong turbo message has random parities from its first wrong bit on; conv's has not.
        self._most_against = math.log(values.shape[1]) + _DOUBT
        if isinstance(block.code, ConvCode):
            self._most_against = 0

    def weigh(
        self, bits: Bits, met: Flags, rows: Rows | None = None
    ) -> tuple[Flags, Floats, Flags]:
        """Whether each result is credible, its score, and whether it is taken for decoded.

        Without `rows` these are the first results, and one that fits is weighed no further.
        """
        first = rows is None
        values = self._values if rows is None else self._values[rows]
        rows = np.arange(len(bits)) if rows is None else rows
        units, needed = self._sizes.units[rows], self._needed[rows]
        codewords, streams = encode(self._code, bits), self._code.step_values
        evidence = Evidence(values, units, codewords)
        total, worst = evidence.total(), evidence.worst_stretch(streams)
        for share in _SPARED:
            unfit = np.flatnonzero((worst >= self._most_against) | (total < needed) | (not first))
            if len(unfit):
                limited = self._sizes.limited(values[unfit], rows[unfit], share)
                evidence = Evidence(*limited, codewords[unfit])
                likelier = evidence.total() > total[unfit]
                worst[unfit[likelier]] = evidence.worst_stretch(streams)[likelier]
                total[unfit[likelier]] = evidence.total()[likelier]
        score = total.copy()
        faded, nats = lift_fades(values, units, streams)
        if len(faded):
            lifted = Evidence(nats, np.ones(len(faded), nats.dtype), codewords[faded])
            score[faded] += lifted.total()
            worst[faded] = np.maximum(worst[faded], lifted.worst_stretch(streams))

        proved = _crc_proves(bits, met, self._check)
        credible = total > _CREDIBLE * self._message_nats
        fits = (worst < self._most_against) & (total >= needed) & (met | (self._check not in CRCS))
        # In so many attempts noise may meet a CRC, but then it does not fit.
        score += _CRC_NATS * (proved & credible)
        return credible | (proved & (total > 0)), score, fits | proved
