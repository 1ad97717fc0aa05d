"""The bit-exact turbo decoder: what a core computes, without its clocks.

Two constituent decoders take turns and exchange extrinsic values (Wang et al., section II-A).
"""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from turbogen.sim.model.crc import crc_holds
from turbogen.sim.model.siso import Edges, WindowSiso
from turbogen.sim.model.viterbi import decode_viterbi
from turbogen.sim.types import Bits, SoftBytes
from turbogen.spec.codes.code import ABSENT, Code
from turbogen.spec.codes.conv import ConvCode
from turbogen.spec.errors import RequestError
from turbogen.spec.options.options import Options
from turbogen.spec.stable import REPEATS, thresholds
from turbogen.spec.widths import Widths
from turbogen.spec.words import CRCS, MOST_HALF_ITERATIONS, POSTERIOR_MAX, Check

# NumPy is quickest when a step's metrics fill the cache and no more; the bits bound the memory.
_BATCH_SEGMENTS = 2048
_BATCH_BITS = 1 << 22

_CERTAIN_ZERO = ABSENT - 1


@dataclass(frozen=True)
class Decoded:
    """Decoded blocks, a row or element each. Only a core with `soft_output` gives `soft`."""

    bits: Bits
    half_iterations: NDArray[np.int64]
    check_met: NDArray[np.bool_]
    # The a-posteriori values, whose signs are the bits.
    soft: SoftBytes | None = field(default=None, kw_only=True)

    def rows(self, chosen: slice) -> "Decoded":
        soft = None if self.soft is None else self.soft[chosen]
        return Decoded(
            self.bits[chosen], self.half_iterations[chosen], self.check_met[chosen], soft=soft
        )


