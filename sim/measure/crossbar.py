"""The DBCF as Wang et al. drew it, Fig. 10, for comparison with the network that is built."""

from collections import deque
from statistics import fmean

import numpy as np

from turbogen.sim.measure.congestion import IDLE, Traffic
from turbogen.spec.dbcf import Dbcf

_DRAWS = 8


def crossbar_extra_clocks(sizes: Dbcf, run: Traffic) -> int:
    """The paper's ΔC. Its priorities are pseudo-random, so this is the mean of several draws."""
    return round(fmean(_clocks(sizes, run, seed) for seed in range(_DRAWS))) - len(run)


def _clocks(sizes: Dbcf, run: Traffic, seed: int) -> int:
    """Each bank takes up to S values, from a random lane on. A full FIFO stalls the SISOs."""
    rng, rows, clocks = np.random.default_rng(seed), deque(run.tolist()), 0
    fifos: list[deque[int]] = [deque() for _ in range(sizes.lanes)]
    levels = [0] * sizes.banks
    while rows or any(fifos) or any(levels):
        if rows and max(map(len, fifos)) <= sizes.fifo:
            for fifo, bank in zip(fifos, rows.popleft(), strict=True):
                fifo.extend([bank] * (bank != IDLE))
        room = [min(sizes.select, sizes.buffer + 1 - level) for level in levels]
        first = rng.integers(sizes.lanes)
        for fifo in fifos[first:] + fifos[:first]:
            if fifo and room[fifo[0]]:
                bank = fifo.popleft()
                room[bank] -= 1
                levels[bank] += 1
        levels, clocks = [max(level - 1, 0) for level in levels], clocks + 1
    return clocks
