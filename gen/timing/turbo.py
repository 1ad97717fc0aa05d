"""The timetable of equal turbo blocks with no check, sent back to back.

It follows the loader, the scheduler, the check and the unloader from event to event. The small
numbers are their registers and states; tests/tb/ports/test_timing.py holds them to the Verilog.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from turbogen.gen.timing.ports import loading, unloading
from turbogen.hdl.addresses.catalogue import generator_for
from turbogen.hdl.addresses.generator import TargetGenerator
from turbogen.hdl.cores.latencies import Latencies
from turbogen.hdl.exchange.balanced import GRACE
from turbogen.hdl.plan.core import CorePlan
from turbogen.hdl.plan.sizes import Size
from turbogen.sim.measure.congestion import congestion, traffic
from turbogen.spec.codes.code import Code
from turbogen.spec.cores.framing import header_beats, trailer_beats
from turbogen.spec.options.options import Options


class _Stalls(NamedTuple):
    """An estimate of the clocks for which a DBCF holds the SISOs up, in one half-iteration."""

    alone: int = 0
    followed: int = 0  # by another block's, behind which the DBCF drains
    reach: int = 0  # if that begins less than so many clocks after this one's end


class Passage(NamedTuple):
    """The clocks of a block's beats at the ports."""

    last_in: int
    first_out: int
    last_out: int


@dataclass
class _Slot:
    ready: int  # for its next launch
    halves_run: int = 0


class Timetable:
    """`passages` are those of so many `blocks`, of which the first finds an empty core."""

    def __init__(
        self, core: CorePlan, latencies: Latencies, size: Size, stalls: tuple[_Stalls, _Stalls]
    ) -> None:
        self._core, self._latencies, self._stalls = core, latencies, stalls
        options, cut = core.options, size.cut
        self._rows = cut.segment // options.pt
        acquisition = (
            options.pieces * cut.acquisition // options.pt if core.siso.has_acquisition else 0
        )
        self._clocks = self._rows + acquisition
        self._pace = 2 if core.memory.single_port else 1
        self._setup = 0
        if size.code == core.sizes.targeted_code:
            self._setup = generator_for(size.code, TargetGenerator).setup_clocks(size.code, size.k)
        self._loading = loading(core, size)
        self._unloading = unloading(core, size, latencies.readout)

    def passages(self, blocks: int, half_iterations: int) -> list[Passage]:
        self._last_in: list[int] = []
        self._out: list[tuple[int, int]] = []
        # For each block, when what it has held can be given to another.
        self._slot_free: list[int] = []
        self._buffer_free: list[int] = []
        self._result_free: list[int] = []
        self._loader_free = self._check_free = self._judged = self._unloader_free = 0

        slots: list[_Slot] = []
        # When each phase can begin a half-iteration. No two begin in adjacent clocks.
        phases, earliest = [0] * self._core.options.phases, 0
        while len(self._out) < blocks:
            while len(slots) < self._core.memory.slots and len(self._last_in) < blocks:
                slots.append(_Slot(ready=self._admit() + 1 + self._pace))
            earliest = max(earliest, min(slot.ready for slot in slots))
            starts = (max(free, earliest) for free in phases)
            now = min(start + (n - start) % len(phases) for n, start in enumerate(starts))
            # The list is in the order of the last launches.
            waiting = [slot for slot in slots if slot.ready <= now]
            chosen = next((slot for slot in waiting if not slot.halves_run), waiting[0])
            phases[now % len(phases)], earliest = self._launch(now, chosen, slots), now + 2
            slots = [slot for slot in slots if slot is not chosen]
            if chosen.halves_run == half_iterations:
                self._retire(chosen.ready)
            else:
                slots.append(chosen)
        return [Passage(sent, *out) for sent, out in zip(self._last_in, self._out, strict=True)]

    def _admit(self) -> int:
        """Load the next block. Gives the clock in which it gets a slot."""
        core, number = self._core, len(self._last_in)

        def when(freed: list[int], count: int) -> int:
            return freed[number - count] if number >= count else 0

        header = header_beats(core.options)
        asked = max(self._loader_free, when(self._last_in, 1) + header + 1)
        looked_up = asked + self._latencies.lookup + 2
        first_beat = max(looked_up, when(self._buffer_free, core.memory.channel_buffers)) + 2
        self._last_in.append(first_beat + self._loading.last_beat)
        # A channel buffer keeps the tables of its last K.
        setup = self._setup if number < core.memory.channel_buffers else 0
        loaded = first_beat + max(self._loading.stored + 2, setup)
        vacant = when(self._slot_free, core.memory.slots)
        admitted = max(loaded, vacant, when(self._result_free, core.memory.result_buffers)) + 1
        self._loader_free = admitted + 2
        return admitted

    def _launch(self, now: int, slot: _Slot, slots: list[_Slot]) -> int:
        """Run a half-iteration. Gives the clock in which its phase can begin another."""
        end = now + self._pace * self._core.options.phases * self._clocks
        others = [other for other in slots if other is not slot]
        stalls = self._stalls[slot.halves_run % 2]
        followed = any(max(other.ready - end, 0) < stalls.reach for other in others)
        lost = stalls.followed if followed else stalls.alone
        for other in others:
            other.ready += lost if other.halves_run else 0
        slot.ready = end + self._pace * self._latencies.turnaround + lost
        slot.halves_run += 1
        return end + lost

    def _retire(self, rested: int) -> None:
        """After a block's last half-iteration and its rest: check it and send it."""
        core, latencies = self._core, self._latencies
        drained = rested + self._pace * (latencies.settled - latencies.turnaround)
        self._slot_free.append(rested)
        self._buffer_free.append(drained)
        settled = drained - (core.options.phases - 1)  # the last step is not in the last clock

        begun = max(settled + 2, self._check_free)
        prompt = core.memory.unloads_behind_check and begun >= self._judged
        self._check_free = max(begun + self._rows, self._judged)
        verdict = self._check_free + 8 + (core.options.ps > 1)
        self._judged = verdict + min(core.memory.slots, 2)
        self._send(begun + 7 if prompt else verdict)

    def _send(self, verdict: int) -> None:
        trailer, unloading = trailer_beats(self._core.options), self._unloading
        reported = max(verdict + 1, self._unloader_free) + 1
        if trailer and self._out:
            reported = max(reported, self._out[-1][1] + 1)
        first_read = reported + 2
        self._out.append(
            (first_read + unloading.first_beat, first_read + unloading.last_beat + trailer)
        )
        self._unloader_free = first_read + unloading.last_read + 3
        self._result_free.append(self._unloader_free)


