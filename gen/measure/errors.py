"""Cached frame error rates, the Eb/N0 at which they reach 1e-2, and a core's loss there."""

import math
from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from turbogen.gen.measure.store import Store
from turbogen.gen.measure.trial import Trial
from turbogen.sim.link.channel import BPSK_AWGN, Channel
from turbogen.sim.link.source import Source
from turbogen.sim.link.transmission import Transmission
from turbogen.sim.model.encoder import encode
from turbogen.spec.cores.result_migrations import released_errors_key
from turbogen.spec.options.options import Options
from turbogen.spec.words import Check

TARGET_FER = 1e-2

# Blocks come in batches of about this many bits. Batch n has the seed n for every decoder.
_BATCH_BITS, _LARGEST_BATCH = 1 << 20, 2048
_BATCHES, _ENOUGH_ERRORS = 16, 50
# Where a search gives up. Short blocks of 256-QAM in fading need nearly 40 dB.
_HIGHEST_DB, _HIGHEST_LINK_DB = 20, 60

# These only decide where a search begins.
_GAP_DB = 1  # roughly what a long block needs above the capacity limit
_SAMPLE_VALUES = 1 << 16
_LEVELS = [tenths / 10 for tenths in range(-20, 400)]


class Errors(NamedTuple):
    blocks: int
    failed: int


class Decibels(NamedTuple):
    """An estimate, with its standard error."""

    value: float
    error: float

    def minus(self, other: "Decibels") -> "Decibels":
        """The error is on the safe side: it takes no credit for the noise that both have met."""
        return Decibels(self.value - other.value, math.hypot(self.error, other.error))

    def __str__(self) -> str:
        return f"{self.value:z.2f} ± {math.ceil(self.error * 100) / 100:.2f}"


@dataclass(frozen=True)
class MeasuredLink:
    """A transmission and its decoder: a core's model, which stops on the CRC.

    Without `options`, the decoder is the yardstick, the floating-point reference.
    """

    store: Store
    options: Options | None
    transmission: Transmission
    half_iterations: int = 16
    channel: Channel = BPSK_AWGN

    def errors(self, ebn0_db: float, batches: int = _BATCHES, enough: float = math.inf) -> Errors:
        """Count over `batches` batches, or until `enough` blocks have failed."""
        blocks = failed = 0
        for seed in range(batches):
            batch = self._batch(ebn0_db, seed)
            blocks, failed = blocks + batch.blocks, failed + batch.failed
            if failed >= enough:
                break
        return Errors(blocks, failed)

    def crossing(self, near_db: float) -> Decibels | None:
        """The Eb/N0 at FER 1e-2, if it is ever reached. The search begins at `near_db`."""
        # A curve steepens with the root of K. Over this step it falls about threefold.
        step = max(1, round(math.sqrt(6144 / self.transmission.k))) / 20
        if self.channel.fading != "awgn":  # which flattens it
            step *= 2
        return find_crossing(
            lambda ebn0_db: self.errors(ebn0_db, batches=1),
            lambda ebn0_db: self.errors(ebn0_db, enough=_ENOUGH_ERRORS),
            near_db,
            step,
            _HIGHEST_DB if self.channel == BPSK_AWGN else _HIGHEST_LINK_DB,
        )

    def _batch(self, ebn0_db: float, seed: int) -> Errors:
        sent = self.transmission
        blocks = min(_BATCH_BITS // sent.k, _LARGEST_BATCH)
        trial = Trial(
            self.options, sent, self.channel, ebn0_db, seed, self.half_iterations, Check.CRC24A
        )

        def measure() -> dict[str, int]:
            if seed == 0:
                decoder = "model" if self.options else "yardstick"
                self.store.announce(f"counting the {decoder}'s errors, K={sent.k}, {ebn0_db:g} dB")
            count = trial.count(blocks)
            return Errors(count.blocks, count.block_errors)._asdict()

        key = {**trial.key(), "blocks": blocks}
        released = released_errors_key(key, self.options, sent.code, sent.order)
        return Errors(**self.store.keep("errors", key, measure, released))


def find_crossing(
    rough_count: Callable[[float], Errors],
    count: Callable[[float], Errors],
    near_db: float,
    step: float,
    highest_db: float = _HIGHEST_DB,
) -> Decibels | None:
    """Interpolate log FER between the two multiples of `step` that enclose the target.

    `rough_count` is a cheap `count`, which only has to find the neighbourhood.
    """

    def level(index: int) -> float:
        return round(index * step, 6)

    def is_above(errors: Errors) -> bool:
        return errors.failed > TARGET_FER * errors.blocks

    highest = round(highest_db / step)
    low = _last_true(
        lambda n: n < highest and is_above(rough_count(level(n))), round(near_db / step)
    )
    while not is_above(count(level(low))):
        low -= 1
    while is_above(count(level(low + 1))):
        low += 1
        if low >= highest:
            return None

    worse, better = count(level(low)), count(level(low + 1))
    # No error at all has no logarithm, and counts as half of one.
    fewer = max(better.failed, 0.5)
    fall = math.log(worse.failed / worse.blocks * better.blocks / fewer)
    share = math.log(worse.failed / worse.blocks / TARGET_FER) / fall
    # The logarithm of a count of n errors has the variance 1/n.
    error = math.sqrt((1 - share) ** 2 / worse.failed + share**2 / fewer) / fall
    return Decibels(level(low) + share * step, error * step)


def _last_true(holds: Callable[[int], bool], start: int) -> int:
    """Where `holds` turns false: stride away from `start` ever faster, then bisect."""
    low, high, stride = start, start + 1, 1
    while not holds(low):
        low, high, stride = low - stride, low, 2 * stride
    while holds(high):
        low, high, stride = high, high + stride, 2 * stride
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if holds(middle) else (low, middle)
    return low


class Loss(NamedTuple):
    """Implementation loss, from each Eb/N0 at FER 1e-2. None is a decoder that never gets there."""

    core: Decibels | None
    yardstick: Decibels | None

    @property
    def loss(self) -> Decibels | None:
        return self.core and self.yardstick and self.core.minus(self.yardstick)


def kept_loss(
    store: Store,
    options: Options,
    sent: Transmission,
    half_iterations: int,
    channel: Channel = BPSK_AWGN,
) -> Loss:
    near_db = capacity_limit(sent, channel) + _GAP_DB
    yardstick = MeasuredLink(store, None, sent, half_iterations, channel).crossing(near_db)
    core = MeasuredLink(store, options, sent, half_iterations, channel)
    return Loss(core.crossing(yardstick.value if yardstick else near_db), yardstick)


def capacity_limit(sent: Transmission, channel: Channel) -> float:
    """An estimate of the Eb/N0 at which a block's LLRs hold K bits of information."""
    coded = encode(sent.code, Source(0, sent.k).messages(-(-_SAMPLE_VALUES // sent.length)))
    bits, signs = sent.send(coded), np.where(coded, 1, -1)

    def suffices(ebn0_db: float) -> bool:
        llrs = sent.recover(channel.llrs(bits, ebn0_db, sent.k, np.random.default_rng(0)))
        information = 1 - np.logaddexp(0, -signs * llrs) / np.log(2)
        return bool(information.sum() >= sent.k * len(coded))

    return _LEVELS[bisect_left(_LEVELS, True, hi=len(_LEVELS) - 1, key=suffices)]
