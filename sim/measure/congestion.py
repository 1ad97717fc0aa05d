"""A cycle-accurate model of the DBCF's stalls, by which it is sized. It decodes nothing.

The DBCF is the double-buffer contention-free network of Wang et al., section IV-C.
"""

from collections.abc import Iterator, Sequence
from itertools import count, pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from turbogen.spec.codes.code import Code
from turbogen.spec.cut import Cut
from turbogen.spec.dbcf import STALL_LEAD, Dbcf, route
from turbogen.spec.errors import RequestError
from turbogen.spec.options.options import Options

IDLE = -1
_BATCH = 32  # sizes that are simulated side by side

# For each clock of the SISOs and each lane, the bank that it writes to, or IDLE.
Traffic = NDArray[np.int16]


class Congestion(NamedTuple):
    """The bank conflicts and stalls of one half-iteration, starting from an empty network."""

    clocks: int  # from the first value to the last, if nothing stalls
    conflict_ratio: float  # of the clocks that give values, the share in which two want one bank
    stalls: int  # clocks for which a crowded lane holds the SISOs up
    extra_clocks: int  # those, and how much later than unhindered the last value is written
    deepest_fifo: int  # the most values that waited in a lane's FIFO. Above its depth, it stalls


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
        own[: len(run)] = np.where(run == IDLE, IDLE, route(run))
    network, every = _Network(sizes, len(runs)), np.arange(len(runs))
    time, stalls, ends, deepest = np.zeros((4, len(runs)), np.int64)
    crowded = [np.zeros(len(runs), np.bool_)] * STALL_LEAD
    for clock in count():
        busy = network.held.any(axis=1)
        ends[busy] = clock + 1
        if (time == lengths).all() and not busy.any():
            break
        most = network.held[:, : sizes.lanes * sizes.fifos].max(axis=1)
        deepest = np.maximum(deepest, most - 1)
        crowded.append(most >= sizes.crowded)
        stalled, going = crowded.pop(0), time < lengths
        network.serve()
        network.push(np.where(stalled[:, None], IDLE, given[every, time]))
        time += going & ~stalled
        stalls += going & stalled
    extra = ends - lengths - (len(sizes.stages) - 1)
    counts = np.column_stack([stalls, extra, deepest]).tolist()
    pairs = zip(runs, counts, strict=True)
    return [Congestion(len(run), _conflict_ratio(run), *own) for run, own in pairs]


def _conflict_ratio(run: Traffic) -> float:
    banks = np.sort(run[(run != IDLE).any(axis=1)])
    return float(((banks[:, 1:] == banks[:, :-1]) & (banks[:, 1:] != IDLE)).any(axis=1).mean())


class _Network:
    """Several DBCFs, each as a row of queues: the lanes' FIFOs, the switches, then the banks."""

    def __init__(self, sizes: Dbcf, copies: int) -> None:
        stages, banks = sizes.stages, np.arange(sizes.banks)
        places = [
            g.places for stage in stages for g in stage.groups for _ in range(1 << stage.bits)
        ]
        # For each queue: where the values for each output go next, and its request's bit there.
        self._next = np.zeros((len(places), sizes.banks), np.int64)
        self._bit = np.zeros(len(places), np.int64)
        first = 0
        for before, stage in pairwise(stages):
            following = first + (len(before.groups) << before.bits)
            for number, group in enumerate(stage.groups):
                for port, source in enumerate(group.sources):
                    own = first + (source << before.bits) + np.arange(1 << before.bits)
                    self._next[own] = following + (number << stage.bits) + banks % (1 << stage.bits)
                    self._bit[own] = 1 << port
            first = following
        self._fifos = sizes.fifos
        self._places = np.tile(places, copies)
        self.held = np.zeros((copies, len(places)), np.int16)
        self._rings = np.zeros((self.held.size, max(places)), np.int16)
        self._oldest = np.zeros(self.held.size, np.int16)
        self._passed_over = np.zeros(self.held.size, np.int64)

    def serve(self) -> None:
        """Each switch with room takes one value: the first of those that it passed over, if any."""
        held, ring = self.held.reshape(-1), self._rings.shape[1]
        source = np.flatnonzero(held)
        queue, bank = source % len(self._bit), self._rings[source, self._oldest[source]]
        target, bit = source - queue + self._next[queue, bank], self._bit[queue]
        requests = np.bincount(target, bit)[target].astype(np.int64)
        waiting = np.where(self._passed_over[target], self._passed_over[target], requests)
        room = held[target] < np.maximum(self._places[target], 1)
        granted = np.flatnonzero(room & (waiting & -waiting == bit))
        source, target, bank = source[granted], target[granted], bank[granted]
        self._passed_over[target] = (waiting - bit)[granted]
        self._oldest[source] = (self._oldest[source] + 1) % ring
        held[source] -= 1
        queued = self._places[target] > 0
        self._append(target[queued], bank[queued])

    def push(self, banks: Traffic) -> None:
        copy, lane = np.nonzero(banks != IDLE)
        bank = banks[copy, lane]
        self._append(copy * len(self._bit) + lane * self._fifos + bank % self._fifos, bank)

    def _append(self, queues: NDArray[np.int64], banks: Traffic) -> None:
        held = self.held.reshape(-1)
        self._rings[queues, (self._oldest[queues] + held[queues]) % self._rings.shape[1]] = banks
        held[queues] += 1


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
