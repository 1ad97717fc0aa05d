"""The front end of `--rate-matching`: its stages, joined."""

from itertools import pairwise
from typing import Any

from amaranth import Module, Mux
from amaranth.lib import wiring
from amaranth.lib.fifo import SyncFIFO
from amaranth.lib.wiring import In, Out, connect, flipped

from turbogen.hdl.lib.pipeline import gather, register
from turbogen.hdl.lib.streams import AxiStream
from turbogen.hdl.plan.core import CorePlan
from turbogen.hdl.ports.framing import most_blocks
from turbogen.hdl.ports.lookup import SizeLookup
from turbogen.hdl.rate_matching.combiner import Combiner
from turbogen.hdl.rate_matching.deinterleaver import Deinterleaver
from turbogen.hdl.rate_matching.harq import BufferFiller, BufferKeeper
from turbogen.hdl.rate_matching.plan import FrontPlan
from turbogen.hdl.rate_matching.planner import Planner
from turbogen.hdl.rate_matching.store import BufferStore
from turbogen.spec.cores.rate_matching import RATE_MATCHING_CONTROL_WORD, bare_decoder
from turbogen.spec.options.options import Options
from turbogen.spec.words import CONTROL_WORD, STATUS_WORD, Error


class RateRecovery(wiring.Component):
    """A wrapper that undoes LTE's rate matching (3GPP TS 36.212, 5.1.4.1), with HARQ combining.

    Blocks take two circular buffers in turn, and pass four stages. A buffer is filled with a HARQ
    packet or zeros; the received values are added; it is read in the codeword's order; and it is
    given out as a HARQ packet, while it is filled again. So a buffer is held for three passes.

    A block in error goes to the decoder as an invalid one, so that results stay in order. Its
    status is then given the true error.
    """

    s_axis_ctrl: Any  # control words of 128 bits
    s_axis_llr: Any  # values as they were sent
    m_axis_status: Any  # status words
    s_axis_harq: Any  # soft buffers; only with `harq`
    m_axis_harq: Any
    ctrl: Any  # to the decoder: control words
    llr: Any  # to the decoder: codewords
    status: Any  # from the decoder: status words

    def __init__(self, options: Options) -> None:
        self._plan = plan = FrontPlan(options)
        ports = {
            "s_axis_ctrl": In(AxiStream(RATE_MATCHING_CONTROL_WORD.size, last=False)),
            "s_axis_llr": In(AxiStream(8 * options.llr_bytes)),
            "m_axis_status": Out(AxiStream(STATUS_WORD.size)),
            "ctrl": Out(AxiStream(CONTROL_WORD.size, last=False)),
            "llr": Out(AxiStream(8 * plan.lanes)),
            "status": In(AxiStream(STATUS_WORD.size)),
        }
        if options.harq:
            ports["s_axis_harq"] = In(AxiStream(8 * plan.lanes))
            ports["m_axis_harq"] = Out(AxiStream(8 * plan.lanes))
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m, plan = Module(), self._plan
        m.submodules.lookup = lookup = SizeLookup(CorePlan(bare_decoder(plan.options)))
        m.submodules.planner = planner = Planner(plan, lookup.latency)
        m.submodules.filler = filler = BufferFiller(plan)
        m.submodules.combiner = combiner = Combiner(plan)
        m.submodules.deinterleaver = deinterleaver = Deinterleaver(plan)
        readers: list[Any] = [deinterleaver, combiner]
        stages: list[Any] = [planner, filler, combiner, deinterleaver]
        if plan.options.harq:
            m.submodules.keeper = keeper = BufferKeeper(plan)
            readers.append(keeper)
            stages.append(keeper)
            connect(m, flipped(self.s_axis_harq), filler.harq)
            connect(m, keeper.harq, flipped(self.m_axis_harq))
            connect(m, keeper.progress, filler.keeper)
            m.d.comb += filler.released.eq(keeper.released)
        else:
            m.d.comb += filler.released.eq(deinterleaver.o.valid)
        for earlier, later in pairwise(stages):
            connect(m, earlier.o, later.i)
        m.d.comb += [
            stages[-1].o.ready.eq(1),
            lookup.query.word.eq(planner.word),
            planner.supported.eq(lookup.query.supported),
        ]

        m.submodules.store = store = BufferStore(plan, len(readers))
        connect(m, filler.write, store.writes[0])
        connect(m, combiner.write, store.writes[1])
        for reader, port in zip(readers, store.reads, strict=True):
            connect(m, reader.read, port)
        connect(m, flipped(self.s_axis_ctrl), planner.ctrl)
        connect(m, flipped(self.s_axis_llr), combiner.llr)
        connect(m, deinterleaver.ctrl, flipped(self.ctrl))
        connect(m, deinterleaver.llr, flipped(self.llr))
        self._report_errors(m, deinterleaver)
        return m

    def _report_errors(self, m: Module, deinterleaver: Deinterleaver) -> None:
        port, status, given = self.m_axis_status, self.status, STATUS_WORD(self.status.tdata)
        blocks = most_blocks(bare_decoder(self._plan.options))
        m.submodules.errors = errors = SyncFIFO(width=len(given.error), depth=blocks)
        begun = deinterleaver.i.valid & deinterleaver.i.ready
        error = Mux(status.tvalid, errors.r_data, Error.NONE.value)
        m.d.comb += [
            deinterleaver.allowed.eq(register(m, errors.w_rdy, "may_begin", reset=True)),
            errors.w_en.eq(register(m, begun, "begun", reset=True)),
            errors.w_data.eq(deinterleaver.o.payload.error),
            errors.r_en.eq(status.tvalid & status.tready),
            port.tdata.eq(gather(m, STATUS_WORD, "reported", given, error=error)),
            port.tlast.eq(status.tlast),
            port.tvalid.eq(status.tvalid),
            status.tready.eq(port.tready),
        ]
