"""A sliding-window SISO that shares its recursions with the Viterbi decoder."""

from typing import Any

from amaranth import Module, Value
from amaranth.lib import wiring

from turbogen.hdl.lib.pipeline import delayed, drive
from turbogen.hdl.plan.siso import START_LEAD, WindowPlan
from turbogen.hdl.siso.boundary import Boundary
from turbogen.hdl.siso.window import WindowSiso
from turbogen.hdl.viterbi.shared_acs import SharedAcs, SharedAdders
from turbogen.hdl.viterbi.signatures import acs_ports
from turbogen.spec.codes.conv import ViterbiWidths
from turbogen.spec.options.options import Options


class SharedSiso(WindowSiso):
    """The one SISO of a core for turbo and convolutional codes, as in the 3GPP2 chip.

    Alpha and one backward recursion are the Viterbi decoder's sixteen ACS units. A third recursion
    adds up its branch metrics. The two decoders never work at once.
    """

    def __init__(self, plan: WindowPlan, options: Options) -> None:
        self._widths = ViterbiWidths(options.llr_bits)
        super().__init__(plan, acs_ports(options))

    def _acs(self, m: Module, name: str) -> tuple[Any, Value | None]:
        plan = self._plan
        units = {"alpha": self.shared.lower, plan.remembered_beta: self.shared.upper}
        kind = SharedAcs if name in units else SharedAdders
        ports = units[name] if kind is SharedAcs else self.shared.adders
        recursion = kind(plan.form, plan.metric_bits, self._widths, backward=name != "alpha")
        wiring.connect(m, wiring.flipped(ports), recursion.viterbi)
        return recursion, recursion.for_viterbi

    def _stored_by(self, m: Module, feeder: Any, depth: int, order: Any) -> Value | None:
        if not (isinstance(feeder, SharedAcs) and 0 < depth <= feeder.depth):
            return None
        wanted = [order.write, order.write_at, order.read_at]
        drive(m, [feeder.write, feeder.write_at, feeder.read_at], wanted)
        return feeder.stored

    def _load(self, m: Module, name: str, recursion: Any, boundary: Boundary) -> None:
        order = boundary.control
        with m.If(recursion.viterbi.active):  # load zeros, to be ORed with the old metrics
            m.d.comb += [order.load.eq(1), order.across.eq(0), order.unused.eq(1)]
        soon = delayed(m, order.load, START_LEAD - 1, f"{name}_loads_next")
        m.d.comb += recursion.loads_next.eq(soon)
