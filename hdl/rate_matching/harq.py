"""A buffer's first and last stage: it is filled, and its combined values are given out."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from turbogen.hdl.lib.logic import saturate
from turbogen.hdl.lib.memory import split
from turbogen.hdl.lib.pipeline import delayed, register
from turbogen.hdl.lib.streams import AxiStream, credit
from turbogen.hdl.rate_matching.outlet import Outlet
from turbogen.hdl.rate_matching.plan import BUFFERS, BufferRead, BufferWrite, FrontPlan
from turbogen.hdl.rate_matching.stage import Stage
from turbogen.hdl.rate_matching.sweep import WordCounter
from turbogen.spec.codes.lte import COLUMNS
from turbogen.spec.words import Error

# The filler stays 2**this columns behind the keeper, since its view of that is two clocks old.
_LEAD_BITS = 2


class Progress(wiring.Signature):
    """How far the keeper has read a buffer."""

    def __init__(self) -> None:
        members = {"buffer": Out(range(BUFFERS)), "column": Out(range(2 * COLUMNS))}
        super().__init__({"reading": Out(1), **members})


class BufferFiller(wiring.Component):
    """The first stage: it claims a buffer, and fills it from a HARQ packet or with zeros.

    It writes a word a clock. Columns beyond the packet become zeros. The block before last may
    still be leaving that buffer, and is then followed at a distance.
    """

    i: Any  # stream of jobs
    o: Any
    released: Signal  # a pulse for each buffer that only the keeper may still need
    write: Any  # a `BufferWrite`
    harq: Any  # AXI4-Stream of soft buffers; only with `harq`
    keeper: Any  # a `Progress`; only with `harq`

    def __init__(self, plan: FrontPlan) -> None:
        self._plan = plan
        ports = {**plan.stage_ports, "released": In(1), "write": Out(BufferWrite(plan))}
        if plan.options.harq:
            ports |= {"harq": In(AxiStream(8 * plan.lanes)), "keeper": In(Progress())}
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m, plan = Module(), self._plan
        m.submodules.counter = counter = WordCounter(plan)
        free = credit(m, "buffers", BUFFERS, self.i.valid & self.i.ready, self.released)
        stage = Stage(m, self, allowed=free)
        filling = Signal()
        m.d.comb += [
            counter.job.eq(stage.job),
            counter.running.eq(filling),
            self.write.enables.eq(
                register(m, counter.step, "writing", reset=True).replicate(plan.lanes)
            ),
            self.write.buffer.eq(stage.job.buffer),
            self.write.address.eq(register(m, counter.address, "address")),
        ]
        with m.If(stage.start):
            m.d.sync += filling.eq(stage.job.error == Error.NONE)
        with m.If(counter.step & counter.ends_buffer):
            m.d.sync += filling.eq(0)
        if plan.options.harq:
            self._receive(m, stage, counter, filling)
        else:
            m.d.comb += [counter.step.eq(filling), stage.idle.eq(~filling)]
        return m

    def _receive(self, m: Module, stage: Stage, counter: WordCounter, filling: Signal) -> None:
        harq, keeper, job = self.harq, self.keeper, stage.job
        receiving = Signal()
        draining = Signal()
        wrong = Signal()
        lead = register(m, keeper.column - counter.column, "lead")
        far = ~lead[-1] & lead[_LEAD_BITS:].any()
        clear = register(m, far | ~keeper.reading | (keeper.buffer != job.buffer), "clear")
        values = split(register(m, harq.tdata, "beat"), self._plan.lanes)
        received = register(m, receiving, "received")
        m.d.comb += [
            harq.tready.eq(receiving & clear | draining),
            counter.step.eq(filling & clear & (harq.tvalid | ~receiving)),
            self.write.data.eq(Mux(received, Cat(saturate(v.as_signed(), 8) for v in values), 0)),
            stage.idle.eq(~filling & ~draining),
        ]

        m.d.sync += wrong.eq(0)
        with m.If(stage.start):
            sound = job.error == Error.NONE
            m.d.sync += [receiving.eq(job.combine & sound), draining.eq(job.combine & ~sound)]
        with m.If(receiving & clear & harq.tvalid):
            m.d.sync += [
                receiving.eq(~counter.ends_packet & ~harq.tlast),
                draining.eq(counter.ends_packet & ~harq.tlast),
                wrong.eq(counter.ends_packet ^ harq.tlast),
            ]
        with m.If(draining & harq.tvalid & harq.tlast):
            m.d.sync += draining.eq(0)
        with m.If(wrong):
            m.d.sync += job.error.eq(Error.SOFT_BUFFER)


class BufferKeeper(wiring.Component):
    """The last stage: it gives a buffer as a HARQ packet, a word a clock, if the job asks for that.

    A block in error gives one zero beat. By now the decoder has the block, so a stalled sink does
    not hold its bits back.
    """

    i: Any  # stream of jobs
    o: Any
    released: Signal  # a pulse as it begins a job
    progress: Any  # a `Progress`
    read: Any  # a `BufferRead`
    harq: Any  # AXI4-Stream of soft buffers

    def __init__(self, plan: FrontPlan) -> None:
        self._plan = plan
        ports = {
            **plan.stage_ports,
            "released": Out(1),
            "progress": Out(Progress()),
            "read": Out(BufferRead(plan)),
            "harq": Out(AxiStream(8 * plan.lanes)),
        }
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m, plan = Module(), self._plan
        stage, latency = Stage(m, self), 1 + plan.read_latency
        m.submodules.counter = counter = WordCounter(plan)
        m.submodules.outlet = outlet = Outlet(8 * plan.lanes, latency + 1)
        job = stage.job
        giving = Signal()
        failed = register(m, job.error != Error.NONE, "failed")
        step, last = giving & outlet.room, counter.ends_packet | failed
        address = register(m, counter.address, "address")
        m.d.comb += [
            counter.job.eq(job),
            counter.running.eq(giving),
            counter.step.eq(step),
            stage.idle.eq(~giving),
            self.released.eq(stage.start),
            self.progress.reading.eq(giving),
            self.progress.buffer.eq(job.buffer),
            self.progress.column.eq(counter.column),
            self.read.valid.eq(register(m, step & ~failed, "reading", reset=True)),
            self.read.buffer.eq(job.buffer),
            *(each.eq(address) for each in self.read.addresses),
            outlet.push.eq(delayed(m, step, latency, "push", reset=True)),
            outlet.last.eq(delayed(m, last, latency, "last")),
            outlet.data.eq(self.read.data),
        ]
        with m.If(stage.start):
            m.d.sync += giving.eq(job.keep)
        with m.If(step & last):
            m.d.sync += giving.eq(0)

        # No port is undefined after a reset.
        beat = Mux(outlet.o.tvalid, Cat(outlet.o.tdata, outlet.o.tlast), 0)
        m.d.comb += [
            Cat(self.harq.tdata, self.harq.tlast).eq(beat),
            self.harq.tvalid.eq(outlet.o.tvalid),
            outlet.o.tready.eq(self.harq.tready),
        ]
        return m
