"""BPSK over additive white Gaussian noise."""

import math

import numpy as np
from numpy.typing import NDArray

from sim.types import Bits


def noise_variance(ebn0_db: float, k: int, length: int) -> float:
    """The noise on a signal of ±1, where `length` values carry `k` bits."""
    return length / (2 * k) * 10 ** (-ebn0_db / 10)


def awgn(sent: Bits, ebn0_db: float, k: int, rng: np.random.Generator) -> NDArray[np.float32]:
    """Bit 1 as +1 and bit 0 as −1, plus noise. Eb/N0 counts `k` bits against a row of `sent`."""
    received = rng.standard_normal(sent.shape, np.float32)
    received *= math.sqrt(noise_variance(ebn0_db, k, sent.shape[1]))
    received += 2 * sent.astype(np.int8) - 1
    return received
