"""The addresses of a code that is not contention-free."""

from typing import Any

from amaranth import Cat, Const, Module, Mux
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from turbogen.hdl.addresses.catalogue import generator_for
from turbogen.hdl.addresses.generator import TargetGenerator
from turbogen.hdl.lib.hierarchy import Copier
from turbogen.hdl.lib.logic import resized
from turbogen.hdl.lib.memory import split
from turbogen.hdl.lib.pipeline import delayed, drive, gather, named, register
from turbogen.hdl.lib.reorder import delay_line
from turbogen.hdl.plan.core import CorePlan
from turbogen.hdl.plan.padding import PADDING_LATENCY, padded_lanes
from turbogen.hdl.plan.signatures import Preparation
from turbogen.hdl.plan.siso import XmapPlan
from turbogen.spec.codes.code import Code


class ScatterAddresses(wiring.Component):
    """The write addresses of the balanced schedule (Wang et al., Fig. 6b), from a code's generator.

    For the DBCF, `targets` say where each lane's result belongs in the other decoder's order. A
    core with one lane works in place, and reads at them. They come `latency` clocks after `step`.
    Padding keeps its place in both orders.
    """

    prepare: Any  # a `Preparation`, which tells each channel buffer's K
    step: data.View  # the fields of `CorePlan.step` that it needs
    targets: list[list[data.View]]  # by SISO and lane, where its result belongs

    def __init__(self, core: CorePlan, code: Code, copy: Copier) -> None:
        self._core, self._scatters = core, core.sizes.scatters(code)
        self._generator = generator_for(code, TargetGenerator)(core.memory, code, copy)
        self.latency = self._generator.latency + bool(core.sizes.most_padding)
        names = ("row", "opposite", "rows", "padding", "buffer", "second", "mirror")
        ports = {
            "prepare": In(Preparation(core.memory)),
            "step": In(data.StructLayout({n: core.step.members[n] for n in names})),
            "targets": Out(core.sizes.target).array(core.options.ps, core.options.lanes),
        }
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        core, plan, step = self._core, self._core.siso, self.step
        m.submodules.generator = generator = self._generator
        wiring.connect(m, wiring.flipped(self.prepare), generator.prepare)
        row = step.opposite if self._scatters and plan.directions == 1 else step.row
        inverse = ~step.second & self._scatters
        request = gather(m, generator.request.shape(), "request", step, row=row, inverse=inverse)
        m.d.comb += generator.request.eq(request)
        targets = generator.targets
        if core.sizes.most_padding:
            targets = self._keep_padding(m, request, targets)

        drive(m, [own[: plan.pt] for own in self.targets], targets)
        if isinstance(plan, XmapPlan):
            # Beta gives its results on the rows that alpha passed before the crossing.
            mirror = delay_line(m, "mirror", step.mirror, self.latency - plan.crossing.lead)
            addresses = plan.crossing.addresses(m, "passed", mirror)
            passed = plan.crossing.carry(m, "passed", addresses, named(m, Cat(targets), "rising"))
            falling = [split(own, plan.pt) for own in split(passed, core.options.ps)]
            drive(m, [own[plan.pt :] for own in self.targets], falling)
        return m

    def _keep_padding(self, m: Module, request: Any, targets: list[list[Any]]) -> list[list[Any]]:
        core = self._core
        request = delay_line(m, "late", request, self._generator.latency - PADDING_LATENCY)
        flags = padded_lanes(m, core.sizes, request)
        row = delayed(m, request.row, PADDING_LATENCY, "own_row")

        def kept(siso: int, lane: int) -> Any:
            target = targets[siso][lane]
            if siso < len(flags):
                offset = Cat(Const(lane, exact_log2(core.options.pt)), row)
                own = Cat(resized(offset, len(target.offset)), Const(siso, len(target.segment)))
                target = Mux(flags[siso][lane], own, target)
            return register(m, target, f"target_{siso}_{lane}")

        return [[kept(siso, lane) for lane in range(len(own))] for siso, own in enumerate(targets)]
