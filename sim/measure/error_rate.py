"""Monte Carlo error rates of a core's model, or of the yardstick: the floating-point reference."""

import math
import operator
from dataclasses import astuple, dataclass
from statistics import NormalDist

import numpy as np

from turbogen.sim.link.channel import BPSK_AWGN, Channel, noise_variance
from turbogen.sim.link.front_end import FrontEnd
from turbogen.sim.link.source import Source
from turbogen.sim.link.transmission import Transmission
from turbogen.sim.measure.yardstick import decode_float
from turbogen.sim.model.decoder import batch_blocks, decode
from turbogen.sim.model.encoder import encode
from turbogen.sim.scaling.quantiser import channel_level, nat_level, quantise
from turbogen.sim.types import Floats, SoftBytes
from turbogen.spec.codes.conv import ConvCode
from turbogen.spec.options.options import Options
from turbogen.spec.words import Check

# Part of the key of cached counts. Raise it when the same request would give other counts: for a
# change to the source, the channel, the yardstick or `count_errors`. A core's arithmetic and
# its input level have their own places in the key.
METHOD = 1

_YARDSTICK_BLOCKS = 2048

_Z = NormalDist().inv_cdf(0.975)


@dataclass
class ErrorCount:
    """The errors in some blocks of `k` bits. Counts can be added."""

    k: int
    blocks: int = 0
    block_errors: int = 0
    bit_errors: int = 0
    half_iterations: int = 0  # of all the blocks together
    squared_bit_errors: int = 0  # the sum of each block's, which tells how they cluster

    def __add__(self, other: "ErrorCount") -> "ErrorCount":
        return ErrorCount(self.k, *map(operator.add, astuple(self)[1:], astuple(other)[1:]))

    @property
    def fer(self) -> float:
        return self.block_errors / self.blocks

    @property
    def ber(self) -> float:
        return self.bit_errors / (self.blocks * self.k)

    @property
    def mean_iterations(self) -> float:
        return self.half_iterations / (2 * self.blocks)


def count_errors(
    options: Options | None,
    transmission: Transmission,
    ebn0_db: float,
    blocks: int,
    *,
    channel: Channel = BPSK_AWGN,
    seed: int = 0,
    stream: int = 0,
    half_iterations: int = 16,
    check: Check = Check.NONE,
) -> ErrorCount:
    """Send random blocks to the model of a core, at its best level, or with None to the yardstick.

    Except for max-log on BPSK over AWGN, a core gets true LLRs at its factor for nats. For one
    seed and K, every decoder meets the same messages and noise. The yardstick never stops early.
    """
    code, k = transmission.code, transmission.k
    source, count = Source(seed, k, stream), ErrorCount(k)
    size = transmission.limit_batch(batch_blocks(options, k) if options else _YARDSTICK_BLOCKS)
    while count.blocks < blocks:
        messages = source.messages(min(size, blocks - count.blocks), check)
        sent = transmission.send(encode(code, messages))
        received = source.receive(sent, ebn0_db, channel)
        if options is None:
            values = transmission.recover(received)
            bits = decode_float(code, k, values, half_iterations=half_iterations)
            if not isinstance(code, ConvCode):
                count.half_iterations += half_iterations * len(messages)
        else:
            level = input_level(options, transmission, channel, ebn0_db)
            soft = _codewords(options, transmission, received, level)
            decoded = decode(options, code, k, soft, half_iterations=half_iterations, check=check)
            bits = decoded.bits
            count.half_iterations += int(decoded.half_iterations.sum())
        wrong = np.count_nonzero(bits != messages, axis=1)
        count.blocks += len(messages)
        count.block_errors += int(np.count_nonzero(wrong))
        count.bit_errors += int(wrong.sum())
        count.squared_bit_errors += int(wrong @ wrong)
    return count


def _codewords(
    options: Options, transmission: Transmission, received: Floats, level: float
) -> SoftBytes:
    """What a core's decoder is given. One with rate matching adds bytes, and not floats."""
    if not options.rate_matching:
        return quantise(transmission.recover(received), level)
    front = FrontEnd.of(options, transmission.parts or [transmission])
    return front.codewords(quantise(front.as_sent(received), level * 2**front.shift))


def input_level(
    options: Options, transmission: Transmission, channel: Channel, ebn0_db: float
) -> float:
    """The factor for received values whose repeats are summed."""
    if channel != BPSK_AWGN:
        return nat_level(options)
    # A sum of ±1 gets the level that their mean would have.
    variance = noise_variance(ebn0_db, transmission.k, transmission.length) / transmission.repeats
    return channel_level(options, variance, transmission.rate) / transmission.repeats


def fer_interval(count: ErrorCount) -> tuple[float, float]:
    return _wilson(count.fer, count.blocks)


def ber_interval(count: ErrorCount) -> tuple[float, float]:
    """Wrong bits come in bursts, so blocks are the independent trials, and not bits.

    The interval is that of as many independent bits as would vary as much (Kish's effective size).
    """
    if count.block_errors < 2:
        # Nothing tells yet how bursts vary, but a block has no more wrong bits than bits.
        return _wilson(count.ber, count.blocks)
    spread = count.squared_bit_errors - count.bit_errors**2 / count.blocks
    binomial = count.k * count.ber * (1 - count.ber)
    clustering = max(1, spread / (count.blocks - 1) / binomial) if binomial else count.k
    # The spread is itself estimated from the failed blocks, which matters when they are few.
    widening = (count.block_errors + 3) / (count.block_errors - 1)
    return _wilson(count.ber, count.blocks * count.k / min(clustering * widening, count.k))


def _wilson(rate: float, trials: float) -> tuple[float, float]:
    """The 95% confidence interval of a rate, by Wilson's score method."""
    weight = _Z**2 / trials
    reach = math.sqrt(weight * rate * (1 - rate) + weight**2 / 4)
    low, high = ((rate + weight / 2 + sign * reach) / (1 + weight) for sign in (-1, 1))
    return (low if rate else 0.0), (high if rate < 1 else 1.0)
