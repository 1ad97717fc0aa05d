"""The scheduler's state for one block that is being decoded."""

from typing import Any

from amaranth import Module, Mux, Signal, Value
from amaranth.lib import data

from turbogen.hdl.lib.pipeline import gather
from turbogen.hdl.lib.stall import advancing, once
from turbogen.hdl.plan.arithmetic import ramp_bits, ramp_share
from turbogen.hdl.plan.core import CorePlan
from turbogen.spec.words import Check


class Slot:
    """A block's job, its count of half-iterations, and the timer of its rest between them.

    The scheduler pulses `admit`, with which it fills `job`, `result`, `run_time` and `period`, and
    `launch` after `wants_turn`. The slot pulses `retire` when it has done with the block's values.
    """

    def __init__(self, core: CorePlan, turnaround: int, number: int) -> None:
        def signal(name: str, shape: Any = 1, **options: Any) -> Any:
            return Signal(shape, name=f"slot_{number}_{name}", **options)

        self._turnaround = turnaround
        # Only a pipeline that keeps its order cannot let a block's values overtake the next one's.
        self._leaves_early = not (core.memory.stalls or core.options.exchange)
        self.job = signal("job", core.records.job, reset_less=True)
        self.result = signal("result", range(core.memory.result_buffers))
        self.admit, self.launch, self.retire = (signal(n) for n in ("admit", "launch", "retire"))
        self.busy, self.fresh = signal("busy"), signal("fresh")  # fresh: not yet launched
        self._over, self._stopped, self._issued = (signal(n) for n in ("over", "stopped", "issued"))

        # The next half-iteration: its number from 0 and from 1, and what its orders say of it.
        self._half = signal("half", len(self.job.half_iterations), reset_less=True)
        self.count = signal("count", len(self._half), reset_less=True)
        flags = ("second", "first_iteration", "odd_iteration", "record", "first", "final")
        fields = {**dict.fromkeys(flags, 1), "share": ramp_bits(core.sizes.widths)}
        self.next = signal("next", data.StructLayout(fields), reset_less=True)

        # What a launch loads into the array's timer, and into this slot's own.
        longest = (core.options.phases << len(self.job.clocks)) + turnaround
        self.run_time = signal("run_time", len(self.job.clocks), reset_less=True)
        self.period = signal("period", range(longest), reset_less=True)
        self._rest = signal("rest", range(-1, longest), init=-1)
        self.wants_turn = self.busy & ~self._over & self._rest[-1]

    def run(self, m: Module, judged: Value, advance: Value | None) -> None:
        """Add its logic to `m`. `judged` is the block's verdict."""
        with advancing(m, advance):
            count_down(m, self._rest, self._rest, self.launch, self.period)
        rested = self._over & self._rest[-1]
        if self._leaves_early:
            # After the verdict, what is still under way is of no use, and need only be issued.
            rested |= self._stopped & self._issued
            last_step = self._rest == self._turnaround
            m.d.sync += self._issued.eq((self._issued | last_step) & ~self.launch)
            with m.If(self.admit):
                m.d.sync += self._rest[-1].eq(1)
        m.d.comb += self.retire.eq(once(self.busy & rested & ~self.launch, advance))

        launched = once(self.launch, advance)
        self._count(m, launched)
        m.d.sync += [
            self.busy.eq(self.busy & ~self.retire | self.admit),
            self.fresh.eq(self.fresh & ~launched | self.admit),
            self._over.eq((self._over | launched & self.next.final | judged) & ~self.admit),
            self._stopped.eq((self._stopped | judged) & ~self.admit),
        ]

    def _count(self, m: Module, launched: Value) -> None:
        half, layout = self._half, self.next.shape()
        unchecked, final = self.job.check == Check.NONE, self.count == self.job.half_iterations
        described = gather(
            m,
            layout,
            f"{half.name}_flags",
            second=half[0],
            first_iteration=half[1:] == 0,
            odd_iteration=half[1],
            record=~unchecked | final,
            first=unchecked | (half == 0),
            final=final,
            share=ramp_share(half) if layout["share"].width else 0,
        )
        m.d.sync += self.next.eq(described)
        with m.If(launched):
            m.d.sync += [half.eq(self.count), self.count.eq(self.count + 1)]
        with m.If(self.admit):
            m.d.sync += [half.eq(0), self.count.eq(1)]


def count_down(m: Module, timer: Signal, before: Value, load: Value, clocks: Value) -> None:
    """A timer that goes on from `before`, and rests at -1."""
    m.d.sync += timer.eq(Mux(load, clocks, Mux(before[-1], -1, before - 1)))
