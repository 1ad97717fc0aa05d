"""Small pieces of combinational logic."""

from collections.abc import Callable, Sequence
from typing import Any

from amaranth import Cat, Const, Mux, Value
from amaranth.utils import exact_log2


def fold(merge: Callable[[Any, Any], Any], values: Sequence[Any]) -> Any:
    """Merge values in a balanced tree."""
    half = len(values) // 2
    return merge(fold(merge, values[:half]), fold(merge, values[half:])) if half else values[0]


def bits_of(value: Value) -> list[Value]:
    return [value[bit] for bit in range(len(value))]


def pick(index: Value, choices: Sequence[Any]) -> Any:
    """`choices[index]`, as a tree of multiplexers."""
    if len(choices) == 1:
        return choices[0]
    bit = (len(choices) - 1).bit_length() - 1
    return Mux(index[bit], pick(index, choices[1 << bit :]), pick(index, choices[: 1 << bit]))


def times(value: Value, factor: int) -> Value:
    """A product with a constant, as shifts and sums, so that it takes no FPGA multiplier."""
    terms = [value.shift_left(bit) for bit in range(factor.bit_length()) if factor >> bit & 1]
    return fold(lambda a, b: a + b, terms or [Const(0)])


def at_least(value: Value, bound: int) -> Value:
    """`value >= bound`; a constant where the value's width settles it, or lint would object."""
    lowest = -(1 << len(value) - 1) if value.shape().signed else 0
    if lowest < bound < lowest + (1 << len(value)):
        return value >= bound
    return Const(bound <= lowest, 1)


def following(count: Value, modulus: int) -> Value:
    """The next value of a counter that wraps at `modulus`."""
    return Mux(count == modulus - 1, 0, count + 1)


def saturate(value: Value, bits: int) -> Value:
    """Limit a signed value to ±(2**(bits - 1) - 1)."""
    if len(value) < bits:
        return value
    negative, low, top = value[-1], value[: bits - 1], value[bits - 1 :]
    beyond = Mux(negative, ~top.all() | ~low.any(), top.any())
    # As a choice of a constant, the lowest bit would take its flip-flop's set, whose wire is slow.
    middle = Mux(beyond, (~negative).replicate(bits - 2), low[1:])
    return Cat(low[0] | beyond, middle, negative).as_signed()


def limited(value: Value, most: int) -> Value:
    """Limit a signed value to ±`most`, in plain gates: a comparator would take a carry chain."""

    def reaches(bound: int) -> Value:
        # A value at the limit may count as beyond it, and an even bound needs one input less.
        bound = min(bound + bound % 2, half - 1)
        found: Value = Const(1)
        for place, bit in enumerate(bits_of(value[:-1])):
            found = bit & found if bound >> place & 1 else bit | found
        return found

    negative, half = value[-1], 1 << len(value) - 1
    beyond = Mux(negative, ~reaches(half - most), reaches(most))
    kept = Mux(beyond, Mux(negative, -most, most), value)
    return Cat(kept[: most.bit_length()], negative).as_signed()


def smaller_than(value: Value, bound: int) -> Value:
    """Whether a signed value's magnitude is below `bound`, a power of two, in plain gates."""
    if exact_log2(bound) >= len(value):
        return Const(1)
    low, top = value[: exact_log2(bound)], value[exact_log2(bound) :]
    return ~top.any() | top.all() & low.any() if len(low) else ~top.any()


def resized(value: Value, bits: int) -> Value:
    """The low `bits` bits of a value, with zeros above a shorter one."""
    return value[:bits] if bits <= len(value) else Cat(value, Const(0, bits - len(value)))
