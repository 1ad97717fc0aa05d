"""Turbo equalisation: an equaliser and the SISO alone trade extrinsic values.

    message → encoder → interleaver → BPSK → echoes and noise
                                                  ↓
    decisions ← SISO ⇄ interleaver ⇄ equaliser ←──┘

The equaliser is floating point. The SISO is the bit-exact model of ``--preset lee --top siso``, or
with --rtl its Verilog. Run ``python examples/turbo_equaliser.py --help``.
"""

import argparse
from collections.abc import Callable, Iterator
from functools import partial
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from numpy.typing import NDArray

import turbogen

Array = NDArray[Any]

# A channel with a spectral null, which no equaliser can undo by itself. Its energy is 1.
TAPS = np.array([1, 2, 1]) / np.sqrt(6)
TAIL_STEPS = 3
# The core's scale for true LLRs, as its summary and core.json give it.
UNITS_PER_NAT = 4


def encode(messages: Array) -> Array:
    """LTE's constituent encoder and its tail. The axes are block, step, and input or parity."""
    blocks, k = messages.shape
    newest, middle, oldest = np.zeros((3, blocks), int)
    steps = []
    for step in range(k + TAIL_STEPS):
        feedback = middle ^ oldest
        bit = messages[:, step] if step < k else feedback
        entering = bit ^ feedback
        steps.append([bit, entering ^ newest ^ oldest])
        newest, middle, oldest = entering, newest, middle
    return np.array(steps).transpose(2, 0, 1)


def transmit(bits: Array, variance: float, rng: np.random.Generator) -> Array:
    """Bit 1 as +1 and bit 0 as −1, through the channel, which has carried zeros before."""
    symbols = np.pad(2.0 * bits - 1, ((0, 0), (len(TAPS) - 1, 0)), constant_values=-1)
    echoed = np.array([np.convolve(row, TAPS, "valid") for row in symbols])
    return echoed + rng.normal(0, np.sqrt(variance), echoed.shape)


def equalise(received: Array, apriori: Array, variance: float) -> Array:
    """Each bit's extrinsic LLR in nats, by log-MAP over the channel's own trellis."""
    blocks, length = received.shape
    states = 1 << len(TAPS) - 1
    # A branch is the last few bits sent, with the newest in bit 0.
    branches = np.arange(2 * states)
    source, target, newest = branches >> 1, branches % states, branches & 1
    levels = (2.0 * (branches[:, None] >> np.arange(len(TAPS)) & 1) - 1) @ TAPS
    gamma = newest * apriori.T[..., None] - (received.T[..., None] - levels) ** 2 / (2 * variance)

    alpha, beta = np.zeros((2, length + 1, blocks, states))
    alpha[0, :, 1:] = -np.inf
    for n in range(length):
        paths = alpha[n][:, source] + gamma[n]
        alpha[n + 1] = np.logaddexp(paths[:, :states], paths[:, states:])
    for n in reversed(range(length)):
        paths = gamma[n] + beta[n + 1][:, target]
        beta[n] = np.logaddexp(paths[:, ::2], paths[:, 1::2])
    paths = alpha[:-1][..., source] + gamma + beta[1:][..., target]
    zero, one = (np.logaddexp.reduce(paths[..., bit::2], axis=-1) for bit in (0, 1))
    return (one - zero).T - apriori


def error_rates(
    siso: Callable[[Array], Array], *, k: int, blocks: int, ebn0_db: float, iterations: int
) -> Iterator[float]:
    """The message's bit error rate after each iteration."""
    rng = np.random.default_rng(0)
    messages = rng.integers(0, 2, (blocks, k))
    coded = encode(messages)
    order = rng.permutation(coded[0].size)
    variance = len(order) / (2 * k) * 10 ** (-ebn0_db / 10)
    received = transmit(coded.reshape(blocks, -1)[:, order], variance, rng)

    apriori = np.zeros(received.shape)
    for _ in range(iterations):
        nats = equalise(received, apriori, variance)[:, np.argsort(order)].reshape(coded.shape)
        soft = np.rint(UNITS_PER_NAT * nats).clip(-127, 127).astype(int)
        extrinsic = siso(soft)
        apriori = extrinsic.reshape(blocks, -1)[:, order] / UNITS_PER_NAT
        decisions = (soft + extrinsic)[:, :k, 0] >= 0
        yield float(np.mean(decisions != messages))


def main() -> None:
    parser = argparse.ArgumentParser(description="Bit error rate of a turbo equaliser.")
    parser.add_argument("--k", type=int, default=1024, help="message bits in a block (1024)")
    parser.add_argument("--blocks", type=int, default=50, help="blocks to send (50)")
    parser.add_argument("--ebn0", type=float, default=4.0, help="Eb/N0 in dB (4)")
    parser.add_argument("--iterations", type=int, default=6, help="iterations to run (6)")
    parser.add_argument("--rtl", action="store_true", help="simulate the Verilog, not the model")
    flags = parser.parse_args()
    if min(flags.k, flags.blocks, flags.iterations) < 1:
        parser.error("--k, --blocks and --iterations must be 1 or more")

    options = turbogen.resolve("lee", top="siso")
    with TemporaryDirectory() as folder:
        core = turbogen.emit_core(options, folder) if flags.rtl else options
        engine = "rtl" if flags.rtl else "model"
        siso = partial(turbogen.extrinsic, core, terminated=True, engine=engine)
        rates = error_rates(
            siso, k=flags.k, blocks=flags.blocks, ebn0_db=flags.ebn0, iterations=flags.iterations
        )
        try:
            for iteration, rate in enumerate(rates, start=1):
                print(f"iteration {iteration}: BER {rate:.2e}")
        except turbogen.RequestError as error:
            parser.error(str(error))


if __name__ == "__main__":
    main()