def batch_blocks(options: Options, k: int) -> int:
    """How many blocks the model decodes at a time. A caller that streams should do the same."""
    segments = max(options.cut(k, code).segments for code in options.all_codes)
    return max(1, min(_BATCH_SEGMENTS // segments, _BATCH_BITS // k))


def decode(
    options: Options,
    code: Code,
    k: int,
    soft: SoftBytes,
    *,
    half_iterations: int = 16,
    check: Check = Check.NONE,
    run_all: bool = False,
) -> Decoded:
    """Decode each row of `soft`, the bytes of one block as the port takes them.

    The code conv has no iterations: it ignores `half_iterations`, and reports none.
    """
    code.require_size(k)
    code.require_check(check)
    if soft.ndim != 2 or soft.shape[1] != code.length(k):
        raise RequestError(
            f"soft values have the shape {soft.shape}; K={k} needs rows of {code.length(k)}"
        )
    if isinstance(code, ConvCode):
        bits = decode_viterbi(code, k, soft, options.llr_bits)
        return Decoded(bits, np.zeros(len(bits), np.int64), np.zeros(len(bits), np.bool_))
    if not 1 <= half_iterations <= MOST_HALF_ITERATIONS:
        raise RequestError(
            f"{half_iterations} half-iterations: a block takes 1 to {MOST_HALF_ITERATIONS}"
        )
    blocks = len(soft)
    result = Decoded(
        np.empty((blocks, k), np.uint8),
        np.empty(blocks, np.int64),
        np.empty(blocks, np.bool_),
        soft=np.empty((blocks, k), np.int8) if options.soft_output else None,
    )
    size = batch_blocks(options, k)
    for first in range(0, blocks, size):
        batch = _Batch(options, code, k, soft[first : first + size])
        rows = np.arange(first, min(first + size, blocks))
        previous, repeats = None, np.zeros(len(rows), np.int64)
        for half in range(1, half_iterations + 1):
            batch.half_iterate()
            last = half == half_iterations
            if check == Check.NONE and not last:
                continue
            bits = batch.decisions()
            if check == Check.STABLE and previous is not None:
                repeats = np.where((bits == previous).all(axis=1), repeats + 1, 0)
            met = crc_holds(bits, check) if check in CRCS else batch.is_stable(repeats)
            done = last | (met & (not run_all))
            result.bits[rows[done]] = bits[done]
            result.half_iterations[rows[done]] = half
            result.check_met[rows[done]] = met[done]
            if result.soft is not None and done.any():
                result.soft[rows[done]] = batch.posteriors()[done]
            if done.all():
                break
            if done.any():
                batch.keep(np.flatnonzero(~done))
            rows, previous, repeats = rows[~done], bits[~done], repeats[~done]
    return result


class _Batch:
    """Blocks in the course of decoding. The block is the last axis of every array."""

    def __init__(self, options: Options, code: Code, k: int, soft: SoftBytes) -> None:
        widths, cut = Widths.of(options), options.cut(k, code)
        self._siso, self._widths = WindowSiso(widths, cut, options.boundary), widths
        # After the block's values come a known zero, for the padding, and what is absent.
        values = np.zeros((code.length(k) + 2, len(soft)), self._siso.dtype)
        values[:_CERTAIN_ZERO] = soft.clip(-widths.llr_max, widths.llr_max).T
        values[_CERTAIN_ZERO] = -widths.llr_max
        self._padding, outputs = cut.padding, widths.trellis.outputs
        padding = np.where(code.step_places(cut.padding, outputs) == ABSENT, ABSENT, _CERTAIN_ZERO)
        places = np.hstack([padding, code.places(k, outputs)])
        steps = np.arange(cut.padding + k).reshape(cut.segments, cut.segment).T

        # For each constituent decoder: the message bit of each step of each segment.
        self._orders = (steps, cut.with_padding(code.permutation(k))[steps])
        self._systematic = values[places[0, : steps.size, 0]]
        self._parities = [values[own.T[1:, steps]] for own in places]
        tails = (values[own[steps.size :].ravel()] for own in places)
        self._edges = [
            Edges(None if code.tail_biting else self._siso.tail_metrics(t)) for t in tails
        ]
        self._extrinsic = np.zeros_like(self._systematic)
        self._decisions = np.zeros(self._systematic.shape, np.uint8)
        self._halves, self._soft_output = 0, options.soft_output
        self._thresholds = thresholds(options.stable_min)

    def half_iterate(self) -> None:
        turn = self._halves % 2
        order = self._orders[turn]
        systematic = (self._systematic + self._extrinsic).take(order, axis=0)
        if self._widths.limits_sum:
            most = self._siso.dtype(self._widths.systematic_max)
            systematic.clip(-most, most, out=systematic)
        posterior = self._siso.run(systematic, self._parities[turn], self._edges[turn])
        self._extrinsic[order] = self._siso.extrinsic(posterior, systematic, self._halves)
        # Zero decides 1, or a block with no information would pass its CRC as all zeros.
        self._decisions[order] = posterior >= 0
        if self._soft_output:
            self._posteriors = np.empty(self._systematic.shape, np.int8)
            self._posteriors[order] = posterior.clip(-POSTERIOR_MAX, POSTERIOR_MAX)
        self._latest = posterior
        self._halves += 1

    def is_stable(self, repeats: NDArray[np.int64]) -> NDArray[np.bool_]:
        """The stop rule, for decisions that have been repeated so many times in a row."""
        if not (self._thresholds and repeats.any()):
            return repeats > 0
        least = np.abs(self._latest).min(axis=(0, 1))
        tiers = zip(REPEATS, self._thresholds, strict=True)
        return np.any([(repeats >= times) & (least >= floor) for times, floor in tiers], axis=0)

    def decisions(self) -> Bits:
        return self._decisions[self._padding :].T.copy()

    def posteriors(self) -> SoftBytes:
        """Those of the last half-iteration, with a row for each block that took part in it."""
        return self._posteriors[self._padding :].T

    def keep(self, blocks: NDArray[np.intp]) -> None:
        """Drop every block but these."""
        self._systematic = self._systematic.take(blocks, axis=-1)
        self._extrinsic = self._extrinsic.take(blocks, axis=-1)
        self._decisions = self._decisions.take(blocks, axis=-1)
        self._parities = [parities.take(blocks, axis=-1) for parities in self._parities]
        for edges in self._edges:
            edges.keep(blocks)
