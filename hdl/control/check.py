"""The stopping criteria."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from turbogen.hdl.control.crc import SegmentedCrc
from turbogen.hdl.control.decisions import read_decisions
from turbogen.hdl.lib.logic import at_least, bits_of, pick
from turbogen.hdl.lib.memory import READ_LATENCY, Write, buffer_address, segment_ram, split
from turbogen.hdl.lib.pipeline import (
    delayed,
    delayed_all,
    drive,
    flushed,
    gather,
    named,
    named_all,
    register,
    struct,
)
from turbogen.hdl.lib.streams import Pulse, queue
from turbogen.hdl.plan.core import CorePlan
from turbogen.hdl.plan.padding import PADDING_LATENCY, padded_lanes
from turbogen.hdl.plan.signatures import DecisionWrite, ResultWrite
from turbogen.spec.stable import REPEATS
from turbogen.spec.words import CRCS, Check


class StopCheck(wiring.Component):
    """The early-stopping check: a CRC (3GPP TS 36.212, 5.1.1), or hard decisions that are stable.

    It reads each recorded half-iteration's decisions, a row a clock, checks them and copies them to
    the block's result buffer. When they meet the check, or are the last, it gives the verdict and
    discards that block's later half-iterations. If there is no check and nothing can hold the copy
    up, the verdict is *prompt*: given as the copy begins.
    """

    order: Any  # pulse with a `check_order`, for each recorded half-iteration
    decisions: Any  # a `DecisionWrite`
    checked: Signal  # a decision buffer is free again
    result: Any  # a `ResultWrite` of decoded bits
    soft_result: Any  # a `ResultWrite` of a-posteriori values; only with `soft_output`
    verdict: Any  # pulse that says that a block's result is complete

    def __init__(self, core: CorePlan) -> None:
        self._core = core
        self._crcs = [check for check in core.options.checks if check in CRCS]
        soft = ResultWrite(core.memory, core.memory.decision_bits)
        ports = {
            "order": In(Pulse(core.records.check_order)),
            "decisions": In(DecisionWrite(core)),
            "checked": Out(1),
            "result": Out(ResultWrite(core.memory)),
            "verdict": Out(Pulse(core.records.verdict)),
            **({"soft_result": Out(soft)} if core.options.soft_output else {}),
        }
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        core, options = self._core, self._core.options
        decided = Signal(core.memory.result_buffers)
        judged = Signal()
        counted = self._count_rows(m, decided, judged)
        reading = flushed(m, counted, 1, "reading")

        rows = read_decisions(m, core.memory, self.decisions, reading)
        if options.soft_output:
            rows = self._pass_on_values(m, rows)
        for segment, flags in enumerate(padded_lanes(m, core.sizes, counted)):
            rows[segment] &= ~Cat(flags)
        coming = flushed(m, reading, READ_LATENCY, "read")
        in_use = [at_least(coming.log_segments, n.bit_length()) for n in range(options.ps)]
        rows = [Mux(used, row, 0) for used, row in zip(in_use, rows, strict=True)]
        rows = delayed_all(m, rows, 1, "row")
        early, read = register(m, reading, "early"), flushed(m, coming, 1, "masked")
        drive(m, self.result.bits, rows)
        m.d.comb += [
            self.result.valid.eq(
                register(m, coming.valid & ~coming.discard, "copying", reset=True)
            ),
            self.result.buffer.eq(read.result),
            self.result.row.eq(read.row),
        ]

        widest = (size.cut for size in core.sizes.blocks if size.cut.segments == options.most_sisos)
        shortest_pass = min(cut.segment for cut in widest) // options.pt
        m.submodules.crc = crc = SegmentedCrc(options.ps, options.pt, shortest_pass, self._crcs)
        wants_crc = Cat(coming.check == check for check in self._crcs).any()
        drive(m, crc.bits, [bits_of(row) for row in self._from_all_ones(m, reading, rows)])
        m.d.comb += [
            crc.valid.eq(coming.valid),
            crc.first.eq(coming.first_row),
            crc.last.eq(coming.last_row),
            crc.which.eq(coming.crc),
            crc.log_segments.eq(Mux(wants_crc & ~coming.discard, coming.log_segments, 0)),
        ]

        order = Signal.like(read, reset_less=True)
        prompt = read.valid & read.first_row & read.prompt if len(read.prompt) else 0
        with m.If(read.valid & read.last_row | prompt):
            m.d.sync += order.eq(read)
        unchanged = self._compare_with_last(m, early, read, rows)
        done, holds = register(m, crc.done, "crc_done", reset=True), register(m, crc.holds, "holds")
        stable = self._is_stable(m, order, unchanged & ~order.first, done)
        met = Mux(order.check == Check.STABLE, stable, holds)
        met &= order.check != Check.NONE
        ends = done & ~order.discard & (order.final | met & ~order.run_all)
        if len(read.prompt):
            ends = ends & ~order.prompt | register(m, prompt, "prompt_verdict", reset=True)
        verdict = gather(m, core.records.verdict, "next_verdict", order, check_met=met)
        m.d.sync += self.verdict.valid.eq(ends)
        m.d.comb += self.verdict.payload.eq(register(m, verdict, "given"))
        with m.If(self.verdict.valid):
            m.d.sync += decided.bit_select(self.verdict.payload.result, 1).eq(1)
        # The counter must see `decided` before it takes this block's next order. Behind another
        # block's last row, that order is due already and is taken a clock sooner.
        settling = 2 if core.memory.slots > 1 else 1
        m.d.comb += judged.eq(delayed(m, done, settling, "judged", reset=True))
        return m

    def _is_stable(self, m: Module, order: Any, repeated: Value, done: Value) -> Value:
        """The rule of `spec.stable`, for an order whose decisions are `repeated` when `done`."""
        if not len(order.weak):
            return repeated
        most, slots = max(REPEATS) - 1, self._core.memory.slots
        counts = [Signal(range(most + 1), name=f"repeats_{n}") for n in range(slots)]
        for slot, count in enumerate(counts):
            with m.If(done & (order.slot == slot)):
                m.d.sync += count.eq(Mux(repeated, count + (count != most), 0))
        before = pick(order.slot, counts)
        tiers = [at_least(before, times - 1) & ~order.weak[n] for n, times in enumerate(REPEATS)]
        return repeated & register(m, Cat(tiers).any(), "reliable")

    def _weak_flags(self, m: Module, buffer: Value) -> Value:
        """The flags of weak a-posteriori values that came with a decision buffer's contents."""
        buffers, weak = self._core.memory.decision_buffers, self.decisions.weak
        if not len(weak):
            return weak
        kept = [Signal.like(weak, name=f"weak_{n}", reset_less=True) for n in range(buffers)]
        for number, flags in enumerate(kept):
            with m.If(self.decisions.complete & (self.decisions.completed == number)):
                m.d.sync += flags.eq(weak)
        return pick(buffer, kept)

    def _pass_on_values(self, m: Module, rows: list[Value]) -> list[Value]:
        """Write the a-posteriori values in step with the bits. Gives the rows of those bits."""
        lanes = [split(row, self._core.options.pt) for row in named_all(m, rows, "soft_row")]
        values = [Cat(Cat(lane[:-1], ~lane[-1]) for lane in row) for row in lanes]
        drive(m, self.soft_result.bits, delayed_all(m, values, 1, "values"))
        for name in ("valid", "buffer", "row"):
            m.d.comb += getattr(self.soft_result, name).eq(getattr(self.result, name))
        return [Cat(lane[-1] for lane in row) for row in lanes]

    def _from_all_ones(self, m: Module, reading: Any, rows: list[Value]) -> list[Value]:
        """For CRC-16, the rows with the message's first bits flipped, as its start would."""
        if Check.CRC16 not in self._crcs:
            return rows
        padding = padded_lanes(m, self._core.sizes, reading)
        opening = padded_lanes(m, self._core.sizes, reading, further=CRCS[Check.CRC16].crc_width)
        wanted = delayed(m, reading.check == Check.CRC16, PADDING_LATENCY, "from_ones")
        return [
            row ^ Mux(wanted, Cat(opening[n : n + 1]) ^ Cat(padding[n : n + 1]), 0)[: len(row)]
            for n, row in enumerate(rows)
        ]

    def _count_rows(self, m: Module, decided: Signal, judged: Signal) -> Any:
        """Each order's rows in turn. A last row waits until the order before has been judged."""
        core = self._core
        orders = queue(m, "orders", core.memory.decision_buffers, self.order)
        waiting = orders.payload
        order = struct(core.records.check_order, "under_way", reset_less=True)
        buffer = Signal(range(core.memory.decision_buffers))
        row = Signal(core.sizes.row, reset_less=True)
        left = Signal(range(-1, core.sizes.depths[0]), reset_less=True)
        complete = Signal(core.memory.decision_buffers)
        # The buffer of the order that is waiting, as a number and one-hot.
        coming = Signal.like(buffer)
        awaited = Signal(len(complete), init=1)
        active = Signal()
        judging = Signal()
        due = Signal()
        discard = Signal()
        first_row = Signal()

        valid = active & ~(left[-1] & judging)
        finishing = valid & left[-1]
        # Another copy must not begin while the last may still turn out to be the block's result.
        same_block = (active | judging) & (waiting.result == order.result)
        stale = pick(waiting.result, bits_of(decided)) & ~waiting.first
        stale = register(m, stale, "stale")
        written = self.decisions
        filled = Cat(written.complete & (written.completed == n) for n in range(len(complete)))
        here = (complete & awaited).any() | written.complete & (written.completed == coming)
        take = named(m, due & (~active | finishing), "take")
        arrived = register(m, here & ~take, "arrived")
        # No order is due for two clocks after one is taken, so the queue may learn of it late.
        m.d.comb += orders.ready.eq(register(m, take, "taken", reset=True))
        m.d.sync += [
            due.eq(orders.valid & arrived & ~same_block & ~take),
            complete.eq(complete & ~Mux(take, awaited, 0) | filled),
            self.checked.eq(finishing),
            judging.eq(judging & ~judged | finishing),
        ]
        with m.If(active & ~left[-1]):
            m.d.sync += [row.eq(row + 1), left.eq(left - 1), first_row.eq(0)]
        with m.If(finishing):
            m.d.sync += [active.eq(0), buffer.eq(buffer + 1)]
        with m.If(take):
            m.d.sync += [order.eq(waiting), active.eq(1), discard.eq(stale), first_row.eq(1)]
            m.d.sync += [row.eq(0), left.eq(Mux(stale, 0, waiting.rows - 2))]
            m.d.sync += [awaited.eq(awaited.rotate_left(1)), coming.eq(coming + 1)]
        prompt = Signal(int(core.memory.unloads_behind_check), reset_less=True)
        if len(prompt):
            with m.If(take):
                m.d.sync += prompt.eq((waiting.check == Check.NONE) & ~active & ~judging)
        with m.If(active & first_row & order.first):
            m.d.sync += decided.bit_select(order.result, 1).eq(0)

        fields = {
            "valid": valid,
            "buffer": buffer,
            "row": row,
            "first_row": first_row,
            "last_row": left[-1],
            "discard": discard,
            "prompt": prompt,
            "weak": self._weak_flags(m, buffer),
            "crc": Cat(order.check == check for check in self._crcs[1:]),
        }
        shapes = {name: value.shape() for name, value in fields.items()}
        layout = data.StructLayout({**core.records.check_order.members, **shapes})
        return gather(m, layout, "counted", order, **fields)

    def _compare_with_last(self, m: Module, early: Any, read: Any, rows: list[Value]) -> Signal:
        """Whether an order's decisions equal those of its slot's last, from 3 clocks after its end.

        `early` is `read`, as many clocks ahead as a RAM needs.
        """
        core = self._core
        copies, written, wanted = core.memory.slots, read.slot, early.slot
        if core.memory.single_port:
            copies, written, wanted = 2, read.half_iterations[0], ~early.half_iterations[0]
        before = segment_ram(
            m,
            "last_decisions",
            [depth * copies for depth in core.sizes.depths],
            Write(self.result.valid, buffer_address(read.row, written, copies), rows),
            buffer_address(early.row, wanted, copies),
            **core.memory.ram_style(copies),
        )
        differing = [
            (row != old) & (at_least(read.log_segments, segment.bit_length()))
            for segment, (row, old) in enumerate(zip(rows, before, strict=True))
        ]
        groups = Cat(Cat(differing[n : n + 4]).any() for n in range(0, len(differing), 4))
        differs = register(m, groups, "differing").any()
        read = register(m, read, "compared")
        changed = Signal(reset_less=True)
        unchanged = Signal(reset_less=True)
        so_far = differs | changed & ~read.first_row
        with m.If(read.valid):
            m.d.sync += changed.eq(so_far)
            with m.If(read.last_row):
                m.d.sync += unchanged.eq(~so_far)
        return unchanged
