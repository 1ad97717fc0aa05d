"""The news that a decision buffer is complete, held back until the DBCF has stored its values."""

from operator import or_
from typing import Any

from amaranth import Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from turbogen.hdl.lib.logic import fold
from turbogen.hdl.lib.pipeline import named, register

COMPLETION_LATENCY = 2


class Completion(wiring.Component):
    """A queue of the decision buffers that are `due`, which are filled in turn.

    Each is `complete` in the same order, once it is no longer `unfinished`, and at the earliest
    `COMPLETION_LATENCY` clocks later. `completed` is its number, and `weak` its `flags`.
    """

    due: Signal
    flags: Signal
    unfinished: Signal  # a bit for each buffer
    complete: Signal
    completed: Signal
    weak: Signal

    def __init__(self, buffers: int, flags: int) -> None:
        ports = {"due": In(1), "flags": In(flags), "unfinished": In(buffers)}
        news = {"complete": Out(1), "completed": Out(range(buffers)), "weak": Out(flags)}
        super().__init__(ports | news)

    def elaborate(self, platform: Any) -> Module:
        m, buffers = Module(), len(self.unfinished)
        filling, oldest = (Signal(buffers, init=1, name=name) for name in ("filling", "oldest"))
        owed = Signal(buffers)
        ready = named(m, oldest & owed & ~self.unfinished, "ready")
        m.d.sync += [
            owed.eq(owed & ~ready | Mux(self.due, filling, 0)),
            self.complete.eq(ready.any()),
            self.completed.eq(self.completed + self.complete),
        ]
        for turn, step in ((filling, self.due), (oldest, ready.any())):
            with m.If(step):
                m.d.sync += turn.eq(turn.rotate_left(1))

        kept = []
        for number in range(buffers):
            with m.If(~owed[number]):
                flags = register(m, self.flags, f"flags_{number}")
            kept.append(Mux(oldest[number], flags, 0))
        m.d.comb += self.weak.eq(register(m, fold(or_, kept), "oldest_flags"))
        return m
