"""The handshake by which a job passes through a stage of the front end."""

from typing import Any

from amaranth import Module, Signal

from turbogen.hdl.lib.pipeline import struct


class Stage:
    """Adds to `m` what every stage has: it takes a job from `i`, holds it, and offers it on `o`.

    `start` pulses in the job's first clock. The job is offered once `idle` is high after that.
    """

    def __init__(self, m: Module, part: Any, *, allowed: Any = 1) -> None:
        i, o = part.i, part.o
        self.job = struct(i.payload.shape(), "job", reset_less=True)
        self.start, self.idle = Signal(name="start"), Signal(name="idle")
        busy = Signal()
        working = Signal()
        m.d.comb += [i.ready.eq(~busy & allowed), o.payload.eq(self.job)]
        m.d.sync += self.start.eq(i.valid & i.ready)
        with m.If(~busy):
            m.d.sync += [self.job.eq(i.payload), busy.eq(i.valid & allowed)]
        with m.If(self.start):
            m.d.sync += working.eq(1)
        with m.Elif(working & self.idle):
            m.d.sync += [working.eq(0), o.valid.eq(1)]
        with m.If(o.valid & o.ready):
            m.d.sync += [o.valid.eq(0), busy.eq(0)]
