"""Detecting how a file's soft values are to be read: their sign, order, randomiser and offset.

A few messages are decoded under each reading. A result scores the log of how much likelier its
values are to be a codeword's than to be noise, so that noise speaks for no reading.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import product

import numpy as np

from turbogen.sim.link.automatic_scaling import decode_scaled
from turbogen.sim.link.sync_frames import derandomise
from turbogen.sim.link.transport import CodeBlock, Link
from turbogen.sim.model.crc import crc_bits
from turbogen.sim.model.decoder import Decoded, decode
from turbogen.sim.model.encoder import encode
from turbogen.sim.scaling.fit import Evidence, Magnitudes
from turbogen.sim.scaling.quantiser import auto_quantise
from turbogen.sim.types import Floats
from turbogen.spec.codes.ccsds import RANDOMISERS
from turbogen.spec.options.options import Options
from turbogen.spec.words import CRCS, Check

BYTE_MIDDLE = 128

_SAMPLED_BITS, _SAMPLED_MESSAGES = 1 << 15, 16
_CANDIDATES = 64  # messages, from which those are chosen
_QUICK_STRIDE = 4  # the quick check decodes one in so many of them
# A block is weighed as if it were just decodable, and as if it were so many times cleaner.
_GAINS = (1, 2, 4)
# In nats: the lead that another reading needs, and the score at which the given order and
# randomiser are beyond doubt.
_LEAD, _CERTAIN = 9, 100
_NEIGHBOURS = (*range(-8, 0), *range(1, 9))
_SIGNIFICANT = 4  # standard deviations by which one sign must prevail for an offset to be tried
# Where two readings decode alike, the sign is a likelier fault than wrapped bytes, and 128 a
# likelier middle than the mean.
_UNLIKELY_WEIGHT = 0.8


@dataclass(frozen=True)
class Reading:
    """What is done to the values of each message, in this order."""

    lengths: tuple[int, ...]  # of its transmissions
    wrapped: bool = False  # signed bytes were taken for unsigned ones, or the reverse
    middles: tuple[float, ...] = ()  # subtracted from each transmission
    negated: bool = False
    opposite: int | None = None  # a transmission whose sign differs from the others'
    planes: int = 1  # so many runs of values are interleaved
    randomiser: str = "off"

    @property
    def has_odd_middle(self) -> bool:
        return not set(self.middles) <= {0, BYTE_MIDDLE}

    def apply(self, values: Floats) -> Floats:
        if self.wrapped:
            values = np.where(values < 0, values + BYTE_MIDDLE, values - BYTE_MIDDLE)
        if self.middles:
            middles = np.repeat(self.middles, self.lengths).astype(values.dtype)
            values = values - middles * values.any(axis=1, keepdims=True)  # a dropout stays erased
        if self.negated:
            values = -values
        if self.opposite is not None:
            turns = np.repeat(np.arange(len(self.lengths)), self.lengths)
            values = np.where(turns == self.opposite, -values, values)
        values = values.reshape(len(values), self.planes, -1).swapaxes(1, 2).reshape(values.shape)
        return derandomise(values, self.randomiser)


def sample_messages(link: Link, rows: Callable[[int, int], Floats], count: int) -> Floats:
    """The messages to try, strongest first. A capture may be mostly noise, in any pattern, so they
    are drawn at random and then spread over the range of levels."""
    most = link.limit_batch(_CANDIDATES * len(link.blocks))
    drawn = np.random.default_rng(0).choice(count, min(most, count), replace=False)
    values = np.vstack([rows(n, n + 1) for n in drawn.tolist()])
    order = np.argsort(-np.quantile(np.abs(values), 0.75, axis=1, method="lower"), kind="stable")
    size = max(1, min(_SAMPLED_MESSAGES, _SAMPLED_BITS // link.blocks[-1].k, len(values)))
    return values[order[np.arange(size) * len(values) // size]]


def has_complements(link: Link) -> bool:
    """Whether the complement of every codeword is a codeword too."""
    return bool(encode(link.code, np.ones((1, link.blocks[-1].k), np.uint8)).all())


def find_reading(
    options: Options,
    link: Link,
    sample: Floats,
    given: Reading,
    check: Check,
    *,
    planar: bool,
    synchronised: bool,
) -> Reading:
    """`given`, unless `sample` decodes only under another reading.

    `planar` says that it was read as planar, and `synchronised` that markers gave its polarity.
    """
    check = check if check in CRCS else Check.NONE
    others = list(_other_readings(link, sample, given, planar, synchronised))
    if check not in CRCS and has_complements(link):  # only a CRC could tell the sign
        others = [o for o in others if o.negated == given.negated or o.opposite is not None]
    # Most files are right, which one attempt at a few messages shows. Only the sign can then be in
    # doubt, as the complement of a codeword is often near another.
    rivals = [o for o in others if (o.planes, o.randomiser) == (1, given.randomiser)]
    few = sample[::_QUICK_STRIDE]
    own, leads = _compare(options, link, few, check, given, rivals, retry=False)
    if own.sum() > _CERTAIN and ((leads.sum(axis=1) < -_LEAD) | ~leads.any(axis=1)).all():
        return given
    if not others:
        return given
    _, leads = _compare(options, link, sample, check, given, others, retry=True)
    best = int(leads.sum(axis=1).argmax())
    return others[best] if leads[best].sum() > _LEAD and leads[best].min() > -_LEAD else given


def _other_readings(
    link: Link, sample: Floats, given: Reading, planar: bool, synchronised: bool
) -> Iterator[Reading]:
    shifts = [given]
    peak = np.abs(sample).max()
    if BYTE_MIDDLE / 2 < peak <= BYTE_MIDDLE and np.array_equal(sample, np.rint(sample)):
        shifts.append(replace(given, wrapped=True))
    parts = np.hsplit(sample[sample.any(axis=1)], np.cumsum(given.lengths)[:-1])
    for middles in dict.fromkeys(zip(*map(_middles, parts), strict=True)):
        if any(middles):
            shifts.append(replace(given, middles=middles))
    orders = {1}
    if link.streams > 1 and not synchronised:
        orders.add(sample.shape[1] // link.streams if planar else link.streams)
    randomisers = RANDOMISERS if link.code.ccsds_frames else ["off"]
    for shift, flip, planes, randomiser in product(shifts, (False, True), orders, randomisers):
        other = replace(shift, negated=given.negated != flip, planes=planes, randomiser=randomiser)
        # Wrapping changes the signs, which the markers have then changed back.
        if other != given and (not synchronised or flip == other.wrapped):
            yield other
    turns = len(given.lengths)
    for opposite, flip in product(range(turns * (turns > 1)), (False, True)[: 1 + (turns > 2)]):
        yield replace(given, negated=given.negated != flip, opposite=opposite)


def _middles(values: Floats) -> tuple[float, float, float]:
    """Guesses at the values' offset: their mean (or 128, if that is near), the middle of their
    range, which serves messages of mostly zeros, and their median, which serves skewed values."""
    values = values[np.isfinite(values)].astype(float)
    if abs(np.sign(values).sum()) <= _SIGNIFICANT * math.sqrt(np.count_nonzero(values)):
        return 0, 0, 0
    peak = float(np.abs(values).max())
    mean, deviation = peak * float(np.mean(values / peak)), peak * np.std(values / peak)
    near = abs(mean - BYTE_MIDDLE) <= deviation < BYTE_MIDDLE * 2
    low, median, high = np.quantile(values / peak, (0.02, 0.5, 0.98)).tolist()
    return BYTE_MIDDLE if near else mean, (low + high) / 2 * peak, median * peak


def _compare(
    options: Options,
    link: Link,
    sample: Floats,
    check: Check,
    given: Reading,
    others: Sequence[Reading],
    *,
    retry: bool,
) -> tuple[Floats, Floats]:
    """The score of each message's last code block as `given`, and each other reading's lead."""
    block, shape = link.blocks[-1], (1 + len(others), len(sample))
    # An offset or a slow drift fits some codeword too, but no better than the local mean does.
    finite = np.nan_to_num(sample) / len(_NEIGHBOURS)
    drift = np.sum([np.roll(finite, shift, axis=1) for shift in _NEIGHBOURS], axis=0)
    values, drift = (
        np.vstack([link.combine(reading.apply(rows))[-1] for reading in (given, *others)])
        for rows in (sample, drift)
    )
    model = partial(decode, options, link.code, block.k, check=check)
    if retry:
        _, found = decode_scaled(options, block, values, model, check)
    else:
        found = model(block.mark_fillers(auto_quantise(values, options, block.k - block.fillers)))
    # Noise gives one of n blocks a score of ln n by chance.
    chance = 1 + math.log(len(sample))
    all_scores = np.maximum(_scores(block, values, drift, found, check) - chance, 0)
    own, scores = np.vsplit(all_scores.reshape(shape), [1])
    scores[[other.wrapped or other.has_odd_middle for other in others]] *= _UNLIKELY_WEIGHT
    # The same bits are no gain, and speak for `given` unless it fits them far worse.
    bits = found.bits.reshape(*shape, -1)
    same = (bits[1:] == bits[0]).all(axis=2)
    return own, np.where(same, np.minimum(scores - 2 * own, 0), scores - own)


def _scores(
    block: CodeBlock, values: Floats, drift: Floats, found: Decoded, check: Check
) -> Floats:
    """In nats: each result's evidence, beyond what the best of all messages gets from noise, and
    beyond that for the signs of the `drift`."""
    free_bits = block.k - block.fillers
    sizes = Magnitudes(np.sort(np.abs(values), axis=1), free_bits)
    units = [sizes.divided(sizes.units, gain) for gain in _GAINS]
    evidence, without_signal = (
        np.max([Evidence(values, unit, word).total() for unit in units], axis=0)
        for word in (encode(block.code, found.bits), (drift > 0).view(np.uint8))
    )
    if check in CRCS:
        evidence, free_bits = np.where(found.check_met, evidence, 0), free_bits - crc_bits(check)
    return evidence - np.maximum(without_signal, free_bits * math.log(2))
