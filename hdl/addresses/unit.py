"""The addresses of whichever order a half-iteration needs."""

from typing import Any

from amaranth import Const, Module, Mux
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from turbogen.hdl.addresses.double_prime import DoublePrimeAddresses
from turbogen.hdl.addresses.place import Place, Preparation
from turbogen.hdl.addresses.qpp import QppAddresses
from turbogen.hdl.addresses.reversed_rows import ReversedRowsAddresses
from turbogen.hdl.addresses.scatter import ScatterAddresses
from turbogen.hdl.lib.copies import Copier
from turbogen.hdl.lib.logic import pick
from turbogen.hdl.lib.pipeline import drive, flushed, gather, register
from turbogen.hdl.lib.reorder import delay_line
from turbogen.hdl.plan.geometry import Geometry
from turbogen.spec.codes.cdma2000 import Cdma2000Interleaver
from turbogen.spec.codes.code import Code
from turbogen.spec.codes.ibp import DoublePrime


def _generator(geometry: Geometry, code: Code, backward: bool) -> Any:
    if isinstance(code.interleaver, DoublePrime):
        return DoublePrimeAddresses(geometry, code.interleaver, backward=backward)
    if isinstance(code.interleaver, Cdma2000Interleaver):
        return ReversedRowsAddresses(geometry, code)
    return QppAddresses(geometry, backward=backward)


class AddressUnit(wiring.Component):
    """Where each lane reads: in natural order for the first decoder and for a code that goes
    through the DBCF or the FIS, and otherwise by the code's interleaver.

    `places` and `placed`, the step that they belong to, come `latency` clocks after `step`. The
    DBCF's `targets` come `targets_at` clocks after those.
    """

    prepare: Any
    step: Any
    placed: Any
    places: list[Any]
    targets: list[list[Any]]

    def __init__(self, geometry: Geometry, targets_at: int, copy: Copier) -> None:
        self._geometry, options = geometry, geometry.options
        self._generators = {
            (code.name, direction): _generator(geometry, code, bool(direction))
            for code in options.codes
            for direction in range(geometry.siso.directions)
            if not geometry.balanced(code) and code != geometry.targeted_code
        }
        latencies = [generator.latency for generator in self._generators.values()]
        self._scatter = None
        # From the clock in which `places` are chosen to that in which its addresses are due.
        self._scatter_slack = 1 + targets_at if options.dbcf else 0
        if geometry.targeted_code:
            self._scatter = ScatterAddresses(geometry, geometry.targeted_code, copy)
            latencies.append(self._scatter.latency - self._scatter_slack)
        self.latency = 1 + max([0, *latencies])
        super().__init__(
            {
                "prepare": In(Preparation(geometry)),
                "step": In(geometry.step),
                "placed": Out(geometry.step),
                "places": Out(Place(geometry)).array(options.lanes),
                "targets": Out(geometry.target).array(geometry.scattering_sisos, options.lanes),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        options = self._geometry.options
        steps = [self.step]
        for clock in range(self.latency):
            steps.append(flushed(m, steps[-1], 1, f"step_{clock}"))
        m.d.comb += self.placed.eq(steps[-1])
        for (name, backward), generator in self._generators.items():
            m.submodules[name + "_backward" * backward] = generator
            m.d.comb += generator.step.eq(steps[self.latency - 1 - generator.latency])
        if self._scatter:
            m.submodules.scatter = scatter = self._scatter
            wiring.connect(m, wiring.flipped(self.prepare), scatter.prepare)
            wait = self.latency - 1 + self._scatter_slack - scatter.latency
            shared = min(wait, self.latency)
            step = gather(m, scatter.step.shape(), "scatter_step", steps[shared])
            m.d.comb += scatter.step.eq(delay_line(m, "due", step, wait - shared))
            drive(m, self.targets, scatter.targets[: len(self.targets)])

        step = steps[-2]
        for number, place in enumerate(self.places):
            backward, lane = divmod(number, options.pt)
            row = step.opposite if backward else step.row
            natural = [row, Const(lane), *map(Const, range(options.ps))]
            by_code = [self._interleaved(code, backward, lane) or natural for code in options.codes]
            for n, (wire, own, *others) in enumerate(
                zip(_wires(place), natural, *by_code, strict=True)
            ):
                chosen = Mux(step.second, pick(step.code, others), own)[: len(wire)]
                m.d.comb += wire.eq(register(m, chosen, f"place_{number}_{n}"))
        return m

    def _interleaved(self, code: Code, backward: int, lane: int) -> list[Any] | None:
        if (code.name, backward) in self._generators:
            return _wires(self._generators[code.name, backward].places[lane])
        if self._scatter and not self._geometry.balanced(code):
            return [self._scatter.targets[0][0].offset, Const(0), Const(0)]
        return None


def _wires(place: Any) -> list[Any]:
    return [place.row, place.bank, *place.segments]