@lru_cache(maxsize=1)
def timetables(options: Options, code: Code, sizes: tuple[int, ...]) -> list[Timetable]:
    core = CorePlan(options)
    latencies, blocks = Latencies.of(core), [Size(code, k, options.cut(k, code)) for k in sizes]
    pairs = zip(blocks, _stalls(core, latencies, blocks), strict=True)
    return [Timetable(core, latencies, *pair) for pair in pairs]


def _stalls(
    core: CorePlan, latencies: Latencies, sizes: Sequence[Size]
) -> list[tuple[_Stalls, _Stalls]]:
    """For each size, those of the first and of the second decoder."""
    options, dbcf = core.options, core.options.dbcf
    if dbcf is None or sizes[0].code.contention_free:
        return [(_Stalls(), _Stalls())] * len(sizes)
    runs = [traffic(options, s.code, s.k, second=second) for s in sizes for second in (False, True)]
    found = []
    for number, own in enumerate(congestion(dbcf, runs)):
        clocks = sizes[number // 2].cut.segment // options.pt
        overdue = max(0, own.extra_clocks - own.stalls - GRACE)
        # The DBCF drains behind another block's half-iteration. If it is slow, that one pays,
        # unless it is an XMAP's, which gives nothing until its recursions have crossed.
        exposed = overdue - max(0, clocks - latencies.turnaround)
        carried = overdue - (clocks - own.clocks)
        found.append(_Stalls(own.stalls + overdue, own.stalls + max(0, exposed, carried), reach=1))
    return list(zip(found[::2], found[1::2], strict=True))
