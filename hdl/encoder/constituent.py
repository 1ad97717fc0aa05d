"""A constituent encoder's logic. A state has its newest bit on top, as in `spec.codes.trellis`."""

from amaranth import Cat, Const, Value

from turbogen.hdl.lib.logic import pick
from turbogen.spec.codes.trellis import Trellis


def next_state(trellis: Trellis, state: Value, bit: Value) -> Value:
    return _path(trellis, state, bit)[1:]


def parity(trellis: Trellis, state: Value, bit: Value) -> Value:
    (polynomial,) = trellis.parities
    return (_path(trellis, state, bit) & polynomial).xor()


def tail_bits(trellis: Trellis, state: Value) -> Value:
    """From bit 0 upwards, what is sent on the way from `state` to zero."""
    width = trellis.memory * trellis.outputs
    return pick(state, [Const(trellis.tail_label(s), width) for s in range(trellis.states)])


def _path(trellis: Trellis, state: Value, bit: Value) -> Value:
    """The state, with the bit that enters the register on top."""
    return Cat(state, (Cat(state, bit) & trellis.feedback).xor())
