"""Running a part in Amaranth's simulator."""

import pytest
from amaranth import ClockDomain, Module, Value
from amaranth.sim import Simulator

from turbogen.spec.codes.trellis import TRELLIS_3GPP, Trellis

SIXTEEN_STATES = Trellis(feedback=0o23, parities=(0o33, 0o25, 0o37))


class Pins:
    """A test bench's context, which also sets and gets nested lists of signals."""

    def __init__(self, context):
        self._context = context

    def set(self, target, value):
        if isinstance(target, list):
            for each, own in zip(target, value, strict=True):
                self.set(each, own)
        elif isinstance(value, dict):
            self._context.set(target, {name: int(field) for name, field in value.items()})
        else:
            self._context.set(Value.cast(target), int(value))

    def get(self, target):
        if isinstance(target, list):
            return [self.get(each) for each in target]
        return self._context.get(target)

    async def tick(self, clocks=1):
        await self._context.tick().repeat(clocks)


@pytest.fixture(scope="session")
def simulate():
    """Runs `bench(pins)` to its end, with `design` on a clock."""

    def run(design, bench):
        top = Module()
        top.domains.sync = ClockDomain()
        top.submodules.design = design
        simulator = Simulator(top)
        simulator.add_clock(1e-8)

        async def with_pins(context):
            await bench(Pins(context))

        simulator.add_testbench(with_pins)
        simulator.run()

    return run


@pytest.fixture(scope="session")
def trellises():
    return {8: TRELLIS_3GPP, 16: SIXTEEN_STATES}
