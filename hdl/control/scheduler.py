"""The schedule of half-iterations: which block the SISOs decode, and when."""

from itertools import combinations
from operator import or_
from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from turbogen.hdl.control.slot import Slot, count_down
from turbogen.hdl.lib.hierarchy import described, keep_hierarchy
from turbogen.hdl.lib.logic import fold, times
from turbogen.hdl.lib.pipeline import delayed, delayed_all, gather, named, register
from turbogen.hdl.lib.reorder import after_reset, delay_line
from turbogen.hdl.lib.stall import once, stalled
from turbogen.hdl.lib.streams import Pulse, credit, stream_of
from turbogen.hdl.plan.core import CorePlan

# A timer is loaded so many clocks after the decision to launch, and is over when it turns negative.
_LOADED_AT = 2


class Scheduler(wiring.Component):
    """The iteration control: it admits loaded blocks, and launches their half-iterations.

    A block waits `turnaround` clocks after each half-iteration. With several slots another block's
    runs meanwhile: the interlaced schedule of Wong et al., Fig. 13. A free phase goes to the block
    that has waited longest. A block does not wait for its check, but runs ahead until a verdict
    stops it. Its channel buffer is free `drain` clocks after its last wait, which a verdict cuts
    short if the values are exchanged in place. Those clocks count only with `advance`.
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
        slots = [Slot(core, self._turnaround, n) for n in range(core.memory.slots)]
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

        leaving = delayed_all(timed, [Cat(s.retire, s.job.buffer) for s in slots], 1, "leaving")
        retired = fold(or_, [buffer_mask(each[0], each[1:]) for each in leaving])
        taken = buffer_mask(Cat(slot.admit for slot in slots).any(), self.job.payload.buffer)
        drained = delay_line(timed, "drained", retired, self._drain - 1)
        trusted = once(after_reset(timed, "drain_filling", self._drain), self._advance)
        in_use = Signal(core.memory.channel_buffers)
        m.d.sync += in_use.eq(in_use & ~Mux(trusted, drained, 0) | taken)
        m.d.comb += self.free_buffers.eq(~in_use)
        return m

    def _admit(self, m: Module, slots: list[Slot]) -> None:
        """Every block takes the next result buffer. One that is to be decoded takes a slot too."""
        job, admit, result = self.job.payload, self.job.ready, self.next_result
        room = credit(m, "results", self._core.memory.result_buffers, admit, self.delivered)
        sound = (job.error == 0) & ~job.decoded.any()
        vacant = [~slot.busy for slot in slots]
        may = self.job.valid & room & ~admit
        m.d.sync += admit.eq(may & (~sound | Cat(vacant).any()))
        phases = self._core.options.phases
        run_time = named(m, job.clocks - (_LOADED_AT // phases + 1), "run_time")
        period = times(job.clocks, phases) + (self._turnaround - _LOADED_AT - 1)
        period = named(m, period, "period")
        for n, slot in enumerate(slots):
            m.d.sync += slot.admit.eq(may & sound & vacant[n] & ~Cat(vacant[:n]).any())
            with m.If(slot.admit):
                m.d.sync += [slot.job.eq(job), slot.result.eq(result)]
                m.d.sync += [slot.run_time.eq(run_time), slot.period.eq(period)]
        m.d.sync += result.eq(result + admit)
        m.d.comb += [
            self.result_free.eq(room),
            self.delivery.valid.eq(admit),
            self.delivery.payload.eq(gather(m, self._core.records.delivery, "admitted", job)),
        ]

    def _launch(self, running: Module, m: Module, slots: list[Slot]) -> None:
        """Launch half-iterations. `m` stalls with the array; `running`, for the check, never."""
        core = self._core
        phases, buffers = core.options.phases, core.memory.decision_buffers
        launching = Signal()
        array_timer = Signal(range(-1, 1 << core.records.job["clocks"].width), init=-1)
        room = credit(running, "decisions", buffers, self.check.valid, self.checked)

        may = array_timer[-1] & room & ~launching
        m.d.sync += launching.eq(may & Cat(slot.wants_turn for slot in slots).any())
        for slot, rivals in zip(slots, self._rivals(running, slots), strict=True):
            m.d.sync += slot.launch.eq(may & slot.wants_turn & ~rivals)

        def launched(name: str, values: list[Any], within: Module = m) -> Value:
            masked = [Mux(slot.launch, value, 0) for slot, value in zip(slots, values, strict=True)]
            chosen = fold(or_, masked) if slots[1:] else Value.cast(values[0])
            return named(within, chosen, f"launched_{name}")

        job = core.records.job(launched("job", [slot.job for slot in slots]))
        half = slots[0].next.shape()(launched("half", [slot.next for slot in slots]))
        turn = launched("slot", list(range(len(slots))))
        filling = Signal(range(buffers))
        own = {"slot": turn, "decision_buffer": filling}
        order = gather(m, core.records.half_iteration, "next_order", half, job, **own)
        check = gather(
            m,
            core.records.check_order,
            "next_check",
            half,
            job,
            slot=turn,
            result=launched("result", [slot.result for slot in slots]),
            half_iterations=launched("count", [slot.count for slot in slots]),
            scattered=half.second & core.sizes.is_scattered(job.code),
        )
        m.d.comb += [
            self.order.payload.eq(register(m, order, "order")),
            self.check.payload.eq(register(m, check, "check_order")),
        ]
        # No two launches are adjacent, so the count may follow the order.
        filled = self.order.valid & self.order.payload.record
        m.d.sync += [self.order.valid.eq(launching), filling.eq(filling + filled)]
        running.d.sync += self.check.valid.eq(once(launching & half.record, self._advance))
        before = delayed(m, array_timer, phases - 1, "waiting_timer", reset=True)
        # Flattened, the choice would lie deeper in the timer's logic.
        run_time = launched("run_time", [s.run_time for s in slots], keep_hierarchy(m, "choice"))
        count_down(m, array_timer, before, launching, run_time)

    def _rivals(self, m: Module, slots: list[Slot]) -> list[Value]:
        """For each slot, whether one wants its turn that goes first: one that was launched longer
        ago, or that was admitted earlier and has not been launched at all."""
        rivals: list[list[Value]] = [[] for _ in slots]
        for (i, one), (j, other) in combinations(enumerate(slots), 2):
            leads = Signal(name=f"slot_{i}_leads_{j}", reset_less=True)
            with m.If(one.admit | other.admit):
                m.d.sync += leads.eq(Mux(one.admit, ~other.fresh, one.fresh))
            with m.If(one.launch | other.launch):
                m.d.sync += leads.eq(other.launch)
            rivals[i].append(other.wants_turn & ~leads)
            rivals[j].append(one.wants_turn & leads)
        return [Cat(each).any() for each in rivals]
