"""Finding how a file's soft values are meant: their sign, order, randomiser and middle.

A few messages are decoded under each reading. A result scores the log of how much likelier its
values are to be a codeword's than to be noise, so that noise speaks for no reading.
"""

import math
from collections.abc import Iterator, Sequence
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
_GLANCED = 4  # one in so many of them
# A block is weighed as if it were just decodable, and as if it were so many times cleaner.
_GAINS = (1, 2, 4)
# In nats: what a block's score loses, so that those of noise do not add up; the lead that another
# reading needs; and the score at which the given order and randomiser are beyond doubt.
_CHANCE, _LEAD, _CERTAIN = 3, 15, 100
# Clean bytes of the other sign decode when wrapped too, and the sign is the likelier fault.
_WRAPPED_WEIGHT = 0.8


@dataclass(frozen=True)
class Reading:
    """What is done to the values of each message, in this order."""

    wrapped: bool = False  # signed bytes were taken for unsigned ones, or the reverse
    middle: float = 0  # is subtracted
    negated: bool = False
    planes: int = 1  # so many runs of values are interleaved
    randomiser: str = "off"

    def apply(self, values: Floats) -> Floats:
        if self.wrapped:
            values = np.where(values < 0, values + BYTE_MIDDLE, values - BYTE_MIDDLE)
        if self.middle:
            values = values - self.middle
        if self.negated:
            values = -values
        values = values.reshape(len(values), self.planes, -1).swapaxes(1, 2).reshape(values.shape)
        return derandomise(values, self.randomiser)


def sampled_messages(link: Link, count: int) -> list[int]:
    """Which of a file's messages are tried. They are spread, as a capture may open with noise."""
    most = min(_SAMPLED_MESSAGES, _SAMPLED_BITS // link.blocks[-1].k, count)
    most = link.limit_batch(most * len(link.blocks))
    return [(2 * n + 1) * count // (2 * most) for n in range(most)]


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
    if check not in CRCS and encode(link.code, np.ones((1, link.blocks[-1].k), np.uint8)).all():
        # The complement of every codeword is one too, so only a CRC could tell the sign.
        others = [other for other in others if other.negated == given.negated]
    # Most files are right, which one attempt at a few messages shows. Only the sign can then be in
    # doubt, as the complement of a codeword is often near another.
    rivals = [o for o in others if (o.planes, o.randomiser) == (1, given.randomiser)]
    own, leads = _compare(options, link, sample[::_GLANCED], check, given, rivals, retry=False)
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
    if sample.min() >= 0 and 0 < peak < math.inf:
        shifts.append(replace(given, middle=float(peak * np.mean(sample / peak))))
    orders = {1}
    if link.streams > 1 and not synchronised:
        orders.add(sample.shape[1] // link.streams if planar else link.streams)
    randomisers = RANDOMISERS if link.code.ccsds_frames else ["off"]
    for shift, flip, planes, randomiser in product(shifts, (False, True), orders, randomisers):
        other = replace(shift, negated=given.negated != flip, planes=planes, randomiser=randomiser)
        # Wrapping changes the signs, which the markers have then changed back.
        if other != given and (not synchronised or flip == other.wrapped):
            yield other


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
    values = np.vstack([link.combine(reading.apply(sample))[-1] for reading in (given, *others)])
    model = partial(decode, options, link.code, block.k, check=check)
    if retry:
        _, found = decode_scaled(options, block, values, model, check)
    else:
        found = model(block.mark_fillers(auto_quantise(values, options, block.k - block.fillers)))
    all_scores, bits = _scores(block, values, found, check), found.bits.reshape(*shape, -1)
    own, scores = np.vsplit(all_scores.reshape(shape), [1])
    if sample.min() >= 0 and sample.min() != sample.max():
        own[:] = 0  # unsigned values look like a codeword of one sign, whatever they hold
    scores[[other.wrapped for other in others]] *= _WRAPPED_WEIGHT
    scores[~bits[1:].any(axis=2)] = 0  # a constant gives zeros, which meet LTE's CRCs
    return own, np.where((bits[1:] == bits[0]).all(axis=2), 0, scores - own)


def _scores(block: CodeBlock, values: Floats, found: Decoded, check: Check) -> Floats:
    """In nats: each result's evidence, beyond what the best of all messages gets from noise."""
    free_bits = block.k - block.fillers
    sizes = Magnitudes(np.sort(np.abs(values), axis=1), free_bits)
    codewords = encode(block.code, found.bits)
    evidence = np.max(
        [Evidence(values, sizes.divided(sizes.units, gain), codewords).total() for gain in _GAINS],
        axis=0,
    )
    if check in CRCS:
        evidence = np.where(found.check_met, evidence + crc_bits(check) * math.log(2), 0)
    return np.maximum(evidence - free_bits * math.log(2) - _CHANCE, 0)
