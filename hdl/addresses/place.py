"""What an address generator gives."""

from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from turbogen.hdl.plan.geometry import Geometry


class Place(wiring.Signature):
    """Where the values of one lane belong, in all SISOs at once.

    They share a row and a bank, and differ in the segment. Of a segment's number, only the bits
    below the block's `log_segments` mean anything.
    """

    def __init__(self, geometry: Geometry) -> None:
        options = geometry.options
        super().__init__(
            {
                "row": Out(geometry.row),
                "bank": Out(range(options.pt)),
                "segments": Out(range(options.ps)).array(options.ps),
            }
        )


class Preparation(wiring.Signature):
    """Asks for a channel buffer to be set up for a block. The others hold from a clock before
    `start`, and until `busy` has fallen, if that rises in the clock after."""

    def __init__(self, geometry: Geometry) -> None:
        super().__init__(
            {
                "start": Out(1),
                "k": Out(range(geometry.options.max_k + 1)),
                "buffer": Out(range(geometry.channel_buffers)),
                "busy": In(1),
            }
        )


def request_layout(geometry: Geometry) -> data.StructLayout:
    """A row of the interleaved order, or if `inverse` of the natural one."""
    names = ("row", "rows", "padding", "buffer")
    return data.StructLayout({**{n: geometry.step.members[n] for n in names}, "inverse": 1})


class TargetGenerator(wiring.Signature):
    """A generator for a code that collides. `targets` are the places, in the other order, of each
    SISO's steps in the row that was asked for `latency` clocks ago."""

    def __init__(self, geometry: Geometry) -> None:
        options = geometry.options
        super().__init__(
            {
                "prepare": In(Preparation(geometry)),
                "request": In(request_layout(geometry)),
                "targets": Out(geometry.target).array(options.ps, options.pt),
            }
        )
