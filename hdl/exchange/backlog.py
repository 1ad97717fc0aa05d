"""What still waits in the DBCF, so that only those who need it wait for it."""

from typing import Any

from amaranth import Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from turbogen.hdl.lib.logic import bits_of
from turbogen.hdl.lib.pipeline import register
from turbogen.spec.dbcf import Dbcf

_TERMS = 4  # of a sum that takes one clock


def backlog_latency(sizes: Dbcf) -> int:
    """From a half-iteration's last value leaving the DBCF to the first clock without `late`."""
    terms, clocks = -(-sizes.banks // _TERMS), 3
    while terms > _TERMS:
        terms, clocks = -(-terms // _TERMS), clocks + 1
    return clocks


class Backlog(wiring.Component):
    """Counts one slot's values into the DBCF and out of it, as they may overtake each other.

    It is `late` from two clocks after a half-iteration's `last` values enter, until
    `backlog_latency` clocks after all have left. Other slots' values may pass meanwhile.
    """

    entering: Signal  # the number of values
    last: Signal
    leaving: Signal  # a bit for each bank
    late: Signal

    def __init__(self, sizes: Dbcf) -> None:
        self._sizes = sizes
        ports = {"entering": In(range(sizes.lanes + 1)), "last": In(1), "leaving": In(sizes.banks)}
        super().__init__({**ports, "late": Out(1)})

    def elaborate(self, platform: Any) -> Module:
        m, sizes = Module(), self._sizes
        terms: list[Value] = bits_of(self.leaving)
        for clock in range(backlog_latency(sizes) - 2):
            sums = [sum(terms[n : n + _TERMS]) for n in range(0, len(terms), _TERMS)]
            bits = (_TERMS ** (clock + 1)).bit_length()
            names = (f"left_{clock}_{n}" for n in range(len(sums)))
            terms = [
                register(m, Value.cast(each)[:bits], name, reset=True)
                for each, name in zip(sums, names, strict=True)
            ]

        # The counts may wrap, as they never differ by more than this.
        most = sizes.places + sizes.banks * (1 + backlog_latency(sizes))
        entered, left = (Signal(range(most + 1), name=name) for name in ("entered", "left"))
        m.d.sync += [
            entered.eq(entered + register(m, self.entering, "entering_held", reset=True)),
            left.eq(left + sum(terms)),
            self.late.eq(
                register(m, self.last, "ended", reset=True) | self.late & (entered != left)
            ),
        ]
        return m
