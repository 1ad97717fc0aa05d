"""Channels: a modulation over white Gaussian noise, with or without Rayleigh fading."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from turbogen.sim.link.modulation import MODULATIONS, demap, modulate
from turbogen.sim.types import Bits
from turbogen.spec.errors import RequestError, listed

CHANNELS = ("awgn", "rayleigh")


def noise_variance(ebn0_db: float, k: int, length: int) -> float:
    """The noise on a signal of ±1, where `length` values carry `k` bits."""
    return length / (2 * k) * 10 ** (-ebn0_db / 10)


def awgn(sent: Bits, ebn0_db: float, k: int, rng: np.random.Generator) -> NDArray[np.float32]:
    """Bit 1 as +1 and bit 0 as −1, plus noise. Eb/N0 counts `k` bits against a row of `sent`."""
    received = rng.standard_normal(sent.shape, np.float32)
    received *= math.sqrt(noise_variance(ebn0_db, k, sent.shape[1]))
    received += 2 * sent.astype(np.int8) - 1
    return received


@dataclass(frozen=True)
class Channel:
    """A modulation, and "awgn" for no `fading` or "rayleigh".

    Rayleigh fading has a mean power of 1, is independent from symbol to symbol, and is known to
    the receiver.
    """

    modulation: str = "bpsk"
    fading: str = "awgn"

    def __post_init__(self) -> None:
        if self.modulation not in MODULATIONS:
            raise RequestError(f"--modulation {self.modulation} must be {listed(MODULATIONS)}")
        if self.fading not in CHANNELS:
            raise RequestError(f"--channel {self.fading} must be {listed(CHANNELS)}")

    def __str__(self) -> str:
        return f"{self.modulation} over {self.fading}"

    @property
    def symbol_bits(self) -> int:
        return MODULATIONS[self.modulation]

    def llrs(
        self, sent: Bits, ebn0_db: float, k: int, rng: np.random.Generator
    ) -> NDArray[np.float32]:
        """Each bit's true LLR in nats; positive means 1. Eb/N0 counts `k` bits against a row.

        Random bits fill a row's last symbol, and their energy is not counted.
        """
        (blocks, length), bits = sent.shape, self.symbol_bits
        symbols, axes = -(-length // bits), min(bits, 2)
        spare, fades = symbols * bits - length, 2 * symbols * (self.fading == "rayleigh")
        # One draw, so that a row does not depend on how many are drawn with it.
        drawn = rng.standard_normal((blocks, spare + fades + symbols * axes), np.float32)
        filling, fade, noise = np.hsplit(drawn, [spare, spare + fades])
        # The receiver undoes the phase, so I and Q are two real channels, here with noise of 1.
        gain = np.full((1, 1, 1), noise_variance(ebn0_db, k, length) ** -0.5, np.float32)
        if fades:
            gain = gain * np.sqrt((fade[:, ::2] ** 2 + fade[:, 1::2] ** 2) / 2)[..., None]
        labels = np.hstack([sent, filling > 0]).reshape(blocks, symbols, bits)
        received = gain * modulate(labels) + noise.reshape(blocks, symbols, axes)
        return demap(received, gain, bits).reshape(blocks, symbols * bits)[:, :length]


BPSK_AWGN = Channel()
