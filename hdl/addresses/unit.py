"""The addresses of whichever order a half-iteration needs."""

from typing import Any

from amaranth import Const, Module, Mux
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from hdl.addresses.double_prime import DoublePrimeAddresses
from hdl.addresses.place import Place
from hdl.addresses.qpp import QppAddresses
from hdl.geometry import Geometry
from hdl.logic import pick
from hdl.pipeline import flushed, register
from spec.codes import Code
from spec.qpp import Qpp


def _generator(geometry: Geometry, code: Code) -> QppAddresses | DoublePrimeAddresses:
    if isinstance(code.interleaver, Qpp):
        return QppAddresses(geometry)
    return DoublePrimeAddresses(geometry, code.interleaver)


class AddressUnit(wiring.Component):
    """Natural order for the first decoder, the code's interleaver for the second.

    `places` and `placed`, the step that they belong to, come `latency` clocks after `step`.
    """

    step: Any
    placed: Any
    places: list[Any]

    def __init__(self, geometry: Geometry) -> None:
        self._generators = {
            code.name: _generator(geometry, code) for code in geometry.options.codes
        }
        self.latency = 1 + max(generator.latency for generator in self._generators.values())
        super().__init__(
            {
                "step": In(geometry.step),
                "placed": Out(geometry.step),
                "places": Out(Place(geometry)).array(geometry.options.pt),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        steps = [self.step]
        for clock in range(self.latency):
            steps.append(flushed(m, steps[-1], 1, f"step_{clock}"))
        m.d.comb += self.placed.eq(steps[-1])
        for name, generator in self._generators.items():
            m.submodules[name] = generator
            m.d.comb += generator.step.eq(steps[self.latency - 1 - generator.latency])

        step = steps[-2]
        for lane, place in enumerate(self.places):
            natural = [step.row, Const(lane), *map(Const, range(len(place.segments)))]
            by_code = [_wires(generator.places[lane]) for generator in self._generators.values()]
            for n, (wire, own, *others) in enumerate(
                zip(_wires(place), natural, *by_code, strict=True)
            ):
                chosen = Mux(step.second, pick(step.code, others), own)[: len(wire)]
                m.d.comb += wire.eq(register(m, chosen, f"place_{lane}_{n}"))
        return m


def _wires(place: Any) -> list[Any]:
    return [place.row, place.bank, *place.segments]
