"""The shape of the double-buffer contention-free (DBCF) network: Wang et al., section IV-C.

The paper joins each lane's FIFO to each bank's buffer by a crossbar, whose arbiters see every lane.
Here the lanes are dealt into `select` planes, each a butterfly of buffered 2×2 switches with one
queue at every bank. So a bank still accepts up to `select` values in a clock, and writes one. Where
a plane has fewer lanes than banks, each lane spreads its values over several FIFOs.
"""

from dataclasses import dataclass
from functools import cached_property, reduce
from operator import xor
from typing import Any, NamedTuple

# From the clock in which a FIFO holds too many values to the first in which it is given none.
STALL_LEAD = 3

# The places in a switch's queue. With two, it can take a value without knowing whether one leaves.
SWITCH_PLACES = 2


def route(bank: Any) -> Any:
    """The butterfly's output that a bank is wired to, for integers or arrays.

    Lanes often aim at the same offset in different segments, and would then queue for one link.
    """
    return reduce(xor, (bank >> shift for shift in (0, 1, 2, 5)))


class Group(NamedTuple):
    """Lanes whose values have met. They share one queue for each class of banks."""

    sources: tuple[int, ...]  # the groups of the stage before that it joins
    places: int  # in each of its queues; none at the banks, which write what they take


class Stage(NamedTuple):
    groups: tuple[Group, ...]
    bits: int  # a class is the banks whose `route` agrees in so many low bits


@dataclass(frozen=True)
class Dbcf:
    lanes: int
    banks_per_lane: int
    select: int
    fifo: int
    buffer: int

    @property
    def banks(self) -> int:
        return self.lanes * self.banks_per_lane

    @property
    def crowded(self) -> int:
        """The number of values in a FIFO that stalls the SISOs. One of them has only just come."""
        return self.fifo + 2

    @property
    def capacity(self) -> int:
        """The most values that a lane's FIFO can come to hold."""
        return self.crowded + STALL_LEAD

    @property
    def fifos(self) -> int:
        """Those of one lane."""
        return 1 << self.stages[0].bits

    @property
    def places(self) -> int:
        """The most values that the whole network can hold."""
        return sum(group.places << stage.bits for stage in self.stages for group in stage.groups)

    @property
    def latency(self) -> int:
        """From a value's coming to its leaving, if nothing is in its way."""
        return 1 + len(self.stages)

    @cached_property
    def stages(self) -> tuple[Stage, ...]:
        """From the lanes' FIFOs to the banks.

        A short block uses only the first lanes. Those that lie furthest apart are joined first, so
        that its values have spread out before they meet.
        """
        planes, count = self.select, self.lanes
        levels = max((-(-count // planes) - 1).bit_length(), 1)
        bank_bits = self.banks.bit_length() - 1
        stages = [Stage((Group((), self.capacity),) * count, bank_bits - levels)]
        for left in reversed(range(levels)):
            joined = planes << left
            shares = [0 if left else len(range(n, self.buffer, planes)) for n in range(joined)]
            groups = (
                Group(tuple(range(n, count, joined)), SWITCH_PLACES + share)
                for n, share in enumerate(shares)
            )
            stages.append(Stage(tuple(groups), bank_bits - left))
            count = joined
        # Where a bank has one way in, the last switch is the bank.
        sources = stages.pop().groups[0].sources if planes == 1 else tuple(range(planes))
        return (*stages, Stage((Group(sources, 0),), bank_bits))
