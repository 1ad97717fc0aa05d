"""Streams between parts and at the ports, and their flow control."""

from typing import Any

from amaranth import Module, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.fifo import SyncFIFOBuffered
from amaranth.lib.wiring import In, Out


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


def queue(m: Module, name: str, depth: int, source: Any) -> Any:
    """The records of `source` as a stream. The source must see to it that there is room."""
    layout = source.payload.shape()
    m.submodules[f"{name}_queue"] = fifo = SyncFIFOBuffered(width=layout.size, depth=depth + 1)
    head = stream_of(layout).create(path=(name,))
    m.d.comb += [fifo.w_en.eq(source.valid), fifo.w_data.eq(source.payload)]
    wiring.connect(m, fifo.r_stream, wiring.flipped(head))
    return head


def credit(m: Module, name: str, total: int, take: Value, give_back: Value) -> Value:
    """Whether one of `total` buffers is free, from the clock after the last was taken."""
    spare = Signal(range(-1, total), name=f"spare_{name}", init=total - 1)
    m.d.sync += spare.eq(spare + give_back - take)
    return ~spare[-1]
