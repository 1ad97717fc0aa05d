"""A cycle-accurate model of the DBCF's stalls, by which it is sized. It decodes nothing.

The DBCF is the double-buffer contention-free network of Wang et al., section IV-C.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from turbogen.spec.codes.code import Code
from turbogen.spec.cut import Cut
from turbogen.spec.dbcf import PRIORITY_BITS, PRIORITY_SEED, PRIORITY_TAPS, STALL_LEAD, Dbcf
from turbogen.spec.errors import RequestError
from turbogen.spec.options.options import Options

IDLE = -1
_BATCH = 128  # sizes that are simulated side by side

# For each clock of the SISOs and each lane, the bank that it writes to, or IDLE.
Traffic = NDArray[np.int16]


class Congestion(NamedTuple):
    """The bank conflicts and stalls of one half-iteration, starting from an empty network."""

    clocks: int  # from the first value to the last, if nothing stalls
    conflict_ratio: float  # of the clocks that give values, the share in which two want one bank
    stalls: int  # clocks for which a crowded lane holds the SISOs up
    extra_clocks: int  # those, and the clocks after the last value until all are written
    deepest_fifo: int  # the most values that waited in a lane. Above the FIFO's depth, it stalls


def traffic(options: Options, code: Code, k: int, *, second: bool) -> Traffic:
    """The first decoder writes in interleaved order, and the `second` back in natural order."""
    cut = options.cut(k, code)
    order = cut.with_padding(code.permutation(k))
    segment, offset = np.divmod(order if second else np.argsort(order), cut.segment)
    own_banks = options.lanes * (options.dbcf_banks or 1)
    banks = (segment * own_banks + offset % own_banks).reshape(cut.segments, cut.segment)
    steps = result_steps(options, cut)
    found = np.full((len(steps), options.ps, options.lanes), IDLE, np.int16)
    found[:, : cut.segments] = np.where(steps == IDLE, IDLE, banks[:, steps]).swapaxes(0, 1)
    return found.reshape(len(steps), -1)


def result_steps(options: Options, cut: Cut) -> NDArray[np.int64]:
    """From a SISO's first result on, the step of its segment that each lane gives in each clock."""
    pieces = []
    for piece in range(options.bip):
        windows = []
        for window in cut.windows(piece):
            rows = np.arange(window.start, window.stop).reshape(-1, options.pt)
            if options.schedule == "xmap":
                windows.append(np.hstack([rows, rows[::-1]]))
                windows[-1][: len(rows) // 2] = IDLE
            else:
                windows.append(rows[::-1])
        pieces.append(np.concatenate(windows))
    steps = np.empty((sum(map(len, pieces)), options.lanes), np.int64)
    for turn, piece_steps in enumerate(pieces):
        steps[turn :: options.bip] = piece_steps
    return steps[np.argmax(steps[:, 0] != IDLE) :]


def congestion(sizes: Dbcf, runs: Sequence[Traffic]) -> list[Congestion]:
    """Each of the `runs` by itself. They are simulated side by side."""
    lengths = np.array([len(run) for run in runs])
    given = np.full((len(runs), lengths.max() + 1, sizes.lanes), IDLE, np.int16)
    for own, run in zip(given, runs, strict=True):
        own[: len(run)] = run
    network, every = _Network(sizes, len(runs)), np.arange(len(runs))
    time, stalls, ends, deepest = np.zeros((4, len(runs)), np.int64)
    crowded = [np.zeros(len(runs), np.bool_)] * STALL_LEAD
    for clock, first_lane in enumerate(_priorities(sizes.lanes)):
        ends[network.busy] = clock
        if (time == lengths).all() and not network.busy.any():
            break
        most = network.waiting.max(axis=1)
        deepest = np.maximum(deepest, most - 1)
        crowded.append(most >= sizes.crowded)
        stalled, going = crowded.pop(0), time < lengths
        network.serve(first_lane)
        network.push(np.where(stalled[:, None], IDLE, given[every, time]))
        time += going & ~stalled
        stalls += going & stalled
    counts = np.column_stack([stalls, ends - lengths, deepest]).tolist()
    pairs = zip(runs, counts, strict=True)
    return [Congestion(len(run), _conflict_ratio(run), *own) for run, own in pairs]


def _conflict_ratio(run: Traffic) -> float:
    banks = np.sort(run[(run != IDLE).any(axis=1)])
    return float(((banks[:, 1:] == banks[:, :-1]) & (banks[:, 1:] != IDLE)).any(axis=1).mean())


def _priorities(lanes: int) -> Iterator[int]:
    """The lane that is served first, in each clock."""
    noise = PRIORITY_SEED
    while True:
        yield noise % lanes
        feedback = sum(noise >> tap for tap in PRIORITY_TAPS) & 1
        noise = (noise << 1 | feedback) % (1 << PRIORITY_BITS)


class _Network:
    """Several DBCFs. The first axis of every array tells them apart."""

    def __init__(self, sizes: Dbcf, count: int) -> None:
        self._sizes = sizes
        self._fifos = np.zeros((count, sizes.lanes, sizes.capacity), np.int16)
        self._oldest, self.waiting = np.zeros((2, count, sizes.lanes), np.int64)
        self._levels = np.zeros((count, sizes.banks), np.int64)

    @property
    def busy(self) -> NDArray[np.bool_]:
        return np.hstack([self.waiting, self._levels]).sum(axis=1) > 0

    def serve(self, first_lane: int) -> None:
        """Each bank takes what it can of the values offered to it, and writes one."""
        sizes, levels = self._sizes, self._levels.reshape(-1)
        network, lane = np.nonzero(self.waiting)
        bank = network * sizes.banks + self._fifos[network, lane, self._oldest[network, lane]]
        order = np.argsort(bank * sizes.lanes + (lane - first_lane) % sizes.lanes)
        network, lane, bank = network[order], lane[order], bank[order]
        rank = np.arange(len(bank)) - np.searchsorted(bank, bank)
        granted = (rank < sizes.select) & (levels[bank] + rank <= sizes.buffer)
        lanes = network[granted], lane[granted]
        self._oldest[lanes] = (self._oldest[lanes] + 1) % sizes.capacity
        self.waiting[lanes] -= 1
        levels += np.bincount(bank[granted], minlength=len(levels))
        levels -= levels > 0

    def push(self, banks: Traffic) -> None:
        lanes = np.nonzero(banks != IDLE)
        free = (self._oldest[lanes] + self.waiting[lanes]) % self._sizes.capacity
        self._fifos[(*lanes, free)] = banks[lanes]
        self.waiting[lanes] += 1


class Pass(NamedTuple):
    """One half-iteration of a block of `k`, and its congestion."""

    k: int
    second: bool
    found: Congestion


def passes(options: Options, code: Code, sizes: Sequence[int]) -> Iterator[Pass]:
    """Both half-iterations of each size."""
    if options.dbcf is None or code.contention_free:
        reason = "the FIS and SIS serve it" if options.exchange else "it has one lane"
        reason = f"{code.name} is contention-free" if code.contention_free else reason
        raise RequestError(f"nothing goes through a DBCF in this core: {reason}")
    for k in sizes:
        code.require_size(k)
    for first in range(0, len(sizes), _BATCH):
        halves = [(k, second) for k in sizes[first : first + _BATCH] for second in (False, True)]
        runs = [traffic(options, code, k, second=second) for k, second in halves]
        for half, found in zip(halves, congestion(options.dbcf, runs), strict=True):
            yield Pass(*half, found)


def worst(found: Sequence[Pass]) -> Pass:
    return max(found, key=lambda each: each.found.extra_clocks)
