"""The stage that reads a circular buffer in the codeword's order, for the decoder."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from turbogen.hdl.lib.logic import bits_of, pick, resized, saturate
from turbogen.hdl.lib.memory import split
from turbogen.hdl.lib.pipeline import Taps, delayed, gather, register
from turbogen.hdl.lib.streams import AxiStream
from turbogen.hdl.rate_matching.outlet import Outlet
from turbogen.hdl.rate_matching.plan import (
    COLUMN_BITS,
    BufferRead,
    FrontPlan,
    last_row,
)
from turbogen.hdl.rate_matching.stage import Stage
from turbogen.spec.codes.lte import COLUMNS, STREAMS, TAIL_STEPS
from turbogen.spec.cores.rate_matching import SHIFTS
from turbogen.spec.words import CONTROL_WORD, Error

_ADDRESSING, _SCALING = 2, 3
# By bits 4:3 of K, the dummy values before the codeword.
_DUMMY_VALUES = [STREAMS * steps for steps in range(COLUMNS - TAIL_STEPS, 0, -8)]


class Deinterleaver(wiring.Component):
    """The third stage: the sub-block de-interleaver (TS 36.212, 5.1.4.1.1), a beat a clock.

    Three reads fetch a group of `lanes` steps: their systematic values, and then their parities in
    pairs. The values are divided by 2**shift, fillers become certain zeros, and the dummies are
    dropped. A block in error goes on as a control word that the decoder refuses, and one beat.
    """

    i: Any  # stream of jobs
    o: Any
    allowed: Signal  # it may begin a job
    read: Any  # a `BufferRead`
    ctrl: Any  # AXI4-Stream of the decoder's control words
    llr: Any  # AXI4-Stream of codewords

    def __init__(self, plan: FrontPlan) -> None:
        self._plan = plan
        # In clocks after a read's phase: when its values are in order, and its beat is pushed.
        self._rotated = _ADDRESSING + plan.read_latency + _SCALING
        self._rotated += plan.switching.latency(plan.lanes)
        self.latency = self._rotated + 1 + STREAMS + 1
        ports = {
            **plan.stage_ports,
            "allowed": In(1),
            "read": Out(BufferRead(plan)),
            "ctrl": Out(AxiStream(CONTROL_WORD.size, last=False)),
            "llr": Out(AxiStream(8 * plan.lanes)),
        }
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m, plan = Module(), self._plan
        stage = Stage(m, self, allowed=self.allowed)
        running = Signal()
        job, bits = stage.job, plan.options.llr_bits
        m.submodules.outlet = outlet = Outlet(bits * plan.lanes, self.latency + STREAMS + 1)
        failed = register(m, job.error != Error.NONE, "failed")

        # It reads on until the last beat has left the pipeline, and then lets that run empty.
        phase = Signal(STREAMS)  # one-hot, or none between groups
        group = Signal(range(plan.rows * COLUMNS // plan.lanes + 1), reset_less=True)
        m.d.sync += phase.eq(Cat(running & outlet.room & ~phase[:-1].any(), phase))
        with m.If(stage.start):
            m.d.sync += [running.eq(1), self.ctrl.tvalid.eq(1), group.eq(0)]
        with m.Elif(phase[-1]):
            m.d.sync += group.eq(group + 1)
        with m.If(self.ctrl.tvalid & self.ctrl.tready):
            m.d.sync += self.ctrl.tvalid.eq(0)
        with m.If(outlet.push & outlet.last):
            m.d.sync += running.eq(0)
        settling = Signal(self.latency + STREAMS)
        m.d.sync += settling.eq(Mux(running, -1, settling[1:]))

        turn = self._address(m, job, phase, group, failed, stage.start)
        values = [
            self._scaled(m, n, v, job) for n, v in enumerate(split(self.read.data, plan.lanes))
        ]
        turn = delayed(m, turn, _ADDRESSING - 1 + plan.read_latency + _SCALING, "due_turn")
        values = plan.switching.rotate(m, "lanes", values, turn)
        early = delayed(m, phase, self._rotated - 1, "early_phase", reset=True)
        values = self._with_fillers(m, values, job, early, group)
        marked = delayed(m, early, 2, "marked_phase", reset=True)
        beat, valid = self._in_steps(m, values, marked)
        self._without_dummies(m, beat, valid, stage, failed, outlet)

        own = {"k": Mux(failed, 0, job.k), "code": plan.options.codes[0].id, "reserved": 0}
        widened = (Cat(v, v[-1].replicate(8 - bits)) for v in split(outlet.o.tdata, plan.lanes))
        m.d.comb += [
            stage.idle.eq(~running & ~settling[0] & ~self.ctrl.tvalid),
            self.ctrl.tdata.eq(gather(m, CONTROL_WORD, "control", job, **own)),
            self.llr.tdata.eq(Cat(widened)),
            self.llr.tlast.eq(outlet.o.tlast),
            self.llr.tvalid.eq(outlet.o.tvalid),
            outlet.o.tready.eq(self.llr.tready),
        ]
        return m

    def _address(
        self, m: Module, job: Any, phase: Value, group: Value, failed: Value, start: Value
    ) -> Value:
        """Make the reads. Gives, a clock after its phase, the bank of a read's first value."""
        plan, bits = self._plan, self._plan.lane_bits
        step = group.shift_left(bits)
        column, row = step[:COLUMN_BITS], step[COLUMN_BITS:]
        # Nothing is read beyond the last row, where the buffer was never filled.
        ended = Signal(reset_less=True)
        in_last_row = register(m, row == last_row(job.k), "in_last_row")
        with m.If(start):
            m.d.sync += ended.eq(0)
        with m.Elif(phase[-1] & in_last_row & column[bits:].all()):
            m.d.sync += ended.eq(1)

        parity_slot = Cat(phase[2] if plan.lanes == 1 else 0, row)
        word = Mux(phase[0], row[bits:], parity_slot[bits:] + plan.first_parity_word)
        word = delayed(m, word, _ADDRESSING, "word")
        turn = register(m, resized(Mux(phase[0], row, parity_slot), bits), "turn")
        first = register(m, column | Mux(phase[2], plan.lanes // 2, 0), "first_column")
        systematic = register(m, phase[0], "systematic")
        for bank, address in enumerate(self.read.addresses):
            lane = (bank - turn)[:bits]
            number = resized(first | Mux(systematic, lane, lane[1:]), COLUMN_BITS)
            m.d.comb += address.eq(Cat(register(m, number, f"column_{bank}"), word))
        reading = phase.any() & ~ended & ~failed
        m.d.comb += [
            self.read.valid.eq(delayed(m, reading, _ADDRESSING, "reading", reset=True)),
            self.read.buffer.eq(job.buffer),
        ]
        return turn

    def _scaled(self, m: Module, bank: int, byte: Value, job: Any) -> Value:
        """`_SCALING` clocks later: divided, with halves rounded away from zero, and saturated."""
        halves = [1 << shift >> 1 for shift in SHIFTS]
        bias = pick(Cat(job.shift, byte[-1]), [*halves, *(max(h - 1, 0) for h in halves)])
        biased = register(m, (byte.as_signed() + bias)[:9].as_signed(), f"biased_{bank}")
        divided = pick(job.shift, [biased.shift_right(shift) for shift in SHIFTS])
        divided = register(m, divided[:8].as_signed(), f"divided_{bank}")
        limited = saturate(divided, self._plan.options.llr_bits).as_unsigned()
        return register(m, limited, f"scaled_{bank}")

    def _with_fillers(
        self, m: Module, values: list[Any], job: Any, early: Value, group: Value
    ) -> list[Any]:
        """A clock later, with certain zeros for the fillers. `early` is the next clock's phase."""
        plan, bits = self._plan, self._plan.lane_bits
        whole, part = job.empty_steps[bits:], job.empty_steps[:bits]
        before = delayed(m, group < whole, self._rotated - 1, "all_fillers")
        at = delayed(m, group == whole, self._rotated - 1, "some_fillers")
        steps = [part > step for step in range(plan.lanes - 1)]
        steps = bits_of(register(m, Cat(*steps, Const(0)), "filler_steps"))
        fillers = [before | at & step for step in steps]
        # In the order of reading. The second parity of a filler is sent like any other.
        known = [*fillers, *(each for filler in fillers for each in (filler, Const(0)))]
        zero = Const(-plan.options.llr_max, signed(plan.options.llr_bits)).as_unsigned()
        marked = []
        for lane, value in enumerate(values):
            mark = (early & Cat(known[lane :: plan.lanes])).any()
            mark = register(m, mark, f"is_filler_{lane}")
            marked.append(register(m, Mux(mark, zero, value), f"marked_{lane}"))
        return marked

    def _in_steps(self, m: Module, values: list[Any], phase: Value) -> tuple[Value, Value]:
        """From a group's three reads, its three beats of d0 d1 d2, and when they are valid."""
        lanes, taps = self._plan.lanes, Taps(m, values, "reads")
        due = delayed(m, phase, STREAMS - 1, "beat_phase", reset=True)

        def fetched(place: int, beat: int) -> Value:
            read, lane = divmod(place, lanes)
            return taps[STREAMS - 1 - read + beat][lane]

        # The second parity lies one step early, so a group's first came with the group before.
        carried = Signal.like(values[0], name="carried", reset_less=False)
        last = fetched(STREAMS * lanes - 1, STREAMS - 1)
        with m.If(due[-1]):
            m.d.sync += carried.eq(last)

        def value(beat: int, lane: int) -> Value:
            step, stream = divmod(beat * lanes + lane, STREAMS)
            if (step, stream) == (0, 2):
                return carried
            return fetched((step, lanes + 2 * step, lanes + 2 * step - 1)[stream], beat)

        beats = [Cat(value(beat, lane) for lane in range(lanes)) for beat in range(STREAMS)]
        chosen = Mux(due[2], beats[2], Mux(due[1], beats[1], beats[0]))
        return register(m, chosen, "beat"), register(m, due.any(), "beat_valid", reset=True)

    def _without_dummies(
        self, m: Module, beat: Value, valid: Value, stage: Stage, failed: Value, outlet: Outlet
    ) -> None:
        """A clock later, push the beats of the codeword, and no others."""
        plan, job = self._plan, stage.job
        kind, bits = job.k[3:COLUMN_BITS], plan.options.llr_bits
        before = Signal.like(beat, name="beat_before", reset_less=True)
        both = Cat(before, beat)
        # Up to 8 lanes, every K has the same offset.
        offsets = [(count - 1) % plan.lanes + 1 for count in _DUMMY_VALUES]
        offsets = offsets[: len(set(offsets))]
        aligned = pick(kind, [both[bits * offset :][: len(beat)] for offset in offsets])

        dropped = [-(-count // plan.lanes) - 1 for count in _DUMMY_VALUES]
        to_drop = Signal(range(-1, max(dropped) + 1), reset_less=True)  # beats, less one
        to_come = Signal(range(-1, 1 << len(job.last_beat)), reset_less=True)  # beats, less two
        last = to_come[-1] | failed
        giving = Signal()
        push = valid & giving & to_drop[-1]
        m.d.sync += [outlet.push.eq(push), outlet.last.eq(last)]
        m.d.comb += outlet.data.eq(register(m, aligned, "aligned"))
        with m.If(valid):
            m.d.sync += before.eq(beat)
        with m.If(stage.start):
            m.d.sync += giving.eq(1)
        with m.If(~giving):
            m.d.sync += [to_drop.eq(pick(kind, dropped)), to_come.eq(job.last_beat - 1)]
        with m.Elif(push):
            m.d.sync += [to_come.eq(to_come - 1), giving.eq(~last)]
        with m.Elif(valid):
            m.d.sync += to_drop.eq(to_drop - 1)
