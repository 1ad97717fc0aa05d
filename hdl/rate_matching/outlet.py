"""Where a pipeline that cannot stall meets a stream that can."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2

from turbogen.hdl.lib.ram import NO_BYPASS
from turbogen.hdl.lib.streams import AxiStream

# It has room until it holds this many beats, a power of two.
_LOW_WATER = 8


class Outlet(wiring.Component):
    """A FIFO of beats, which has space for `in_flight` pushes from the last clock with `room` on.

    A beat is offered two clocks after its push. `tdata` is undefined before the first.
    """

    push: Signal
    data: Signal
    last: Signal
    room: Signal
    o: Any  # AXI4-Stream

    def __init__(self, bits: int, in_flight: int) -> None:
        self._depth = 1 << ceil_log2(_LOW_WATER + 1 + in_flight)
        ports = {"push": In(1), "data": In(bits), "last": In(1), "room": Out(1)}
        super().__init__({**ports, "o": Out(AxiStream(bits))})

    def elaborate(self, platform: Any) -> Module:
        m, o, depth = Module(), self.o, self._depth
        beats = Memory(shape=len(self.data) + 1, depth=depth, init=[], attrs=NO_BYPASS)
        m.submodules.beats = beats
        writer, reader = beats.write_port(), beats.read_port()
        writing, reading = Signal(range(depth)), Signal(range(depth))
        level = Signal(range(-1, depth), init=-1)  # less one, so that its sign says "empty"
        free = ~o.tvalid | o.tready
        m.d.comb += [
            writer.en.eq(self.push),
            writer.addr.eq(writing),
            writer.data.eq(Cat(self.data, self.last)),
            reader.en.eq(free & ~level[-1]),
            reader.addr.eq(reading),
            Cat(o.tdata, o.tlast).eq(reader.data),
        ]
        m.d.sync += self.room.eq(level[-1] | ~level[ceil_log2(_LOW_WATER) :].any())
        with m.If(free):
            m.d.sync += o.tvalid.eq(~level[-1])
        with m.If(self.push):
            m.d.sync += writing.eq(writing + 1)
        with m.If(reader.en):
            m.d.sync += reading.eq(reading + 1)
        with m.If(self.push ^ reader.en):
            m.d.sync += level.eq(level + Mux(self.push, 1, -1))
        return m
