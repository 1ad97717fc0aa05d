"""Streams between parts and at the ports, and their flow control."""

from typing import Any

from amaranth import Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2

from turbogen.hdl.lib.ram import NO_BYPASS


class AxiStream(wiring.Signature):
    """From the source's side."""

    def __init__(self, bits: int, *, last: bool = True, keep: bool = False) -> None:
        members = {"tdata": Out(bits)}
        if keep:
            members["tkeep"] = Out(bits // 8)
        if last:
            members["tlast"] = Out(1)
        super().__init__({**members, "tvalid": Out(1), "tready": In(1)})


def stream_of(payload: Any) -> stream.Signature:
    return stream.Signature(payload)


class Pulse(wiring.Signature):
    """A stream with no back-pressure."""

    def __init__(self, layout: data.Layout) -> None:
        super().__init__({"valid": Out(1), "payload": Out(layout)})


class Fifo(wiring.Component):
    """A FIFO for `depth` words and one at its head, whose source must see to it that there is room.

    A word is offered two clocks after its `push`. Amaranth's own compares its level in the path of
    `ready`; here the level's sign says "empty". The head is undefined before the first word.
    """

    push: Signal
    word: Signal
    level: Signal  # the words behind the head, less one
    o: Any  # stream of words

    def __init__(self, bits: int, depth: int) -> None:
        self._depth = 1 << ceil_log2(depth)
        ports = {"push": In(1), "word": In(bits), "o": Out(stream_of(bits))}
        super().__init__({**ports, "level": Out(range(-1, self._depth), init=-1)})

    def elaborate(self, platform: Any) -> Module:
        m, o, level = Module(), self.o, self.level
        words = Memory(shape=len(self.word), depth=self._depth, init=[], attrs=NO_BYPASS)
        m.submodules.storage = words
        writer, reader = words.write_port(), words.read_port()
        writing = Signal.like(writer.addr)
        reading = Signal.like(reader.addr)
        free = ~o.valid | o.ready
        m.d.comb += [
            writer.en.eq(self.push),
            writer.addr.eq(writing),
            writer.data.eq(self.word),
            reader.en.eq(free & ~level[-1]),
            reader.addr.eq(reading),
            o.payload.eq(reader.data),
        ]
        with m.If(free):
            m.d.sync += o.valid.eq(~level[-1])
        with m.If(self.push):
            m.d.sync += writing.eq(writing + 1)
        with m.If(reader.en):
            m.d.sync += reading.eq(reading + 1)
        with m.If(self.push ^ reader.en):
            m.d.sync += level.eq(level + Mux(self.push, 1, -1))
        return m


def queue(m: Module, name: str, depth: int, source: Any) -> Any:
    """The records of `source` as a stream, through a `Fifo`."""
    layout = source.payload.shape()
    m.submodules[f"{name}_queue"] = fifo = Fifo(layout.size, depth)
    head = stream_of(layout).create(path=(name,))
    m.d.comb += [fifo.push.eq(source.valid), fifo.word.eq(source.payload)]
    wiring.connect(m, fifo.o, wiring.flipped(head))
    return head


def skid_buffer(m: Module, name: str, source: Any) -> Any:
    """The stream `source` a clock later, with no path from the sink's `ready` to the source's."""
    shape = source.payload.shape()
    sink, caught = stream_of(shape).create(path=(name,)), Signal(name=f"{name}_caught")
    word, spare = (Signal(shape, name=f"{name}_{n}", reset_less=True) for n in ("word", "spare"))
    free, offered = ~sink.valid | sink.ready, caught | source.valid
    m.d.comb += [source.ready.eq(~caught), sink.payload.eq(word)]
    m.d.sync += caught.eq(offered & ~free)
    with m.If(~caught):
        m.d.sync += spare.eq(source.payload)
    with m.If(free):
        m.d.sync += [sink.valid.eq(offered), word.eq(Mux(caught, spare, source.payload))]
    return sink


def credit(m: Module, name: str, total: int, take: Value, give_back: Value) -> Value:
    """Whether one of `total` buffers is free, from the clock after the last was taken."""
    spare = Signal(range(-1, total), name=f"spare_{name}", init=total - 1)
    m.d.sync += spare.eq(spare + give_back - take)
    return ~spare[-1]
