"""Gray-mapped BPSK to 256-QAM, as in LTE, and their exact LLRs.

A symbol's even bits choose its I, and its odd bits its Q. BPSK has one axis. A symbol's mean energy
is its number of bits.
"""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from turbogen.sim.types import Bits

MODULATIONS = {"bpsk": 1, "qpsk": 2, "16qam": 4, "64qam": 6, "256qam": 8}  # the bits of a symbol

_CHUNK = 1 << 13  # of received values, so that their metrics stay in the processor's cache
_LEAST_EXPONENT = -60  # anything less adds nothing to a sum of 1 or more, and denormals are slow

Singles = NDArray[np.float32]


def modulate(labels: Bits) -> Singles:
    """The last axis holds a symbol's bits, and becomes its I and Q."""
    axes = min(labels.shape[-1], 2)
    index = labels[..., :axes]
    for first in range(axes, labels.shape[-1], axes):
        index = 2 * index + labels[..., first : first + axes]
    return _amplitudes(labels.shape[-1] // axes).take(index)


def demap(received: Singles, gain: Singles, symbol_bits: int) -> Singles:
    """The LLRs of symbols that arrive as `gain` times `modulate`'s, plus noise of variance 1."""
    if symbol_bits <= 2:
        return -2 * gain * received
    values, gains = received.ravel(), np.broadcast_to(gain, received.shape).ravel()
    llrs = np.empty((symbol_bits // 2, len(values)), np.float32)
    for first in range(0, len(values), _CHUNK):
        own = slice(first, first + _CHUNK)
        llrs[:, own] = _axis_llrs(values[own], gains[own], len(llrs))
    by_symbol = llrs.reshape(len(llrs), -1, 2).swapaxes(0, 1)
    return by_symbol.reshape(*received.shape[:-1], symbol_bits)


def _axis_llrs(values: Singles, gains: Singles, bits: int) -> list[Singles]:
    metrics = -0.5 * (values - _amplitudes(bits)[:, None] * gains) ** 2
    llrs = []
    for bit in range(bits):
        halves = metrics.reshape(1 << bit, 2, -1, len(values))
        # Each half is summed relative to its own best, so that neither sum can underflow.
        best = halves.max(axis=(0, 2))
        terms = np.maximum(halves - best[:, None], _LEAST_EXPONENT)
        sums = np.exp(terms, out=terms).sum(axis=(0, 2))
        llrs.append(best[1] - best[0] + np.log(sums[1] / sums[0]))
    return llrs


@cache
def _amplitudes(bits: int) -> Singles:
    """One axis's amplitude for each label, whose first bit is the most significant."""
    levels = np.zeros(1)
    for bit in range(bits):
        levels = np.concatenate([2**bit - levels, levels - 2**bit])
    return (levels * np.sqrt(bits / np.mean(levels**2))).astype(np.float32)
