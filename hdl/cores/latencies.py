"""The latencies that a decoder's parts declare, for those who reckon with them."""

import gc
from typing import NamedTuple
from warnings import catch_warnings

from amaranth.hdl import UnusedElaboratable

from turbogen.hdl.addresses.unit import AddressUnit
from turbogen.hdl.control.sequencer import Sequencer
from turbogen.hdl.exchange.exchange import Exchange
from turbogen.hdl.lib.copies import build_each
from turbogen.hdl.plan.geometry import Geometry
from turbogen.hdl.ports.results import ResultMemory
from turbogen.hdl.ports.sizes import SizeLookup
from turbogen.hdl.ports.walk import SegmentWalk


class Latencies(NamedTuple):
    lookup: int  # from a control word to its block's shape
    settled: int  # from a half-iteration's order until its first row's results are stored
    turnaround: int  # a block's rest between half-iterations
    readout: int  # from asking a result buffer to its answer

    @classmethod
    def of(cls, geometry: Geometry) -> "Latencies":
        # The parts are only asked, and never built.
        with catch_warnings(action="ignore", category=UnusedElaboratable):
            found = cls(*_ask_parts(geometry))
            gc.collect()
        return found


def _ask_parts(geometry: Geometry) -> tuple[int, int, int, int]:
    settled = turnaround = 0
    if geometry.options.codes:
        exchange = Exchange(geometry)
        addresses = AddressUnit(geometry, exchange.returned_at, build_each)
        settled = Sequencer.latency + addresses.latency + exchange.settles_at
        turnaround = exchange.turnaround
    part = SegmentWalk(geometry, geometry.unload_rows).part.payload.shape()
    return SizeLookup(geometry).latency, settled, turnaround, ResultMemory(geometry, part).latency
