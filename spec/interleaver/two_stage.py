"""Which permutations the two-stage parallel interleaver can realise.

It is that of Dobkin, Peleg and Ginosar, "Parallel VLSI Architecture and Parallel Interleaver Design
for Low-Latency MAP Turbo Decoders". The first stage (FIS) permutes a delay packet: what all SISOs
handle in `delay` clocks. The second (SIS) is one memory a SISO, each with one access a clock.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from turbogen.spec.codes.permutation import TABLE_SIZES, Permutation, require_table_size
from turbogen.spec.errors import RequestError, nearest


class StageTables(NamedTuple):
    """The two stages' controls while the second encoder is decoded, with a row for each clock.

    A delay packet's buffer takes `ps` values a clock: lane n of its clock t is slot t·ps + n.
    Reading, memory n gives its word ``addresses[t, n]``, and SISO n takes slot
    ``read_slots[t, n]`` of what the memories gave. Writing, memory n stores in that same word
    slot ``write_slots[t, n]`` of what the SISOs gave.
    """

    addresses: NDArray[np.int64]
    read_slots: NDArray[np.int64]
    write_slots: NDArray[np.int64]


@dataclass(frozen=True)
class TwoStage:
    """The interleaver for blocks of `k` bits on `ps` SISOs."""

    k: int
    ps: int
    delay: int

    def __post_init__(self) -> None:
        require_table_size(self.k, f"K={self.k}")
        packet = self.ps * self.delay
        if min(self.ps, self.delay) < 1 or packet > TABLE_SIZES[-1]:
            raise RequestError(
                f"--ps {self.ps} and --delay {self.delay} must be 1 or more, "
                f"with a product that divides K={self.k}"
            )
        if self.k % packet:
            sizes = (k for k in range(0, TABLE_SIZES.stop, packet) if k in TABLE_SIZES)
            raise RequestError(
                f"K={self.k} is not a multiple of --ps {self.ps} times --delay {self.delay}; "
                f"the {nearest(self.k, sizes)}"
            )

    @property
    def depth(self) -> int:
        """Steps of a SISO, and words of a memory."""
        return self.k // self.ps

    @property
    def packets(self) -> NDArray[np.int64]:
        """The delay packet of each of the second encoder's steps."""
        return np.arange(self.k, dtype=np.int64) % self.depth // self.delay

    def loads(self, table: Permutation) -> NDArray[np.int64]:
        """How many values each packet (a row) has in each memory (a column)."""
        pairs = self.packets * self.ps + table // self.depth
        return np.bincount(pairs, minlength=self.k // self.delay).reshape(-1, self.ps)


def realisation_fault(table: Permutation, ps: int, delay: int) -> str | None:
    """Why `ps` SISOs and this delay cannot realise `table`, or None if they can.

    The inverse of a realisable table need not be: de-interleave by running the stages backwards.
    """
    if len(table) % (ps * delay):
        return f"K={len(table)} is not a multiple of {ps * delay}, the size of a delay packet"
    loads = TwoStage(len(table), ps, delay).loads(table)
    if loads.max() == delay:
        return None
    packet, memory = divmod(int(loads.argmax()), ps)
    return f"delay packet {packet} has {loads.max()} values in memory {memory}, which takes {delay}"


def split_table(table: Permutation, ps: int, delay: int) -> StageTables:
    """The controls that realise `table`. A memory serves a packet's slots in rising order."""
    if fault := realisation_fault(table, ps, delay):
        raise RequestError(f"--ps {ps} --delay {delay} cannot realise the table: {fault}")
    depth = len(table) // ps
    packets = table.reshape(ps, depth).T.reshape(-1, delay * ps)
    by_memory = np.argsort(packets // depth, axis=1, kind="stable")
    write_slots = by_memory.reshape(-1, ps, delay).transpose(0, 2, 1).reshape(packets.shape)
    addresses = np.take_along_axis(packets, write_slots, axis=1) % depth
    read_slots = np.argsort(write_slots, axis=1)
    return StageTables(*(each.reshape(depth, ps) for each in (addresses, read_slots, write_slots)))


def least_delay(table: Permutation, ps: int) -> int | None:
    """The shortest delay that realises `table`. There is one if `ps` divides K."""
    depth = len(table) // ps
    delays = (delay for delay in range(1, depth + 1) if depth % delay == 0)
    return next((delay for delay in delays if not realisation_fault(table, ps, delay)), None)
