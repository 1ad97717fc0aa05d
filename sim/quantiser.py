"""From soft values in any unit to the bytes that a core takes."""

import numpy as np
from numpy.typing import ArrayLike

from sim.types import Floats, SoftBytes
from spec.options import Options

_BYTE_MAX = 127

# By channel width: the levels that lose least at these two rates, with an extrinsic value one bit
# wider. A higher rate works at less noise, so that less headroom is needed above the signal.
_RATES = (1 / 3, 0.95)
_LEVELS = {
    2: (1.2, 1.8),
    3: (1.5, 3.0),
    4: (2.75, 5.0),
    5: (4.5, 10.0),
    6: (8.0, 16.0),
    7: (15.0, 30.0),
    8: (28.0, 56.0),
}
# The median magnitude of ±1 plus the noise at which a block of each rate just decodes.
_MEDIANS = (1.1, 1.0)


def best_level(llr_bits: int, rate: float = 1 / 3) -> float:
    """The value that a noiseless ±1 should have at the port."""
    return float(np.interp(rate, _RATES, _LEVELS[llr_bits]))


def core_level(options: Options, rate: float = 1 / 3) -> float:
    """`best_level` for a core: one whose extrinsic values are narrow needs a lower level."""
    return best_level(_useful_bits(options), rate)


def quantise(values: ArrayLike, scale: float) -> SoftBytes:
    """Multiply by `scale`, round, and saturate to ±127."""
    with np.errstate(over="ignore"):
        scaled = np.multiply(values, float(scale))
    return np.rint(scaled, out=scaled).clip(-_BYTE_MAX, _BYTE_MAX).astype(np.int8)


def auto_quantise(values: Floats, options: Options, k: int) -> SoftBytes:
    """Bring each row, a block in the port's order, to the core's best level.

    The signal's size is the median magnitude, which a few huge values do not move, of the values
    that are neither zero nor infinite. The number of zeros tells the rate.
    """
    ordered = np.sort(np.abs(values), axis=1)
    zeros = np.count_nonzero(ordered == 0, axis=1)
    finite = np.count_nonzero(ordered < np.inf, axis=1)
    middle = np.minimum((zeros + finite) // 2, values.shape[1] - 1)
    typical = np.where(finite > zeros, ordered[np.arange(len(values)), middle], 1)
    rates = k / np.maximum(values.shape[1] - zeros, 1)
    targets = np.multiply(_LEVELS[_useful_bits(options)], _MEDIANS)
    levels = np.interp(rates, _RATES, targets).astype(values.dtype)
    # Dividing first keeps the tiniest units within range.
    with np.errstate(over="ignore"):
        return quantise(values / typical[:, None] * levels[:, None], 1)


def _useful_bits(options: Options) -> int:
    return min(options.llr_bits, options.ext_bits - 1)
