"""An estimate of the clocks for which a DBCF holds the SISOs up."""

from collections.abc import Sequence
from typing import NamedTuple

from turbogen.hdl.exchange.dbcf import DBCF_LATENCY, IDLE_LATENCY
from turbogen.hdl.plan.core import CorePlan
from turbogen.hdl.plan.sizes import Size
from turbogen.sim.measure.congestion import congestion, traffic


class Stalls(NamedTuple):
    """In one half-iteration."""

    alone: int = 0
    followed: int = 0  # by another block's, whose first values must be stored as well
    reach: int = 0  # if that begins less than so many clocks after this one's end


def stalls(core: CorePlan, sizes: Sequence[Size]) -> list[tuple[Stalls, Stalls]]:
    """For each size, those of the first and of the second decoder."""
    options, dbcf = core.options, core.options.dbcf
    if dbcf is None or sizes[0].code.contention_free:
        return [(Stalls(), Stalls())] * len(sizes)
    runs = [traffic(options, s.code, s.k, second=second) for s in sizes for second in (False, True)]
    # The DBCF has this long to empty, and the SISOs then wait for it.
    grace = 1 + DBCF_LATENCY + IDLE_LATENCY + dbcf.buffer
    found = []
    for number, own in enumerate(congestion(dbcf, runs)):
        draining = own.extra_clocks - own.stalls
        alone = own.stalls + max(0, draining - dbcf.buffer - 1)
        # An XMAP gives nothing until its recursions have crossed.
        silence = sizes[number // 2].cut.segment // options.pt - len(runs[number])
        followed = own.stalls + draining + DBCF_LATENCY + IDLE_LATENCY
        found.append(Stalls(alone, followed, grace - silence))
    return list(zip(found[::2], found[1::2], strict=True))
