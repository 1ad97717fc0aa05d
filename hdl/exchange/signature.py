"""What every exchange looks like from outside."""

from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from hdl.addresses.place import Place
from hdl.channel import ChannelWrite
from hdl.geometry import Geometry
from hdl.siso.array import Lanes


class DecisionWrite(wiring.Signature):
    """Decisions on their way to a buffer: for each bank a row, and each segment's bit.

    `complete` comes with the last of a half-iteration that is to be checked.
    """

    def __init__(self, geometry: Geometry) -> None:
        options = geometry.options
        super().__init__(
            {
                "valid": Out(1),
                "rows": Out(geometry.row).array(options.pt),
                "bits": Out(1).array(options.pt, options.ps),
                "complete": Out(1),
            }
        )


class ExchangeSignature(wiring.Signature):
    """An exchange owns the systematic and extrinsic memories. `step` and `places` come together.

    It also declares, in clocks after a step: `delivers_at`, when the lanes get their systematic
    values; `settles_at`, when their results are stored; and `turnaround`, the idle clocks that a
    block needs between half-iterations.
    """

    def __init__(self, geometry: Geometry) -> None:
        options = geometry.options
        super().__init__(
            {
                "load": In(ChannelWrite(geometry, options.llr_bits)),
                "step": In(geometry.step),
                "places": In(Place(geometry)).array(options.pt),
                "lanes": Out(Lanes(geometry.siso, options.ps)),
                "decisions": Out(DecisionWrite(geometry)),
            }
        )
