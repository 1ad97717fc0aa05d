"""Dropping the padding from the front of a decoded block."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from turbogen.hdl.lib.logic import resized
from turbogen.hdl.lib.pipeline import gather, named, struct
from turbogen.hdl.lib.streams import stream_of
from turbogen.hdl.ports.results import chunk_layout


class Unpadder(wiring.Component):
    """A barrel shifter that drops a block's padding: whole chunks of it, and then the rest.

    Padding is the known zeros in front of a block that the lanes do not divide. `i` brings the
    decoded bits a word (chunk) at a time, and `o` gives the message from bit 0. Words of only
    padding are skipped. Each output is cut from two input words, so it waits for the second, and
    has a register.
    """

    i: Any  # stream in
    o: Any  # stream out

    def __init__(self, padded: data.StructLayout) -> None:
        plain = chunk_layout(padded["bits"].width)
        super().__init__({"i": In(stream_of(padded)), "o": Out(stream_of(plain))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        given = self.i.payload
        bits, steps = len(given["bits"]), len(given.inside)
        low = min(exact_log2(steps), len(given.padding))
        held = struct(given.shape(), "held", reset_less=True)
        holding = Signal()
        skipped = Signal(len(given.padding) - low)

        def shifted(field: str) -> Any:
            both = Cat(held[field], Mux(held.last, 0, given[field]))
            distance = held.padding[:low].shift_left(exact_log2(len(held[field]) // steps))
            return named(m, both >> distance, f"shifted_{field}")

        inside = shifted("inside")
        last = named(m, held.last | given.last & ~inside[steps], "ends")
        message = resized(shifted("bits"), bits)
        begun = inside[: steps : 8 * steps // bits]
        chunk = gather(m, self.o.payload.shape(), "chunk", bits=message, begun=begun, last=last)
        offered = named(m, holding & (held.last | self.i.valid), "offered")
        room = ~self.o.valid | self.o.ready
        m.d.comb += self.i.ready.eq(~holding | room & ~held.last)
        out = struct(chunk.shape(), "out", reset_less=True)
        m.d.comb += self.o.payload.eq(out)
        with m.If(room):
            m.d.sync += [self.o.valid.eq(offered), out.eq(chunk)]

        with m.If(self.i.valid & self.i.ready):
            m.d.sync += held.eq(given)
        with m.If(self.i.valid & ~holding):
            begins = skipped == given.padding[low:] if len(skipped) else 1
            m.d.sync += [holding.eq(begins), skipped.eq(Mux(begins, 0, skipped + 1))]
        with m.If(offered & room & last):
            m.d.sync += holding.eq(0)
        return m
