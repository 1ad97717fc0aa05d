"""The bit-exact Viterbi decoder of the constraint-length-9 codes (3GPP TS 25.212, 4.2.3.1)."""

import numpy as np
from numpy.typing import NDArray

from turbogen.sim.types import Bits, SoftBytes
from turbogen.spec.codes.code import Code
from turbogen.spec.codes.conv import BANK, MEMORY, POINTERS, STATES, ViterbiWidths, final_columns

# A step's metrics should stay in the cache, and the survivors take a byte for each state.
_BATCH_BLOCKS = 256
_BATCH_STEPS = 1 << 18
_IMPOSSIBLE = -(1 << 30)


def decode_viterbi(code: Code, k: int, soft: SoftBytes, llr_bits: int) -> Bits:
    """The message of each row of `soft`, the bytes of one block as the port takes them."""
    most = ViterbiWidths(llr_bits).llr_max
    bits = np.empty((len(soft), k), np.uint8)
    size = max(1, min(_BATCH_BLOCKS, _BATCH_STEPS // k))
    for first in range(0, len(soft), size):
        rows = slice(first, first + size)
        bits[rows] = _trace_back(_survivors(code, soft[rows].clip(-most, most))).T
    return bits


def _survivors(code: Code, soft: SoftBytes) -> NDArray[np.bool_]:
    """By column, state and block: the bit that the state's best path has just shifted out."""
    blocks, outputs = len(soft), code.step_values
    steps = soft.T.reshape(-1, outputs, blocks).astype(np.float32, order="C")
    patterns = (np.arange(1 << outputs)[:, None] >> np.arange(outputs) & 1).astype(np.float32)
    # By the oldest bit, the newest, and the seven between them.
    labels = np.array([branch.label for branch in code.trellis.branches()])
    labels = labels.reshape(2, -1, 2).transpose(2, 0, 1).copy()

    metrics = np.full((STATES, blocks), _IMPOSSIBLE, np.int32)
    metrics[0] = 0
    survivors = np.empty((len(steps), 2, STATES // 2, blocks), np.bool_)
    for values, decided in zip(steps, survivors, strict=True):
        sums = (patterns @ values).astype(np.int32).take(labels, axis=0)
        sums += metrics.reshape(-1, 2, 1, blocks).transpose(1, 2, 0, 3)
        np.greater_equal(sums[1], sums[0], out=decided)
        metrics = np.maximum(*sums).reshape(STATES, blocks)
    return survivors.reshape(-1, STATES, blocks)[MEMORY:]


def _trace_back(survivors: NDArray[np.bool_]) -> Bits:
    k, _, blocks = survivors.shape
    bits = np.empty((k, blocks), np.uint8)

    def follow(ends: NDArray[np.int64], columns: int, unsure: int) -> None:
        """Down from state zero before each of `ends`, with the first bits left undecoded."""
        states = np.zeros((len(ends), blocks), np.int64)
        for back in range(columns):
            at = ends - 1 - back
            lost = survivors[at[:, None], states, np.arange(blocks)]
            states = (2 * states + lost) % STATES
            if back >= unsure:
                bits[at] = lost

    if early := (k - final_columns(k)) // BANK:
        follow((np.arange(early) + POINTERS) * BANK, POINTERS * BANK, (POINTERS - 1) * BANK)
    follow(np.array([k]), final_columns(k), 0)
    return bits
