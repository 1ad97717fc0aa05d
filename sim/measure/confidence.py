"""95% confidence intervals of measured error rates, by Wilson's score method."""

import math
from statistics import NormalDist

from turbogen.sim.measure.error_rate import ErrorCount

_Z = NormalDist().inv_cdf(0.975)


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
    weight = _Z**2 / trials
    reach = math.sqrt(weight * rate * (1 - rate) + weight**2 / 4)
    low, high = ((rate + weight / 2 + sign * reach) / (1 + weight) for sign in (-1, 1))
    return (low if rate else 0.0), (high if rate < 1 else 1.0)
