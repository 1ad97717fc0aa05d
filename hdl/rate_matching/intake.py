"""The port of the received values: a packet's length, and a ring from which any run can be read."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from turbogen.hdl.lib.logic import pick
from turbogen.hdl.lib.memory import Write, register_file, split
from turbogen.hdl.lib.pipeline import register
from turbogen.hdl.lib.streams import AxiStream
from turbogen.hdl.rate_matching.plan import FrontPlan
from turbogen.spec.words import Error

_RING_WORDS = 16
INTAKE_LATENCY = 2


class Intake(wiring.Component):
    """A FIFO that takes a packet of E values, and gives any number up to `lanes` in a clock.

    Zeros follow the packet without end. A value stays in the lane in which it came, and the next to
    be taken is in `first_lane`. `values` and `exhausted` follow `count` by `INTAKE_LATENCY`
    clocks. A `count` may come up to two clocks after `ready`. `start` empties the FIFO. A job in
    error has its packet consumed up to `tlast`.
    """

    llr: Any  # AXI4-Stream of received values
    job: Any
    start: Signal
    running: Signal  # from the clock after `start`, unless the job is in error
    busy: Signal  # the packet has not ended
    early: Signal  # a pulse for a misplaced tlast
    late: Signal
    ready: Signal
    count: Signal
    first_lane: Signal
    values: Signal
    exhausted: Signal  # these values, and all after them, are beyond the packet

    def __init__(self, plan: FrontPlan) -> None:
        self._plan = plan
        ports = {
            "llr": In(AxiStream(8 * plan.options.llr_bytes)),
            "job": In(plan.job),
            **dict.fromkeys(("start", "running"), In(1)),
            **dict.fromkeys(("busy", "early", "late", "ready", "exhausted"), Out(1)),
            "count": In(range(plan.lanes + 1)),
            "first_lane": Out(range(plan.lanes)),
            "values": Out(8 * plan.lanes),
        }
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m, plan = Module(), self._plan
        bits = exact_log2(_RING_WORDS)
        room = Signal()
        writing, level = (Signal(bits, name=n, reset_less=True) for n in ("writing", "level"))
        taken = Signal(plan.lane_bits + bits, reset_less=True)
        lane, reading = taken[: plan.lane_bits], taken[plan.lane_bits :]
        push, word, beyond = self._receive(m, room)
        pop = register(m, reading[0] & ~self.start, "was_odd") ^ reading[0]
        m.d.comb += self.first_lane.eq(lane)
        # Both marks leave space for what is on its way: two pushes, or four pops and a run.
        m.d.sync += [
            writing.eq(writing + push),
            taken.eq(taken + self.count),
            level.eq(level + push - pop),
            room.eq(self.running & ~level[-2:].all()),
            self.ready.eq(self.running & level[-1]),
        ]
        with m.If(self.start):
            m.d.sync += [writing.eq(0), taken.eq(0), level.eq(0)]

        def read(name: str, value: Value, address: Value) -> Value:
            address = register(m, address[:bits], f"{name}_at")
            stored = register_file(m, name, _RING_WORDS, Write(push, writing, value), address)
            return register(m, stored, name)

        values = [
            read(f"lane_{n}", value, reading + (lane > n if n < plan.lanes - 1 else 0))
            for n, value in enumerate(split(word, plan.lanes))
        ]
        m.d.comb += [
            self.values.eq(Cat(values)),
            self.exhausted.eq(read("beyond", beyond, reading)),
        ]
        return m

    def _receive(self, m: Module, room: Value) -> tuple[Value, Value, Value]:
        """Words for the ring: when one is pushed, its values, and whether it follows the packet."""
        plan, llr, job = self._plan, self.llr, self.job
        receiving = Signal()
        draining = Signal()
        last_lane, last_word = job.last_value[: plan.lane_bits], job.last_value[plan.lane_bits :]
        to_come = Signal(range(-1, 1 << len(last_word)), reset_less=True)  # words, less two
        due = to_come[-1]
        # A port that is wider than the ring gives its beat in pieces.
        pieces = split(llr.tdata, len(llr.tdata) // (8 * plan.lanes))
        piece = Signal(range(len(pieces)), reset_less=True)
        ends_beat = piece.all() | due
        m.d.comb += [
            llr.tready.eq(receiving & room & ends_beat | draining),
            self.busy.eq(receiving | draining),
        ]

        m.d.sync += [self.early.eq(0), self.late.eq(0)]
        with m.If(~receiving):
            m.d.sync += [to_come.eq(last_word - 1), piece.eq(0)]
        with m.Elif(room & llr.tvalid):
            m.d.sync += [to_come.eq(to_come - 1), piece.eq(piece + 1)]
            with m.If(ends_beat):
                m.d.sync += [receiving.eq(~due & ~llr.tlast), draining.eq(due & ~llr.tlast)]
                m.d.sync += [self.early.eq(llr.tlast & ~due), self.late.eq(due & ~llr.tlast)]
        with m.If(draining & llr.tvalid & llr.tlast):
            m.d.sync += draining.eq(0)
        with m.If(self.start):
            sound = job.error == Error.NONE
            m.d.sync += [receiving.eq(sound), draining.eq(~sound)]

        used = Cat(Const(1), (last_lane >= n for n in range(1, plan.lanes)))
        used = register(m, used, "used_at_last")
        counted = register(m, Mux(receiving, Mux(due, used, -1), 0)[: plan.lanes], "counted")
        values = split(register(m, pick(piece, pieces), "piece_values"), plan.lanes)
        word = Cat(Mux(counted[n], value, 0) for n, value in enumerate(values))
        return register(m, room & (llr.tvalid | ~receiving), "push", reset=True), word, ~counted[0]
