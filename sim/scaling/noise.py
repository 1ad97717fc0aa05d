"""How noisy a received block is, which `log-map` must know. Nothing depends on the block's unit.

An SNR here is signal power over noise variance, for one value of BPSK in Gaussian noise.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from turbogen.sim.types import Floats

# By code rate, the Eb/N0 in dB below which hardly a block decodes, whatever its scale.
_RATES = (1 / 6, 0.3, 1 / 3, 1 / 2, 3 / 4, 0.95)
_THRESHOLDS_DB = (-0.5, 0.0, 0.0, 0.7, 2.2, 4.5)
# The candidates, in dB above that. A cleaner block decodes at the last one's scale too, and its
# values keep their differences, which saturation would flatten.
_CANDIDATES_DB = np.linspace(0, 4, 41)

# Values beyond this many medians are not noise: for noise alone that is four deviations.
_OUTLIER = 6
# A block's `_flatness` has about this variance, times the number of its values.
_FLATNESS_VARIANCE = 0.1


class Noise(NamedTuple):
    """One element a block."""

    signal: Floats  # the magnitude of a noiseless value, in the block's unit
    snr: Floats


def estimate_noise(ordered: Floats, k: int) -> Noise:
    """Estimate each row's signal and noise from its sorted magnitudes. It carries `k` bits.

    Where turbo codes work, a few hundred values say little of the noise. So each plausible SNR is
    weighed by its likelihood: a long block gets its own, and a short one the middle of the range.
    """
    typical = typical_magnitude(ordered)
    with np.errstate(over="ignore"):
        sizes = np.minimum(ordered / typical[:, None], _OUTLIER)
    kept = (sizes > 0) & (sizes < _OUTLIER)
    sizes *= kept
    rounded = _rounded_to_zero(ordered, typical)
    count = np.count_nonzero(kept, axis=1) + rounded
    first = np.where(count, sizes.sum(axis=1, dtype=float) / np.maximum(count, 1), 1)
    second = np.where(count, np.square(sizes).sum(axis=1, dtype=float) / np.maximum(count, 1), 1)

    sent = np.count_nonzero(ordered, axis=1) + rounded
    rates = np.clip(k / np.maximum(sent, 1), _RATES[0], _RATES[-1])
    lowest_db = np.interp(rates, _RATES, _THRESHOLDS_DB) + 10 * np.log10(2 * rates)
    candidates_db = lowest_db[:, None] + _CANDIDATES_DB
    gaps = np.interp(candidates_db, _TABLE_DB, _TABLE) - (first**2 / second)[:, None]
    misfits = count[:, None] * gaps**2 / (2 * _FLATNESS_VARIANCE)
    weights = np.exp(misfits.min(axis=1, keepdims=True) - misfits)
    snr = 10 ** (np.average(candidates_db, axis=1, weights=weights) / 10)
    return Noise(typical * np.sqrt(second * snr / (1 + snr)), snr)


def typical_magnitude(ordered: Floats) -> Floats:
    """The median of each sorted row's magnitudes that are neither zero nor infinite, or else 1."""
    zeros = np.count_nonzero(ordered == 0, axis=1)
    finite = np.count_nonzero(ordered < np.inf, axis=1)
    middle = np.minimum((zeros + finite) // 2, ordered.shape[1] - 1)
    return np.where(finite > zeros, ordered[np.arange(len(ordered)), middle], 1)


def _rounded_to_zero(ordered: Floats, typical: Floats) -> NDArray[np.intp]:
    """How many zeros were received, not punctured: about as many as of +1, among integers."""
    zeros = np.count_nonzero(ordered == 0, axis=1)
    smallest = ordered[np.arange(len(ordered)), np.minimum(zeros, ordered.shape[1] - 1)]
    neighbours = np.count_nonzero(ordered == smallest[:, None], axis=1) // 2
    return np.where((smallest > 0) & (smallest < typical), np.minimum(zeros, neighbours), 0)


def _flatness(snr: float) -> float:
    """The squared mean magnitude over the mean square: 2/π for noise alone, and 1 with none."""
    signal = math.sqrt(snr)
    mean = math.sqrt(2 / math.pi) * math.exp(-snr / 2) + signal * math.erf(signal / math.sqrt(2))
    return mean**2 / (1 + snr)


_TABLE_DB = np.linspace(-6, 15, 211)
_TABLE = np.array([_flatness(10 ** (db / 10)) for db in _TABLE_DB])
