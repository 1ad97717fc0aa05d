"""The address unit: natural or interleaved addresses, as each half-iteration needs."""

from typing import Any

from amaranth import Const, Module, Mux
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from turbogen.hdl.addresses.catalogue import generator_for
from turbogen.hdl.addresses.generator import PlaceGenerator
from turbogen.hdl.addresses.scatter import ScatterAddresses
from turbogen.hdl.lib.hierarchy import Copier
from turbogen.hdl.lib.logic import pick
from turbogen.hdl.lib.pipeline import drive, flushed, gather, register
from turbogen.hdl.lib.reorder import delay_line
from turbogen.hdl.plan.core import CorePlan
from turbogen.hdl.plan.signatures import Place, Preparation
from turbogen.spec.codes.code import Code


class AddressUnit(wiring.Component):
    """The read and write addresses of all lanes, for all of a core's codes.

    `places` are the read addresses, `latency` clocks after `step`, and `placed` is that step. They
    are in interleaved order for the second constituent decoder, unless the code goes through the
    DBCF or the FIS. `targets` are the DBCF's write addresses, `targets_at` clocks after `places`.
    `prepare` sets up a code's tables while its block loads.
    """

    prepare: Any  # a `Preparation`, which tells each channel buffer's K
    step: data.View  # a `CorePlan.step`
    placed: data.View  # the step that `places` belong to
    places: list[Any]  # a `Place` for each lane
    targets: list[list[data.View]]  # by SISO and lane, where its result belongs

    def __init__(self, core: CorePlan, targets_at: int, copy: Copier) -> None:
        self._core, options = core, core.options
        self._generators = {
            (code.name, back): generator_for(code, PlaceGenerator)(core, code, backward=bool(back))
            for code in options.codes
            for back in range(core.siso.directions)
            if not core.sizes.scatters(code) and code != core.sizes.targeted_code
        }
        latencies = [generator.latency for generator in self._generators.values()]
        self._scatter = None
        # From the clock in which `places` are chosen to that in which its addresses are due.
        self._scatter_slack = 1 + targets_at if options.dbcf else 0
        if core.sizes.targeted_code:
            self._scatter = ScatterAddresses(core, core.sizes.targeted_code, copy)
            latencies.append(self._scatter.latency - self._scatter_slack)
        self.latency = 1 + max([0, *latencies])
        ports = {
            "prepare": In(Preparation(core.memory)),
            "step": In(core.step),
            "placed": Out(core.step),
            "places": Out(Place(core.sizes)).array(options.lanes),
            "targets": Out(core.sizes.target).array(core.memory.scattering_sisos, options.lanes),
        }
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        options = self._core.options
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
            choices = zip(_wires(place), natural, *by_code, strict=True)
            for n, (wire, own, *others) in enumerate(choices):
                chosen = Mux(step.second, pick(step.code, others), own)[: len(wire)]
                m.d.comb += wire.eq(register(m, chosen, f"place_{number}_{n}"))
        return m

    def _interleaved(self, code: Code, backward: int, lane: int) -> list[Any] | None:
        if (code.name, backward) in self._generators:
            return _wires(self._generators[code.name, backward].places[lane])
        if self._scatter and not self._core.sizes.scatters(code):
            return [self._scatter.targets[0][0].offset, Const(0), Const(0)]
        return None


def _wires(place: Any) -> list[Any]:
    return [place.row, place.bank, *place.segments]
