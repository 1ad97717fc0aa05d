"""The dimensions of the double-buffer contention-free (DBCF) network: Wang et al., section IV-C.

Each lane has a FIFO and offers its oldest value. Each bank accepts up to `select` of those offered
to it, writes one a clock, and keeps the others in a circular buffer.
"""

from dataclasses import dataclass

# From the clock in which a lane holds too many values to the first in which the SISOs stand still.
STALL_LEAD = 2

# The lane that is served first is the low bits of a shift register with these taps, from this seed.
PRIORITY_BITS, PRIORITY_TAPS, PRIORITY_SEED = 15, (13, 14), 0x2B6D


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
        """The number of values in a lane that stalls the SISOs. One of them has only just come."""
        return self.fifo + 2

    @property
    def capacity(self) -> int:
        """The most values that a lane can come to hold."""
        return self.crowded + STALL_LEAD
