"""Long division, a bit of the quotient in each clock."""

from collections.abc import Sequence

from amaranth import Cat, Const, Module, Mux, Signal, Value

from turbogen.hdl.lib.logic import resized
from turbogen.hdl.lib.pipeline import named, register


def divided(
    m: Module, name: str, dividend: Value, divisors: Sequence[Value]
) -> tuple[Value, Value]:
    """Quotient and remainder, from a pipeline that takes a dividend every clock.

    `divisors[n]` is the divisor n clocks later. The quotient must fit in as many bits.
    """
    rest, quotient = dividend, Value.cast(Const(0, 0))
    for done, divisor in enumerate(divisors):
        shift = len(divisors) - 1 - done
        high = resized(rest[shift:], len(divisor) + 1)
        gap = named(m, high - divisor, f"{name}_gap_{done}")
        kept = Mux(gap[-1], high, gap)[: len(divisor)]
        rest = register(m, Cat(rest[:shift], kept), f"{name}_rest_{done}")
        quotient = register(m, Cat(~gap[-1], quotient), f"{name}_quotient_{done}")
    return quotient, rest


def fraction(
    m: Module, name: str, dividend: Value, divisor: Value, bits: int, *, start: Value, step: Value
) -> Signal:
    """The bits after the point of a quotient below 1. Each `step` after `start` shifts in one."""
    rest = Signal(len(divisor), name=f"{name}_rest", reset_less=True)
    quotient = Signal(bits, name=name, reset_less=True)
    gap = named(m, rest.shift_left(1) - divisor, f"{name}_gap")
    with m.If(start):
        m.d.sync += rest.eq(dividend)
    with m.Elif(step):
        m.d.sync += rest.eq(Mux(gap[-1], rest.shift_left(1), gap))
        m.d.sync += quotient.eq(Cat(~gap[-1], quotient))
    return quotient
