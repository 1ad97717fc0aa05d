"""What an address generator gives."""

from amaranth.lib import wiring
from amaranth.lib.wiring import Out

from hdl.geometry import Geometry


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
