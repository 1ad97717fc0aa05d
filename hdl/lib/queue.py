"""A first-in, first-out queue of records."""

from typing import Any

from amaranth import Module
from amaranth.lib.fifo import SyncFIFOBuffered

from turbogen.hdl.lib.pipeline import stream_of


def queue(m: Module, name: str, depth: int, source: Any) -> Any:
    """The records of `source` as a stream. The source must see to it that there is room."""
    layout = source.payload.shape()
    m.submodules[f"{name}_queue"] = fifo = SyncFIFOBuffered(width=layout.size, depth=depth + 1)
    head = stream_of(layout).create(path=(name,))
    m.d.comb += [
        fifo.w_en.eq(source.valid),
        fifo.w_data.eq(source.payload),
        head.valid.eq(fifo.r_rdy),
        head.payload.eq(fifo.r_data),
        fifo.r_en.eq(head.ready),
    ]
    return head
