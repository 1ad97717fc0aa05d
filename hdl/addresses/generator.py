"""The two kinds of address generator. A new interleaver gets one, and a line in the catalogue."""

from typing import Any

from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from turbogen.hdl.lib.hierarchy import Copier, build_each
from turbogen.hdl.plan.core import CorePlan
from turbogen.hdl.plan.memory import MemoryPlan
from turbogen.hdl.plan.signatures import Place, Preparation
from turbogen.spec.codes.code import Code


class PlaceGenerator(wiring.Component):
    """Interleaver addresses of a code that is contention-free, or that has one lane.

    `places` are where the second decoder's lanes read for the `step` of `latency` clocks ago. An
    XMAP has a second, `backward` generator, for the step's `opposite` row.
    """

    latency: int

    step: data.View
    places: list[Any]  # a `Place` for each lane

    def __init__(self, core: CorePlan, code: Code, *, backward: bool = False) -> None:
        self._core, self._code, self._backward = core, code, backward
        places = Out(Place(core.sizes)).array(core.options.pt)
        super().__init__({"step": In(core.step), "places": places})


def request_layout(memory: MemoryPlan) -> data.StructLayout:
    """A row of the interleaved order, or if `inverse` of the natural one, and its block's shape."""
    sizes, buffer = memory.sizes, range(memory.channel_buffers)
    block = {"rows": sizes.row_count, "padding": sizes.padding, "buffer": buffer}
    return data.StructLayout({"row": sizes.row, **block, "inverse": 1})


class TargetGenerator(wiring.Component):
    """Interleaver and de-interleaver addresses of a code that is not contention-free.

    `targets` are the places, in the other order, of each SISO's steps in the row of the `request`
    of `latency` clocks ago. That of a step which is padding is not used.
    """

    latency: int

    prepare: Any  # a `Preparation`, which tells each channel buffer's K
    request: data.View
    targets: list[list[data.View]]  # by SISO and lane

    def __init__(self, memory: MemoryPlan, code: Code, copy: Copier = build_each) -> None:
        self._memory, self._code, self._copy = memory, code, copy
        ports = {
            "prepare": In(Preparation(memory)),
            "request": In(request_layout(memory)),
            "targets": Out(memory.sizes.target).array(memory.options.ps, memory.options.pt),
        }
        super().__init__(ports)

    @staticmethod
    def setup_clocks(code: Code, k: int) -> int:
        """From `prepare.start` until `busy` has fallen, for a K that is new to the buffer."""
        return 0
