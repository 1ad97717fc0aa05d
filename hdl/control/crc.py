"""A CRC over a block whose segments arrive side by side."""

from itertools import pairwise
from operator import xor
from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from hdl.logic import fold, pick
from hdl.pipeline import named, register
from spec.words import CRCS, Check

_BITS = 24

# Clocks for one product: one for each digit and one to reduce the last, or a single one for all.
_PRODUCT_CLOCKS = (25, 13, 9, 7, 5, 4, 3, 2, 1)
# By steps a clock, the fewest that leave the multiplier no slower than the ACS.
_QUICKEST_PRODUCT = {1: 3, 2: 2, 4: 1}


def _reduce(polynomial: Value, second: Value) -> Value:
    """A polynomial over GF(2) modulo CRC24A's, or if `second` CRC24B's."""

    def residue(power: int, check: Check) -> int:
        value = 1
        for _ in range(power):
            value = min(value << 1, value << 1 ^ 1 << _BITS ^ CRCS[check].polynomial)
        return value

    terms = [polynomial[:_BITS]]
    for power in range(_BITS, len(polynomial)):
        either = Mux(second, residue(power, Check.CRC24B), residue(power, Check.CRC24A))
        terms.append(Mux(polynomial[power], either, 0))
    return fold(xor, terms)


class SegmentedCrc(wiring.Component):
    """Takes a row of every segment a clock, and says if the whole block's remainder is zero.

    Each segment has a remainder of its own. After the last row these are joined by Horner's rule in
    x**L, where L is a segment's length, with a multiplier just wide enough to finish within
    `clocks`, if one can be. The next block's rows may follow at once, but not its last before
    `done`.
    """

    valid: Signal
    first: Signal
    last: Signal
    crc24b: Signal
    log_segments: Signal
    bits: list[list[Signal]]
    done: Signal
    holds: Signal

    def __init__(self, segments: int, lanes: int, clocks: int) -> None:
        in_time = (each for each in _PRODUCT_CLOCKS if each * (segments - 1) <= clocks)
        self._product_clocks = max(next(in_time, 1), _QUICKEST_PRODUCT[lanes])
        super().__init__(
            {
                "valid": In(1),
                "first": In(1),
                "last": In(1),
                "crc24b": In(1),
                "log_segments": In(range(exact_log2(segments) + 1)),
                "bits": In(1).array(segments, lanes),
                "done": Out(1),
                "holds": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()

        def divide(name: str, start: int, bits: Value) -> Signal:
            remainder = Signal(_BITS, name=name, reset_less=True)
            with m.If(self.valid):
                before = Mux(self.first, start, remainder)
                m.d.sync += remainder.eq(_reduce(Cat(bits[::-1], before), self.crc24b))
            return remainder

        remainders = [divide(f"remainder_{n}", 0, Cat(bits)) for n, bits in enumerate(self.bits)]
        total, ended = remainders[0], register(m, self.valid & self.last, "ended", reset=True)
        if len(remainders) > 1:
            shift = divide("shift", 1, Const(0, len(self.bits[0])))
            total, ended = self._join(m, ended, remainders, shift)
        m.d.sync += [self.done.eq(ended), self.holds.eq(total == 0)]
        return m

    def _join(
        self, m: Module, start: Value, remainders: list[Signal], shift: Signal
    ) -> tuple[Signal, Signal]:
        """total = total·shift + the next remainder, for one segment after another."""
        digit_bits = _BITS // max(self._product_clocks - 1, 1)
        first, *others = remainders
        queue = [Signal(_BITS, name=f"queue_{n}", reset_less=True) for n in range(len(others))]
        factor, total, product = (
            Signal(_BITS, name=name, reset_less=True) for name in ("factor", "total", "product")
        )
        crc24b, alone = Signal(reset_less=True), Signal(reset_less=True)
        rounds = Signal(range(-1, len(remainders)), init=-1)
        phase = Signal(self._product_clocks)  # one-hot
        ended = Signal()

        digit = total[-digit_bits:]
        terms = [Mux(bit, factor, 0).shift_left(place) for place, bit in enumerate(digit)]
        if self._product_clocks == 1:
            summed = _reduce(named(m, fold(xor, terms), "whole"), crc24b)
        else:
            partial = register(m, fold(xor, terms), "partial")
            summed = _reduce(product.shift_left(digit_bits) ^ partial, crc24b)
        m.d.sync += [
            phase.eq(phase.rotate_left(1)),
            total.eq(total.shift_left(digit_bits)),
            product.eq(Mux(phase[0], 0, summed)),
            ended.eq(phase[-1] & rounds[-1] | start & alone),
        ]
        with m.If(phase[-1]):
            m.d.sync += [total.eq(summed ^ queue[0]), rounds.eq(rounds - 1)]
            m.d.sync += [ahead.eq(behind) for ahead, behind in pairwise(queue)]
            with m.If(rounds[-1]):
                m.d.sync += phase.eq(0)
        with m.If(start):
            m.d.sync += [held.eq(own) for held, own in zip(queue, others, strict=True)]
            m.d.sync += [factor.eq(shift), total.eq(first), phase.eq(~alone)]
        with m.If(self.valid & self.last):
            counts = [max((1 << n) - 3, -1) for n in range(exact_log2(len(remainders)) + 1)]
            m.d.sync += [crc24b.eq(self.crc24b), rounds.eq(pick(self.log_segments, counts))]
            m.d.sync += alone.eq(self.log_segments == 0)
        return total, ended
