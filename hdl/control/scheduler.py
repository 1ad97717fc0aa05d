"""The schedule of half-iterations: which block the SISOs decode, and when."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from turbogen.hdl.lib.hierarchy import described
from turbogen.hdl.lib.logic import fold, pick
from turbogen.hdl.lib.pipeline import gather, named, register
from turbogen.hdl.lib.reorder import after_reset, delay_line
from turbogen.hdl.lib.stall import advancing, once, stalled
from turbogen.hdl.lib.streams import Pulse, credit, stream_of
from turbogen.hdl.plan.arithmetic import ramp_share
from turbogen.hdl.plan.core import CorePlan
from turbogen.spec.words import Check

# A timer is loaded two clocks after the decision to launch, and is over when it turns negative.
_TIMER_LAG = 3


class Scheduler(wiring.Component):
    """The iteration control: it admits loaded blocks, and launches their half-iterations.

    A block waits `turnaround` clocks after each half-iteration. With two slots another block's runs
    meanwhile: the interlaced schedule of Wong et al., Fig. 13. A block does not wait for its check,
    but runs ahead until a verdict stops it. Its channel buffer is free `drain` clocks after its
    last wait. Those clocks count only with `advance`.
    """

    job: Any  # stream of loaded blocks
    free_buffers: Signal  # a bit for each channel buffer
    order: Any  # pulse with a `half_iteration`, for the sequencer
    check: Any  # pulse with a `check_order`, for the stop check
    checked: Signal
    verdict: Any  # pulse that says that a block's result is complete
    delivery: Any  # pulse that announces a block, in the order of arrival
    delivered: Signal
    next_result: Signal  # the result buffer that the next job gets
    result_free: Signal  # whether that is free

    def __init__(
        self, core: CorePlan, *, turnaround: int, drain: int, advance: Value | None = None
    ) -> None:
        self._core, self._turnaround, self._drain = core, turnaround, drain
        self._advance = advance
        ports = {
            "job": In(stream_of(core.records.job)),
            "free_buffers": Out(core.memory.channel_buffers),
            "order": Out(Pulse(core.records.half_iteration)),
            "check": Out(Pulse(core.records.check_order)),
            "checked": In(1),  # a decision buffer is free again
            "verdict": In(Pulse(core.records.verdict)),
            "delivery": Out(Pulse(core.records.delivery)),
            "delivered": In(1),  # a result buffer is free again
            "next_result": Out(range(core.memory.result_buffers)),
            "result_free": Out(1),
        }
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        core = self._core
        slots = [_Slot(core, self._turnaround, n) for n in range(core.memory.slots)]
        self._admit(m, slots)
        # The check lies among the decision buffers, which may be far away.
        judged = register(m, self.verdict.valid, "judged", reset=True)
        result = register(m, self.verdict.payload.result, "judged_result")
        for slot in slots:
            slot.run(m, judged & (result == slot.result), self._advance)
        timed = described("The scheduler's timers, which stall with the SISOs.")
        m.submodules.timed = stalled(timed, self._advance)
        self._launch(m, timed, slots)

        def buffer_mask(when: Value, buffer: Value) -> Value:
            return Cat(when & (buffer == n) for n in range(core.memory.channel_buffers))

        retired = fold(lambda a, b: a | b, [buffer_mask(s.retire, s.job.buffer) for s in slots])
        taken = buffer_mask(Cat(slot.admit for slot in slots).any(), self.job.payload.buffer)
        drained = delay_line(timed, "drained", retired, self._drain)
        trusted = once(after_reset(timed, "drain_filling", self._drain), self._advance)
        in_use = Signal(core.memory.channel_buffers)
        m.d.sync += in_use.eq(in_use & ~Mux(trusted, drained, 0) | taken)
        m.d.comb += self.free_buffers.eq(~in_use)
        return m

    def _admit(self, m: Module, slots: list["_Slot"]) -> None:
        """Every block takes the next result buffer. One that is to be decoded takes a slot too."""
        job, admit, result = self.job.payload, self.job.ready, self.next_result
        room = credit(m, "results", self._core.memory.result_buffers, admit, self.delivered)
        sound = (job.error == 0) & ~job.decoded.any()
        vacant = [~slot.busy for slot in slots]
        may = self.job.valid & room & ~admit
        m.d.sync += admit.eq(may & (~sound | Cat(vacant).any()))
        for n, slot in enumerate(slots):
            m.d.sync += slot.admit.eq(may & sound & vacant[n] & ~Cat(vacant[:n]).any())
            with m.If(slot.admit):
                m.d.sync += [slot.job.eq(job), slot.result.eq(result)]
        m.d.sync += result.eq(result + admit)
        m.d.comb += [
            self.result_free.eq(room),
            self.delivery.valid.eq(admit),
            self.delivery.payload.eq(gather(m, self._core.records.delivery, "admitted", job)),
        ]

    def _launch(self, running: Module, m: Module, slots: list["_Slot"]) -> None:
        """Launch half-iterations. `m` stalls with the array; `running`, for the check, never."""
        core = self._core
        launching = Signal()
        turn = Signal(range(len(slots)))  # the slot that was launched last
        array_timer = Signal(range(-1, 1 << core.records.job["clocks"].width), init=-1)
        buffers = core.memory.decision_buffers
        room = credit(running, "decisions", buffers, self.check.valid, self.checked)

        may = array_timer[-1] & room & ~launching
        m.d.sync += launching.eq(may & Cat(slot.wants_turn for slot in slots).any())
        for n, slot in enumerate(slots):
            rivals = Cat(other.wants_turn for other in slots if other is not slot).any()
            chosen = may & slot.wants_turn & ~(rivals & (turn == n))
            m.d.sync += slot.launch.eq(chosen)
            with m.If(chosen):
                m.d.sync += turn.eq(n)

        job = core.records.job(named(m, Value.cast(pick(turn, [s.job for s in slots])), "launched"))
        half = named(m, pick(turn, [slot.half for slot in slots]), "half")
        final = named(m, pick(turn, [slot.final for slot in slots]), "final")
        unchecked = job.check == Check.NONE
        record = ~unchecked | final
        order = gather(
            m,
            core.records.half_iteration,
            "next_order",
            job,
            slot=turn,
            second=half[0],
            first_iteration=half < 2,
            odd_iteration=half[1],
            share=ramp_share(half) if core.sizes.widths.ramps else 0,
            record=record,
        )
        check = gather(
            m,
            core.records.check_order,
            "next_check",
            job,
            slot=turn,
            result=pick(turn, [slot.result for slot in slots]),
            half_iterations=half + 1,
            first=unchecked | (half == 0),
            final=final,
            scattered=half[0] & core.sizes.is_scattered(job.code),
        )
        m.d.comb += [
            self.order.payload.eq(register(m, order, "order")),
            self.check.payload.eq(register(m, check, "check_order")),
        ]
        m.d.sync += self.order.valid.eq(launching)
        running.d.sync += self.check.valid.eq(once(launching & record, self._advance))
        _count_down(m, array_timer, launching, job.clocks - _TIMER_LAG)


class _Slot:
    """A block that is being decoded."""

    def __init__(self, core: CorePlan, turnaround: int, number: int) -> None:
        def signal(name: str, shape: Any = 1, **options: Any) -> Any:
            return Signal(shape, name=f"slot_{number}_{name}", **options)

        self._turnaround = turnaround
        self.job = signal("job", core.records.job, reset_less=True)
        self.result = signal("result", range(core.memory.result_buffers))
        self.half = signal("half", len(self.job.half_iterations), reset_less=True)  # launched
        self.admit, self.launch, self.retire = (signal(n) for n in ("admit", "launch", "retire"))
        self.busy, self.final, self._over = (signal(n) for n in ("busy", "final", "over"))
        self._rest = signal("rest", range(-1, (1 << len(self.job.clocks)) + turnaround), init=-1)
        self.wants_turn = self.busy & ~self._over & self._rest[-1]

    def run(self, m: Module, judged: Value, advance: Value | None) -> None:
        with advancing(m, advance):
            rest = self.job.clocks + (self._turnaround - _TIMER_LAG)
            _count_down(m, self._rest, self.launch, rest)
        rested = self.busy & self._over & self._rest[-1] & ~self.launch
        m.d.comb += self.retire.eq(once(rested, advance))
        m.d.sync += self.final.eq(self.half + 1 == self.job.half_iterations)
        launched = once(self.launch, advance)
        with m.If(launched):
            m.d.sync += self.half.eq(self.half + 1)
        with m.If(launched & self.final | judged):
            m.d.sync += self._over.eq(1)
        with m.If(self.retire):
            m.d.sync += self.busy.eq(0)
        with m.If(self.admit):
            m.d.sync += [self.busy.eq(1), self._over.eq(0), self.half.eq(0)]


def _count_down(m: Module, timer: Signal, load: Value, clocks: Value) -> None:
    m.d.sync += timer.eq(Mux(load, clocks, Mux(timer[-1], -1, timer - 1)))
