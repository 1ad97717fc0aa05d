"""A CRC over a block whose segments arrive side by side."""

from collections.abc import Sequence
from operator import xor
from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from turbogen.hdl.lib.hierarchy import keep_hierarchy
from turbogen.hdl.lib.logic import bits_of, fold, pick
from turbogen.hdl.lib.pipeline import named, named_all, register, relayed
from turbogen.spec.words import CRCS, Check

_BITS = 24
_SEGMENTS_A_RELAY = 4

# Clocks for one product: one for each digit and one to reduce the last, or a single one for all.
_PRODUCT_CLOCKS = (25, 13, 9, 7, 5, 4, 3, 2, 1)
# By steps a clock, the fewest that leave the multiplier no slower than the ACS.
_QUICKEST_PRODUCT = {1: 3, 2: 2, 4: 1}


def _residue(power: int, check: Check, bits: int) -> int:
    """x**power modulo a CRC's polynomial, which is first shifted up to the degree `bits`."""
    polynomial, value = 1 << bits | CRCS[check].polynomial << bits - CRCS[check].crc_width, 1
    for _ in range(power):
        value = min(value << 1, value << 1 ^ polynomial)
    return value


def _residues(high: Value, checks: Sequence[Check], which: Value, bits: int) -> list[Value]:
    """What each coefficient from x**`bits` up adds to the remainder."""
    terms = []
    for power, coefficient in enumerate(bits_of(high), start=bits):
        residue: Any = _residue(power, checks[0], bits)
        for marked, check in zip(bits_of(which), checks[1:], strict=True):
            residue = Mux(marked, _residue(power, check, bits), residue)
        terms.append(Mux(coefficient, residue, 0))
    return terms


def _reduce(polynomial: Value, checks: Sequence[Check], which: Value, bits: int = _BITS) -> Value:
    """A polynomial over GF(2) modulo that of the first check, or of the one that `which` marks."""
    return fold(xor, [polynomial[:bits], *_residues(polynomial[bits:], checks, which, bits)])


def _partial_sums(m: Module, terms: Sequence[Value], each: int, name: str) -> list[Value]:
    """Sums of so many terms. Left alone, synthesis shares terms until the path is long."""
    sums = [fold(xor, terms[n : n + each]) for n in range(0, len(terms), each)]
    return named_all(keep_hierarchy(m, name), sums, name)


def _residue_tree(m: Module, high: Value, checks: Sequence[Check], which: Value) -> Value:
    terms = _residues(named(m, high, "high"), checks, which, _BITS)
    residue = fold(xor, _partial_sums(m, terms, 3, "residues"))
    return named(keep_hierarchy(m, "residue"), residue, "residue")


