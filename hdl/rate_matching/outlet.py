"""Where a pipeline that cannot stall meets a stream that can."""

from typing import Any

from amaranth import Cat, Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2

from turbogen.hdl.lib.streams import AxiStream, Fifo, skid_buffer

# It has room until it holds this many beats, a power of two.
_LOW_WATER = 8


class Outlet(wiring.Component):
    """A FIFO of beats, which has space for `in_flight` pushes from the last clock with `room` on.

    A beat is offered three clocks after its push. `tdata` is undefined before the first.
    """

    push: Signal
    data: Signal
    last: Signal
    room: Signal
    o: Any  # AXI4-Stream

    def __init__(self, bits: int, in_flight: int) -> None:
        self._depth = _LOW_WATER + 1 + in_flight
        ports = {"push": In(1), "data": In(bits), "last": In(1), "room": Out(1)}
        super().__init__({**ports, "o": Out(AxiStream(bits))})

    def elaborate(self, platform: Any) -> Module:
        m, o = Module(), self.o
        m.submodules.beats = beats = Fifo(len(self.data) + 1, self._depth)
        head = skid_buffer(m, "head", beats.o)
        m.d.comb += [
            beats.push.eq(self.push),
            beats.word.eq(Cat(self.data, self.last)),
            Cat(o.tdata, o.tlast).eq(head.payload),
            o.tvalid.eq(head.valid),
            head.ready.eq(o.tready),
        ]
        m.d.sync += self.room.eq(beats.level[-1] | ~beats.level[ceil_log2(_LOW_WATER) :].any())
        return m
