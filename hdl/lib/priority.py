"""Choosing one of a few requests, in plain gates: subtracting would take a carry chain."""

from amaranth import Cat, Value
from amaranth.utils import ceil_log2


def first_of(requests: Value) -> Value:
    """Only the lowest bit that is set."""
    return Cat(requests[n] & ~requests[:n].any() for n in range(len(requests)))


def number_of(one_hot: Value) -> Value:
    """The place of the bit that is set."""
    places, bits = range(len(one_hot)), range(ceil_log2(len(one_hot)))
    return Cat(Cat(one_hot[n] for n in places if n >> bit & 1).any() for bit in bits)
