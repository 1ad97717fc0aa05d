"""The stage that adds a transmission to a circular buffer."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out, connect, flipped

from turbogen.hdl.lib.logic import bits_of, saturate
from turbogen.hdl.lib.memory import split
from turbogen.hdl.lib.pipeline import delayed, delayed_all, register
from turbogen.hdl.lib.streams import AxiStream
from turbogen.hdl.rate_matching.intake import INTAKE_LATENCY, Intake
from turbogen.hdl.rate_matching.plan import BufferRead, BufferWrite, FrontPlan
from turbogen.hdl.rate_matching.slots import SlotCounter
from turbogen.hdl.rate_matching.stage import Stage
from turbogen.spec.words import Error


class Combiner(wiring.Component):
    """The second stage: it adds each received value to its slot, and saturates the sum.

    It reads, adds and writes one run of a column in a clock. A slot comes round again only after 32
    columns, by when its sum is stored, so nothing is forwarded.
    """

    i: Any  # stream of jobs
    o: Any
    llr: Any  # AXI4-Stream of received values
    read: Any  # a `BufferRead`
    write: Any  # a `BufferWrite`

    def __init__(self, plan: FrontPlan) -> None:
        self._plan = plan
        # In clocks after a run's count: when old and new values meet, and when sums are written.
        self._met = max(INTAKE_LATENCY + plan.switching.latency(plan.lanes), plan.read_latency)
        self.latency = self._met + 2
        ports = {
            **plan.stage_ports,
            "llr": In(AxiStream(8 * plan.options.llr_bytes)),
            "read": Out(BufferRead(plan)),
            "write": Out(BufferWrite(plan)),
        }
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m, plan = Module(), self._plan
        stage = Stage(m, self)
        running = Signal()
        m.submodules.intake = intake = Intake(plan)
        m.submodules.slots = slots = SlotCounter(plan)
        connect(m, flipped(self.llr), intake.llr)
        for part in (intake, slots):
            m.d.comb += [part.job.eq(stage.job), part.running.eq(running)]
        m.d.comb += [intake.start.eq(stage.start), slots.advance.eq(intake.ready)]

        # Once a run lies beyond the packet, those behind it add only zeros.
        valid = register(m, slots.run.valid & running, "valid", reset=True)
        run = register(m, slots.run.payload, "run")
        self._add(m, intake, stage.job.buffer, valid, run)
        with m.If(stage.start):
            m.d.sync += running.eq(stage.job.error == Error.NONE)
        with m.If(delayed(m, valid, 1 + INTAKE_LATENCY, "read", reset=True) & intake.exhausted):
            m.d.sync += running.eq(0)
        settling = Signal(self.latency)
        m.d.sync += settling.eq(Mux(running, -1, settling[1:]))
        m.d.comb += stage.idle.eq(~running & ~settling[0] & ~intake.busy)
        with m.If(intake.early):
            m.d.sync += stage.job.error.eq(Error.EARLY_TLAST)
        with m.If(intake.late):
            m.d.sync += stage.job.error.eq(Error.LATE_TLAST)
        return m

    def _add(self, m: Module, intake: Intake, buffer: Any, valid: Any, run: Any) -> None:
        plan, met = self._plan, self._met
        bits, rotation = plan.lane_bits, plan.switching.latency(plan.lanes)
        length = (run.last - run.first)[:bits] + 1
        count = register(m, Mux(valid, length, 0), "count", reset=True)
        back = register(m, (-run.first - run.skew)[:bits], "back")  # from its first bank to bank 0
        address = register(m, run.address, "address")
        m.d.comb += intake.count.eq(count)

        turn = delayed(m, (intake.first_lane + back)[:bits], INTAKE_LATENCY, "turn")
        values = plan.switching.rotate(m, "values", split(intake.values, plan.lanes), turn)
        values = delayed_all(m, values, met - INTAKE_LATENCY - rotation, "due_values")
        used = register(m, Cat(count > n for n in range(plan.lanes)), "used")
        used = plan.switching.rotate(m, "banks", bits_of(used), register(m, back, "late_back"))
        enables = delayed(m, Cat(used), self.latency - 1 - rotation, "enables", reset=True)

        wait = met - plan.read_latency
        asked = delayed(m, address, wait, "asked")
        stored = split(self.read.data, plan.lanes)
        sums = [
            register(m, old.as_signed() + new.as_signed(), f"sum_{bank}")
            for bank, (old, new) in enumerate(zip(stored, values, strict=True))
        ]
        m.d.comb += [
            self.read.valid.eq(delayed(m, valid, 1 + wait, "asking", reset=True)),
            self.read.buffer.eq(buffer),
            *(each.eq(asked) for each in self.read.addresses),
            self.write.enables.eq(enables),
            self.write.buffer.eq(buffer),
            self.write.address.eq(delayed(m, asked, self.latency - wait, "written")),
            self.write.data.eq(register(m, Cat(saturate(each, 8) for each in sums), "saturated")),
        ]
