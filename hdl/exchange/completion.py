"""The news that a decision buffer is complete, held back until the DBCF has stored its values."""

from typing import Any

from amaranth import Cat, Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from turbogen.hdl.lib.logic import pick
from turbogen.hdl.lib.pipeline import named, register
from turbogen.hdl.lib.priority import first_of, number_of

COMPLETION_LATENCY = 2


class Completion(wiring.Component):
    """Holds a decision `buffer` that is `due` for as long as it is `unfinished`.

    It is then `completed`, with a pulse of `complete` and its `flags` as `weak`. That takes
    `COMPLETION_LATENCY` clocks or more, and buffers may overtake each other.
    """

    due: Signal
    buffer: Signal
    flags: Signal
    unfinished: Signal  # a bit for each buffer
    complete: Signal
    completed: Signal
    weak: Signal

    def __init__(self, buffers: int, flags: int) -> None:
        ports = {
            "due": In(1),
            "buffer": In(range(buffers)),
            "flags": In(flags),
            "unfinished": In(buffers),
            "complete": Out(1),
            "completed": Out(range(buffers)),
            "weak": Out(flags),
        }
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m, buffers = Module(), range(len(self.unfinished))
        owed = Signal(len(buffers))
        chosen = named(m, first_of(named(m, owed & ~self.unfinished, "ready")), "chosen")
        coming = Cat(self.due & (self.buffer == number) for number in buffers)
        m.d.sync += [owed.eq(owed & ~chosen | coming), self.complete.eq(chosen.any())]

        kept = []
        for number in buffers:
            with m.If(~owed[number]):
                kept.append(register(m, self.flags, f"flags_{number}"))
        which = named(m, number_of(chosen), "which")
        m.d.comb += [
            self.completed.eq(register(m, which, "announced")),
            self.weak.eq(register(m, pick(which, kept), "announced_flags")),
        ]
        return m
