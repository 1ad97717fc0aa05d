"""The addresses of a code that collides."""

from typing import Any

from amaranth import Cat, Const, Module, Mux
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from turbogen.hdl.addresses.place import Preparation
from turbogen.hdl.addresses.quarters import QuartersAddresses
from turbogen.hdl.addresses.table import TableAddresses
from turbogen.hdl.addresses.umts.generator import UmtsAddresses
from turbogen.hdl.lib.copies import Copier
from turbogen.hdl.lib.memory import split
from turbogen.hdl.lib.pipeline import delayed, drive, gather, named, register
from turbogen.hdl.lib.reorder import delay_line
from turbogen.hdl.plan.geometry import Geometry
from turbogen.hdl.plan.padding import PADDING_LATENCY, padded_lanes
from turbogen.hdl.siso.plan import XmapPlan
from turbogen.spec.codes.ccsds import CcsdsInterleaver
from turbogen.spec.codes.code import Code
from turbogen.spec.codes.permutation import Table


def _generator(geometry: Geometry, code: Code, copy: Copier) -> Any:
    if isinstance(code.interleaver, Table):
        return TableAddresses(geometry, code)
    if isinstance(code.interleaver, CcsdsInterleaver):
        return QuartersAddresses(geometry, code)
    return UmtsAddresses(geometry, code, copy)


class ScatterAddresses(wiring.Component):
    """For the DBCF, where each lane's result belongs in the other decoder's order. For a lone lane,
    which works in place, the interleaver's addresses of rising rows.

    `targets` come `latency` clocks after `step`. Padding keeps its place in both orders.
    """

    prepare: Any
    step: Any
    targets: list[list[Any]]

    def __init__(self, geometry: Geometry, code: Code, copy: Copier) -> None:
        self._geometry, self._balanced = geometry, geometry.balanced(code)
        self._generator = _generator(geometry, code, copy)
        self.latency = self._generator.latency + bool(geometry.most_padding)
        names = ("row", "opposite", "rows", "padding", "buffer", "second", "mirror")
        super().__init__(
            {
                "prepare": In(Preparation(geometry)),
                "step": In(data.StructLayout({n: geometry.step.members[n] for n in names})),
                "targets": Out(geometry.target).array(geometry.options.ps, geometry.options.lanes),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        geometry, plan, step = self._geometry, self._geometry.siso, self.step
        m.submodules.generator = generator = self._generator
        wiring.connect(m, wiring.flipped(self.prepare), generator.prepare)
        row = step.opposite if self._balanced and plan.directions == 1 else step.row
        inverse = ~step.second & self._balanced
        request = gather(m, generator.request.shape(), "request", step, row=row, inverse=inverse)
        m.d.comb += generator.request.eq(request)
        targets = generator.targets
        if geometry.most_padding:
            targets = self._keep_padding(m, request, targets)

        drive(m, [own[: plan.pt] for own in self.targets], targets)
        if isinstance(plan, XmapPlan):
            # Beta gives its results on the rows that alpha passed before the crossing.
            mirror = delay_line(m, "mirror", step.mirror, self.latency - plan.crossing.lead)
            addresses = plan.crossing.addresses(m, "passed", mirror)
            passed = plan.crossing.carry(m, "passed", addresses, named(m, Cat(targets), "rising"))
            falling = [split(own, plan.pt) for own in split(passed, geometry.options.ps)]
            drive(m, [own[plan.pt :] for own in self.targets], falling)
        return m

    def _keep_padding(self, m: Module, request: Any, targets: list[list[Any]]) -> list[list[Any]]:
        geometry = self._geometry
        request = delay_line(m, "late", request, self._generator.latency - PADDING_LATENCY)
        flags = padded_lanes(
            m, geometry, padding=request.padding, rows=request.rows, row=request.row
        )
        row = delayed(m, request.row, PADDING_LATENCY, "own_row")

        def kept(siso: int, lane: int) -> Any:
            target = targets[siso][lane]
            if siso < len(flags):
                offset = Cat(Const(lane, exact_log2(geometry.options.pt)), row)
                own = gather(m, geometry.target, f"own_{siso}_{lane}", segment=siso, offset=offset)
                target = Mux(flags[siso][lane], own, target)
            return register(m, target, f"target_{siso}_{lane}")

        return [[kept(siso, lane) for lane in range(len(own))] for siso, own in enumerate(targets)]
