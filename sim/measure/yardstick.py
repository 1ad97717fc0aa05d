"""The floating-point reference decoder, or yardstick, against which a core's loss is measured.

It is unwindowed max-log-MAP (Wong et al., eq. 2 to 5, at radix 2) with extrinsic values scaled by
0.75; for conv, a Viterbi decoder with a full trace-back. It shares no code with the model.
"""

import numpy as np
from numpy.typing import NDArray

from turbogen.sim.types import Bits, Floats
from turbogen.spec.codes.code import Code
from turbogen.spec.codes.conv import ConvCode
from turbogen.spec.codes.trellis import Trellis

EXTRINSIC_FACTOR = 0.75

# A tail-biting block is decoded with this many steps of its other end on either side.
_WRAP = 96
_BATCH_BITS = 1 << 21
_VITERBI_STEPS = 1 << 17


def decode_float(code: Code, k: int, soft: Floats, *, half_iterations: int = 16) -> Bits:
    """The message of each row of `soft`: finite values in the port's order, in any unit.

    A turbo code is decoded in single precision, unless `soft` is wider.
    """
    if isinstance(code, ConvCode):
        parts = np.array_split(soft, -(-len(soft) // max(1, _VITERBI_STEPS // (k + 256))))
        return np.vstack([_likeliest(code.trellis, part)[:, :k] for part in parts])
    size = max(1, _BATCH_BITS // k)
    batches = (soft[first : first + size] for first in range(0, len(soft), size))
    return np.vstack([_decode_batch(code, k, batch, half_iterations) for batch in batches])


def _likeliest(trellis: Trellis, soft: Floats) -> Bits:
    """The bits that enter the register on the best path from state zero to state zero."""
    source, _, label = np.array(trellis.branches()).T
    sent = (label >> np.arange(trellis.outputs)[:, None] & 1).astype(np.float64)
    metrics = np.full((len(soft), trellis.states), -np.inf)
    metrics[:, 0] = 0
    choices = []
    for values in np.hsplit(soft, soft.shape[1] // trellis.outputs):
        sums = metrics[:, source] + values @ sent
        choices.append(sums[:, 1::2] > sums[:, ::2])
        metrics = np.maximum(sums[:, ::2], sums[:, 1::2])
    state, bits = np.zeros(len(soft), np.int64), []
    for chosen in reversed(choices):
        bits.append(state >> trellis.memory - 1)
        state = source[2 * state + chosen[np.arange(len(soft)), state]]
    return np.column_stack(bits[::-1]).astype(np.uint8)


def _decode_batch(code: Code, k: int, soft: Floats, half_iterations: int) -> Bits:
    # What is absent from the codeword reads a last row of zeros.
    floats = soft.T.astype(np.result_type(soft.dtype, np.float32))
    values = np.pad(floats, ((0, 1), (0, 0))).take(code.places(k), axis=0)
    received, parities, tails = values[0, :k, 0], values[:, :k, 1:], values[:, k:]
    orders = (np.arange(k), code.permutation(k))
    extrinsic, posterior = np.zeros((2, k, len(soft)), values.dtype)
    for half in range(half_iterations):
        turn, order = half % 2, orders[half % 2]
        systematic = (received + extrinsic)[order]
        own = np.concatenate([systematic[:, None], parities[turn]], axis=1)
        if code.tail_biting:
            ring = own.take(np.arange(-_WRAP, k + _WRAP), axis=0, mode="wrap")
            found = _max_log(code.trellis, ring, terminated=False)[_WRAP:-_WRAP]
        else:
            found = _max_log(code.trellis, np.concatenate([own, tails[turn]]), terminated=True)[:k]
        posterior[order] = found
        extrinsic[order] = EXTRINSIC_FACTOR * (found - systematic)
    return (posterior.T >= 0).astype(np.uint8)


def _max_log(trellis: Trellis, values: Floats, *, terminated: bool) -> Floats:
    """Each input's a-posteriori value. `values` has the axes step, bit of the step, and block."""
    source, target, label = np.array(trellis.branches()).T
    sent = (label[:, None] >> np.arange(trellis.outputs) & 1).astype(values.dtype)
    # Two branches for each state, as two halves: those that enter it, and by their input those
    # that leave it.
    entering = np.argsort(target).reshape(-1, 2).T.ravel()
    leaving = np.lexsort((source, label & 1))

    alpha = np.empty((len(values) + 1, trellis.states, values.shape[-1]), values.dtype)
    alpha[0] = 0
    alpha[0, 1:] = -np.inf if terminated else 0
    beta = alpha[0].copy()
    halves = np.empty((2, *beta.shape), values.dtype)
    sums = halves.reshape(-1, values.shape[-1])

    def advance(metrics: Floats, starts: NDArray[np.intp], gamma: Floats, out: Floats) -> None:
        np.add(metrics.take(starts, 0, sums, "clip"), gamma, out=sums)
        np.maximum(halves[0], halves[1], out=out)
        out -= out[0].copy()

    starts, bits = source[entering], sent[entering]
    for step in range(len(values)):
        advance(alpha[step], starts, bits @ values[step], alpha[step + 1])
    posterior = np.empty_like(values[:, 0])
    starts, bits = target[leaving], sent[leaving]
    for step in reversed(range(len(values))):
        advance(beta, starts, bits @ values[step], beta)
        halves += alpha[step]
        zero, one = halves.max(axis=1)
        posterior[step] = one - zero
    return posterior
