"""The turbo and convolutional encoders (3GPP TS 36.212, 5.1.3.2; TS 25.212, 4.2.3.1).

A constituent encoder is described by the bits that enter its register, oldest first. The first
`memory` of them are its starting state, and every bit that it sends is a sum of some of them.
"""

import numpy as np

from turbogen.sim.types import Bits
from turbogen.spec.codes.code import ABSENT, Code
from turbogen.spec.codes.conv import ConvCode
from turbogen.spec.codes.trellis import Trellis

_LANES = 8


def encode(code: Code, messages: Bits) -> Bits:
    """The unpunctured codeword of each row of `messages`, in the order of the port."""
    blocks, k = messages.shape
    if isinstance(code, ConvCode):
        code.require_size(k)
        memory, polynomials = code.trellis.memory, (code.trellis.feedback, *code.trellis.parities)
        register = np.pad(messages.astype(np.uint8), ((0, 0), (0, memory)))
        outputs = [_multiply(register, polynomial, memory) for polynomial in polynomials]
        return np.stack(outputs, axis=2).reshape(blocks, code.length(k))
    if code.tail_biting or blocks < _LANES:
        return _turbo_codewords(code, messages)
    # With a tail, all is shifts and XORs, so each bit of a byte can carry a block of its own.
    lanes = np.arange(_LANES, dtype=np.uint8)[:, None, None]
    padded = np.pad(messages.astype(np.uint8), ((0, -blocks % _LANES), (0, 0)))
    packed = np.bitwise_or.reduce(padded.reshape(_LANES, -1, k) * (1 << lanes))
    coded = (_turbo_codewords(code, packed) & 1 << lanes) != 0
    return coded.view(np.uint8).reshape(len(padded), -1)[:blocks]


def _turbo_codewords(code: Code, messages: Bits) -> Bits:
    blocks, k = messages.shape
    inputs = (messages, messages.take(code.permutation(k), axis=1))
    # What is absent from the codeword lands in a spare last place.
    coded = np.empty((blocks, code.length(k) + 1), np.uint8)
    for bits, places in zip(inputs, code.places(k), strict=True):
        for output, own in zip(_constituent(code, bits), places.T, strict=True):
            coded[:, own] = output
    return coded[:, :ABSENT]


def _constituent(code: Code, inputs: Bits) -> list[Bits]:
    """The input and each parity at every step, the tail's included."""
    trellis, memory = code.trellis, code.trellis.memory
    register = _feed_back(trellis, np.pad(inputs.astype(np.uint8), ((0, 0), (memory, 0))))
    if code.tail_biting:
        register ^= _closing_run(trellis, register)
    else:
        register = np.pad(register, ((0, 0), (0, memory)))
    return [
        _multiply(register, polynomial, memory)[:, memory:]
        for polynomial in (trellis.feedback, *trellis.parities)
    ]


def _feed_back(trellis: Trellis, inputs: Bits) -> Bits:
    """Divide by the feedback g(D), with no loop over the steps.

    Over GF(2), g(D)² = g(D²), so 1 / g(D) = g(D) · g(D²) · g(D⁴) · …
    """
    for doubling in range(inputs.shape[1].bit_length()):
        inputs = _multiply(inputs, trellis.feedback, trellis.memory, 1 << doubling)
    return inputs


def _multiply(bits: Bits, polynomial: int, memory: int, stride: int = 1) -> Bits:
    """Each row times the polynomial in D**stride, cut to the row's length."""
    product = bits * (polynomial >> memory)
    for delay in range(1, memory + 1):
        if polynomial >> (memory - delay) & 1:
            product[:, delay * stride :] ^= bits[:, : -delay * stride]
    return product


def _closing_run(trellis: Trellis, from_zero: Bits) -> Bits:
    """The run without input that, added to each row, makes it end in its starting state."""
    memory = trellis.memory
    kicks = np.zeros((trellis.states, from_zero.shape[1]), np.uint8)
    kicks[:, :memory] = np.arange(trellis.states)[:, None] >> np.arange(memory) & 1
    runs = _feed_back(trellis, kicks)
    gaps = runs[:, :memory] ^ runs[:, -memory:]
    if len(np.unique(gaps, axis=0)) < trellis.states:
        raise ValueError("tail-biting has no solution where the feedback's period divides K")
    return runs[(from_zero[:, None, -memory:] == gaps).all(axis=2).argmax(axis=1)]
