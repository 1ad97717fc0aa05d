"""The latencies that a decoder's parts declare, from which its timing is predicted."""

import gc
from typing import NamedTuple
from warnings import catch_warnings

from amaranth.hdl import UnusedElaboratable

from turbogen.hdl.addresses.unit import AddressUnit
from turbogen.hdl.control.sequencer import Sequencer
from turbogen.hdl.exchange.catalogue import make_exchange
from turbogen.hdl.lib.hierarchy import build_each
from turbogen.hdl.plan.core import CorePlan
from turbogen.hdl.ports.counter import SegmentCounter
from turbogen.hdl.ports.lookup import SizeLookup
from turbogen.hdl.ports.results import ResultMemory


class Latencies(NamedTuple):
    lookup: int  # from a control word to its block's shape
    settled: int  # from a half-iteration's order until its first row's results are stored
    turnaround: int  # a block's rest between half-iterations
    readout: int  # from asking a result buffer to its answer

    @classmethod
    def of(cls, core: CorePlan) -> "Latencies":
        # The parts are only asked, and never built.
        with catch_warnings(action="ignore", category=UnusedElaboratable):
            found = cls(*_ask_parts(core))
            gc.collect()
        return found


def _ask_parts(core: CorePlan) -> tuple[int, int, int, int]:
    settled = turnaround = 0
    if core.options.codes:
        exchange = make_exchange(core)
        addresses = AddressUnit(core, exchange.returned_at, build_each)
        settled = Sequencer.latency + addresses.latency + exchange.settles_at
        turnaround = exchange.turnaround
    part = SegmentCounter(core.sizes, core.memory.unload_rows).part.payload.shape()
    return SizeLookup(core).latency, settled, turnaround, ResultMemory(core.memory, part).latency
