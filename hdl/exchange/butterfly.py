"""The network for contention-free interleavers."""

from dataclasses import dataclass
from operator import or_
from typing import Any

from amaranth import Cat, Module, Mux, Value
from amaranth.lib import data
from amaranth.utils import exact_log2

from turbogen.hdl.lib.logic import fold
from turbogen.hdl.lib.pipeline import gather, named, register
from turbogen.hdl.lib.switch import butterfly_swaps
from turbogen.hdl.plan.memory import MemoryPlan


@dataclass(frozen=True)
class Butterfly:
    """The multi-stage network between banks and lanes, Wong et al., Fig. 7(b).

    Its wires count the lanes fastest. The first stages bring each lane the right bank of its own
    segment, and the others the right segment. A core that only reads in natural order needs at most
    the first, as an XMAP's two rows change places in a line.
    """

    memory: MemoryPlan

    @property
    def _span(self) -> int:
        options = self.memory.options
        if self.memory.sizes.in_place:
            return options.ps * options.lanes
        return options.lanes if self.memory.sizes.direction_bits else 1

    @property
    def latency(self) -> int:
        return self.memory.switching.latency(self._span)

    def route(self, m: Module, places: list[Any], log_segments: Value) -> Any:
        """Each bank's line and the network's controls, a clock after `places`."""
        memory, options = self.memory, self.memory.options
        bits = memory.sizes.direction_bits
        banks = [named(m, Cat(p.bank, p.row[:bits]), f"bank_{n}") for n, p in enumerate(places)]
        pairs = list(zip(banks, places, strict=True))
        sources = [Cat(bank, p.segments[siso]) for siso in range(options.ps) for bank, p in pairs]
        swaps = butterfly_swaps(sources[: self._span], log_segments + exact_log2(options.lanes))
        lines = [
            fold(or_, [Mux(bank == number, place.row[bits:], 0) for bank, place in pairs])
            for number in range(options.lanes)
        ]
        layout = {"lines": data.ArrayLayout(len(lines[0]), options.lanes), "swaps": len(swaps)}
        route = gather(m, data.StructLayout(layout), "next_route", lines=Cat(lines), swaps=swaps)
        return register(m, route, "route")

    def permute(
        self,
        m: Module,
        name: str,
        values: list[list[Any]],
        swaps: Value,
        lead: int = 0,
        *,
        inverse: bool,
    ) -> list[list[Any]]:
        """From each segment's banks to each SISO's lanes, or the `inverse`.

        The `swaps` come `lead` clocks before the values.
        """
        network, lanes = self.memory.switching.butterfly, len(values[0])
        given = [value for segment in values for value in segment]
        wires = []
        for first in range(0, len(given), self._span):
            group = given[first : first + self._span]
            wires += network(m, f"{name}_{first}", group, swaps, lead, inverse=inverse)
        return [wires[start : start + lanes] for start in range(0, len(wires), lanes)]
