"""What every exchange looks like from outside."""

from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from turbogen.hdl.addresses.place import Place
from turbogen.hdl.channel.memory import ChannelWrite
from turbogen.hdl.plan.geometry import Geometry
from turbogen.hdl.siso.array import Lanes


def scattered_decision(geometry: Geometry) -> data.StructLayout:
    line, buffer = range(geometry.scattered_lines[0]), range(geometry.decision_buffers)
    bit = geometry.decision_bits
    return data.StructLayout({"valid": 1, "line": line, "buffer": buffer, "bit": bit})


class DecisionWrite(wiring.Signature):
    """Decisions on their way to a buffer: for each bank a line, and each segment's bit. Those that
    went through the DBCF or the FIS come `scattered`, each bank's by themselves.

    `complete` comes with, or after, the last of a half-iteration that is to be checked, and
    `weak` with that: for each threshold, whether an a-posteriori magnitude was below it.
    """

    def __init__(self, geometry: Geometry) -> None:
        options = geometry.options
        super().__init__(
            {
                "valid": Out(1),
                "buffer": Out(range(geometry.decision_buffers)),
                "lines": Out(range(geometry.lines[0])).array(options.lanes),
                "bits": Out(geometry.decision_bits).array(options.lanes, options.ps),
                "scattered": Out(scattered_decision(geometry)).array(geometry.scattered_banks),
                "complete": Out(1),
                "weak": Out(len(geometry.siso.thresholds)),
            }
        )


class ExchangeSignature(wiring.Signature):
    """An exchange owns the systematic and extrinsic memories. `step` and `places` come together.

    It also declares, in clocks after a step: `delivers_at`, when the lanes get their systematic
    values; `returned_at`, when their results and `targets` are due; `settles_at`, when those are
    stored; and `turnaround`, the idle clocks that a block needs between half-iterations. If it can
    stall, it gives `advance`, and those clocks count only with that.
    """

    def __init__(self, geometry: Geometry) -> None:
        options = geometry.options
        super().__init__(
            {
                "load": In(ChannelWrite(geometry, options.llr_bits)),
                "step": In(geometry.step),
                "places": In(Place(geometry)).array(options.lanes),
                "targets": In(geometry.target).array(geometry.scattering_sisos, options.lanes),
                "lanes": Out(Lanes(geometry.siso, options.ps)),
                "decisions": Out(DecisionWrite(geometry)),
            }
        )
