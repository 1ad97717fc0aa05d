"""Regrouping a stream of values."""

from math import gcd, lcm
from typing import Any

from amaranth import Cat, Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from turbogen.hdl.lib.logic import at_least, bits_of, following, pick
from turbogen.hdl.lib.memory import split
from turbogen.hdl.lib.streams import stream_of


def ring_capacity(taken: int, given: int) -> int:
    """The least ring, a whole number of either word, in which the narrower side never waits."""
    lap = lcm(taken, given)
    return lap * -(-(taken + given + min(taken, given) - gcd(taken, given)) // lap)


class Gearbox(wiring.Component):
    """A width converter for a stream: the same bits, from bit 0 up, in words of another size.

    The bits lie in a ring that is a whole number of either word, so that nothing is shifted. The
    narrower side never waits. `ready` and `valid` come straight from registers. It must be cleared
    before it is used.
    """

    clear: Signal
    i: Any  # stream in
    o: Any  # stream out

    def __init__(self, in_bits: int, out_bits: int) -> None:
        ports = {
            "clear": In(1),
            "i": In(stream_of(in_bits)),
            "o": Out(stream_of(out_bits)),
        }
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        unit = gcd(len(self.i.payload), len(self.o.payload))
        taken, given = len(self.i.payload) // unit, len(self.o.payload) // unit
        capacity = ring_capacity(taken, given)
        words = [
            Signal(taken * unit, name=f"word_{n}", reset_less=True)
            for n in range(capacity // taken)
        ]
        writing = Signal(len(words), reset_less=True)  # one-hot
        reading = Signal(range(capacity // given), reset_less=True)
        level = Signal(range(capacity + 1), reset_less=True)

        push, pop = self.i.valid & self.i.ready, self.o.valid & self.o.ready
        for word, chosen in zip(words, bits_of(writing), strict=True):
            with m.If(chosen & self.i.ready):
                m.d.sync += word.eq(self.i.payload)
        m.d.comb += self.o.payload.eq(pick(reading, split(Cat(words), capacity // given)))
        with m.If(push):
            m.d.sync += writing.eq(writing.rotate_left(1))
        with m.If(pop):
            m.d.sync += reading.eq(following(reading, capacity // given))

        changes = [0, taken, -given, taken - given]
        moved = Cat(push, pop)
        m.d.sync += [
            level.eq(pick(moved, [level + change for change in changes])),
            self.i.ready.eq(
                pick(moved, [~at_least(level, capacity - taken - c + 1) for c in changes])
            ),
            self.o.valid.eq(pick(moved, [at_least(level, given - change) for change in changes])),
        ]
        with m.If(self.clear):
            m.d.sync += [writing.eq(1), reading.eq(0), level.eq(0)]
            m.d.sync += [self.i.ready.eq(1), self.o.valid.eq(0)]
        return m