class SegmentedCrc(wiring.Component):
    """A parallel CRC check, which takes a row of every segment in each clock.

    A block's `bits` come a clock after `valid` and the other inputs, from its `first` row to its
    `last`. Each segment has a remainder of its own. These are then joined by Horner's rule in x**L,
    where L is a segment's length, and `done` gives the result. The multiplier is the narrowest that
    finishes within `clocks`, or else the widest. The next block's rows may follow at once, but its
    last must wait for `done`.
    """

    valid: Signal
    first: Signal
    last: Signal
    which: Signal  # a bit for each of the `checks` but the first
    log_segments: Signal
    bits: list[list[Signal]]
    done: Signal
    holds: Signal  # with `done`: the block's remainder is zero

    def __init__(self, segments: int, lanes: int, clocks: int, checks: Sequence[Check]) -> None:
        self._checks = checks
        in_time = (each for each in _PRODUCT_CLOCKS if each * (segments - 1) <= clocks)
        self._product_clocks = max(next(in_time, 1), _QUICKEST_PRODUCT[lanes])
        ports = {
            "valid": In(1),
            "first": In(1),
            "last": In(1),
            "which": In(len(checks) - 1),
            "log_segments": In(range(exact_log2(segments) + 1)),
            "bits": In(1).array(segments, lanes),
            "done": Out(1),
            "holds": Out(1),
        }
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()

        def divide(name: str, start: int, bits: Value, control: Value) -> Signal:
            remainder = Signal(_BITS, name=name, reset_less=True)
            valid, first = control[0], control[1]
            dividend = Cat(bits[::-1], remainder)
            with m.If(valid):
                m.d.sync += remainder.eq(_reduce(dividend, self._checks, control[2:]))
                with m.If(first):
                    m.d.sync += remainder[: len(bits)].eq(bits[::-1])
            # Outside the enable, this is the flip-flops' own reset, with no LUT before either.
            with m.If(first):
                m.d.sync += remainder[len(bits) :].eq(start)
            return remainder

        control = Cat(self.valid, self.first, self.which)
        controls = relayed(m, control, len(self.bits), _SEGMENTS_A_RELAY, "row_control")
        remainders = [
            divide(f"remainder_{n}", 0, Cat(bits), controls[n]) for n, bits in enumerate(self.bits)
        ]
        ending = register(m, self.valid & self.last, "ending", reset=True)
        total, ended = remainders[0], register(m, ending, "ended", reset=True)
        row_control = register(m, control, "control")
        which = Signal.like(self.which, name="which_last", reset_less=True)
        with m.If(ending):
            m.d.sync += which.eq(row_control[2:])
        if len(remainders) > 1:
            shift = divide("shift", 1, Const(0, len(self.bits[0])), row_control)
            total, ended = self._join(m, ending, ended, remainders, shift, which)
        holds = total == 0
        # A shorter CRC was worked out modulo a multiple of its polynomial.
        for marked, check in zip(bits_of(which), self._checks[1:], strict=True):
            if (bits := CRCS[check].crc_width) < _BITS:
                holds = Mux(marked, _reduce(total, [check], Cat(), bits) == 0, holds)
        m.d.sync += [self.done.eq(ended), self.holds.eq(holds)]
        return m

    def _join(
        self,
        m: Module,
        ending: Value,
        start: Value,
        remainders: list[Signal],
        shift: Signal,
        which: Signal,
    ) -> tuple[Signal, Signal]:
        """total = total·shift + the next remainder, for one segment after another.

        `start` comes a clock after `ending`, when the remainders are complete.
        """
        digit_bits = _BITS // max(self._product_clocks - 1, 1)
        first, *others = remainders
        queue = [Signal(_BITS, name=f"queue_{n}", reset_less=True) for n in range(len(others))]
        factor, total = (Signal(_BITS, name=name, reset_less=True) for name in ("factor", "total"))
        alone = Signal(reset_less=True)
        rounds = Signal(range(-1, len(remainders)), init=-1)
        phase = Signal(self._product_clocks)  # one-hot
        joined = Signal()

        digit = total[-digit_bits:]
        terms = [Mux(bit, factor, 0).shift_left(place) for place, bit in enumerate(digit)]
        if self._product_clocks == 1:
            whole = named(m, fold(xor, terms), "whole")
            residue = fold(xor, _residues(whole[_BITS:], self._checks, which, _BITS))
        else:
            # The product so far is held unreduced, so that its residue starts from registers.
            whole = Signal(_BITS + digit_bits, name="whole", reset_less=True)
            residue = _residue_tree(m, whole[_BITS:], self._checks, which)
            carried = (whole[:_BITS] ^ residue).shift_left(digit_bits)
            sums = _partial_sums(m, terms, 6, "terms")
            m.d.sync += whole.eq(Mux(start | phase[-1], 0, fold(xor, [carried, *sums])))
        # The residue comes last, so all else that `total` may become is chosen beside it.
        kept = Mux(phase[-1], whole[:_BITS] ^ queue[0], total.shift_left(digit_bits)[:_BITS])
        rest = named(keep_hierarchy(m, "rest"), Mux(start, first, kept), "rest")
        m.d.sync += [
            phase.eq(phase.rotate_left(1)),
            total.eq(rest ^ Mux(phase[-1], residue, 0)),
            joined.eq(phase[-1] & rounds[-1] | start & alone),
        ]
        with m.If(phase[-1]):
            m.d.sync += rounds.eq(rounds - 1)
            with m.If(rounds[-1]):
                m.d.sync += phase.eq(0)
        with m.If(start):
            m.d.sync += [factor.eq(shift), phase.eq(~alone)]
        moving = Cat(ending | (phase[-2] if self._product_clocks > 1 else 1), ending)
        relays = relayed(m, moving, len(queue), _SEGMENTS_A_RELAY, "queue_control")
        for n, (moves, loads) in enumerate(relays):
            behind = queue[n + 1] if queue[n + 1 :] else others[n]
            with m.If(moves):
                m.d.sync += queue[n].eq(Mux(loads, others[n], behind))
        log_segments = register(m, self.log_segments, "segments")
        with m.If(ending):
            counts = [max((1 << n) - 3, -1) for n in range(exact_log2(len(remainders)) + 1)]
            m.d.sync += rounds.eq(pick(log_segments, counts))
            m.d.sync += alone.eq(log_segments == 0)
        return total, joined
