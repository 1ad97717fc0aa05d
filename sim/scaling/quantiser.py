"""From soft values in any unit to the bytes that a core takes."""

from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike

from turbogen.sim.scaling.noise import estimate_noise, typical_magnitude
from turbogen.sim.types import Floats, SoftBytes
from turbogen.spec.kernel import units_per_nat
from turbogen.spec.options.options import Options

BYTE_MAX = 127

# By channel width: the levels that lose least at these rates, with an extrinsic value one bit
# wider. A higher rate works at less noise, so that less headroom is needed above the signal.
# A tail brings a short block of rate 1/3 down to 0.3.
LEVEL_RATES = (1 / 6, 0.3, 1 / 3, 0.95)
_LEVELS = {
    2: (0.7, 1.2, 1.2, 1.8),
    3: (1.0, 1.5, 1.5, 3.0),
    4: (1.8, 2.75, 2.75, 6.0),
    5: (3.0, 4.5, 4.5, 12.0),
    6: (5.5, 8.0, 8.0, 16.0),
    7: (10.0, 15.0, 15.0, 30.0),
    8: (18.0, 28.0, 28.0, 56.0),
}
# `--sum-max` over the level at rate 1/3. With less, clipped sums make an error floor.
_SUM_HEADROOM = 6.5
_LEAST_LEVEL = 1.5  # below it, rounding erases the signal
# The median magnitude of ±1 plus the noise at which a block of each rate just decodes.
_MEDIANS = (1.37, 1.1, 1.1, 1.0)


def core_level(options: Options, rate: float = 1 / 3) -> float:
    """The value that a noiseless ±1 should have at a max-log core's port."""
    return float(np.interp(rate, LEVEL_RATES, _core_levels(options)))


def _core_levels(options: Options) -> tuple[float, ...]:
    """Narrow extrinsic values, or a low limit on their sums, need a lower level."""
    *low_rates, high_rate = _LEVELS[_useful_bits(options)]
    most = max((options.sum_max or np.inf) / _SUM_HEADROOM, _LEAST_LEVEL)
    share = min(1, most / low_rates[-1])
    return (*(round(level * share, 2) for level in low_rates), high_rate)


def nat_level(options: Options) -> float:
    """The factor that brings LLRs in nats to the port, on any channel and at any rate."""
    if options.kernel == "log-map":
        return units_per_nat(options.llr_bits)
    return 2 ** (_useful_bits(options) / 2 - 2)


def takes_nats(options: Options) -> bool:
    """Whether `nat_level` applies. Any unit serves a max-log SISO, and an encoder has none."""
    return options.top == "decoder" or options.kernel == "log-map"


def lowest_rate(options: Options) -> Fraction:
    """That of the core's longest codeword, without its tail."""
    return Fraction(1, max(code.step_values for code in options.all_codes))


def channel_level(options: Options, variance: float, rate: float = 1 / 3) -> float:
    """The level for any core, where a signal of ±1 has noise of this variance.

    Max-log has a level for each rate. Log-map needs true LLRs; beyond a byte's, all are alike.
    """
    if options.kernel == "max-log":
        return core_level(options, rate)
    scale = 2 * units_per_nat(options.llr_bits)
    return scale / max(variance, scale / BYTE_MAX)


def quantise(values: ArrayLike, scale: float) -> SoftBytes:
    """Multiply by `scale`, round, and saturate to ±127."""
    with np.errstate(over="ignore"):
        scaled = np.multiply(values, float(scale))
    return _to_bytes(scaled)


def _to_bytes(scaled: Floats) -> SoftBytes:
    """Overwrites `scaled`, as fresh memory costs more than the arithmetic."""
    return np.rint(scaled, out=scaled).clip(-BYTE_MAX, BYTE_MAX, out=scaled).astype(np.int8)


def auto_quantise(
    values: Floats, options: Options, k: int, ordered: Floats | None = None
) -> SoftBytes:
    """Bring each row, a block in the port's order, to the core's best level for BPSK.

    The signal's size is the median magnitude, which a few huge values do not move, of the values
    that are neither zero nor infinite. The number of zeros tells the rate. For log-map, the
    result is true LLRs by an estimate of the row's noise. `ordered` has the sorted magnitudes.
    """
    if ordered is None:
        ordered = np.sort(np.abs(values), axis=1)
    return rescale(values, *auto_scale(ordered, options, k))


def auto_scale(ordered: Floats, options: Options, k: int) -> tuple[Floats, Floats]:
    """The sizes and levels with which `auto_quantise` rescales rows of these sorted magnitudes."""
    if options.kernel == "log-map":
        signal, snr = estimate_noise(ordered, k)
        return signal, 2 * units_per_nat(options.llr_bits) * snr
    rates = k / np.maximum(np.count_nonzero(ordered, axis=1), 1)
    targets = np.multiply(_core_levels(options), _MEDIANS)
    levels = np.interp(rates, LEVEL_RATES, targets).astype(ordered.dtype)
    return typical_magnitude(ordered), levels


def rescale(values: Floats, sizes: Floats, levels: Floats | float) -> SoftBytes:
    """Bytes in which each row's size is its level. Dividing first keeps tiny units in range."""
    with np.errstate(over="ignore"):
        scaled = values / sizes[:, None]
        scaled *= np.asarray(levels, scaled.dtype).reshape(-1, 1)
    return _to_bytes(scaled)


def _useful_bits(options: Options) -> int:
    return min(options.llr_bits, options.ext_bits - 1) if options.codes else options.llr_bits
