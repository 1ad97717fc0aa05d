"""The SISO alone: its parts, joined."""

from collections.abc import Sequence
from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out, connect, flipped

from turbogen.hdl.lib.memory import READ_LATENCY
from turbogen.hdl.lib.pipeline import delayed, drive, gather, named
from turbogen.hdl.lib.reorder import after_reset, delay_line
from turbogen.hdl.lib.streams import AxiStream
from turbogen.hdl.siso.control import STEP_LEAD, WindowControl
from turbogen.hdl.siso.window import WindowSiso
from turbogen.hdl.standalone.loader import StepLoader
from turbogen.hdl.standalone.plan import StandalonePlan
from turbogen.hdl.standalone.sequencer import StepSequencer
from turbogen.hdl.standalone.unloader import StepUnloader
from turbogen.spec.cores.siso import SISO_CONTROL_WORD
from turbogen.spec.options.options import Options
from turbogen.spec.words import STATUS_WORD


class StandaloneSiso(wiring.Component):
    """A MAP decoder core for one constituent code, like the chip of Lee et al., Fig. 5.

    One block loads while the next is decoded and a third leaves. A block enters the SISO only when
    its output has a buffer, so that the SISO never stalls. It is in the `sync` domain, whose reset
    must last four clocks.
    """

    s_axis_ctrl: Any  # control words
    s_axis_llr: Any  # soft values
    m_axis_ext: Any  # extrinsic values
    m_axis_status: Any  # status words

    def __init__(self, options: Options) -> None:
        self._core = core = StandalonePlan(options)
        ports = {
            "s_axis_ctrl": In(AxiStream(SISO_CONTROL_WORD.size, last=False)),
            "s_axis_llr": In(AxiStream(core.beat_bits)),
            "m_axis_ext": Out(AxiStream(core.beat_bits)),
            "m_axis_status": Out(AxiStream(STATUS_WORD.size)),
        }
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        core, plan = self._core, self._core.siso
        m.submodules.loader = loader = StepLoader(core)
        m.submodules.sequencer = sequencer = StepSequencer(core)
        m.submodules.control = control = WindowControl(plan, data.StructLayout({"terminated": 1}))
        m.submodules.siso = siso = WindowSiso(plan)
        m.submodules.unloader = unloader = StepUnloader(core)

        connect(m, flipped(self.s_axis_ctrl), loader.ctrl)
        connect(m, flipped(self.s_axis_llr), loader.llr)
        connect(m, unloader.ext, flipped(self.m_axis_ext))
        connect(m, unloader.status, flipped(self.m_axis_status))

        # Taking a job hands the other buffer back to the loader, so its last read must be over.
        reading = Signal()
        start = named(m, loader.job.valid & loader.job.ready, "start")
        m.d.sync += reading.eq(start | (reading & ~loader.place.last))
        m.d.comb += [
            loader.job.ready.eq(~reading & unloader.room),
            sequencer.order.valid.eq(start),
            sequencer.order.payload.eq(loader.job.payload),
            unloader.delivery.valid.eq(start),
            unloader.delivery.payload.eq(gather(m, core.delivery, "block", loader.job.payload)),
        ]

        # The results leave in the order in which the values came, and so go to the same places.
        read = delayed(m, sequencer.place, STEP_LEAD - READ_LATENCY, "read_place", reset=True)
        through = READ_LATENCY + plan.latency
        write = delay_line(m, "write_place", read, through)
        m.d.comb += [
            control.step.eq(sequencer.step),
            control.context.eq(sequencer.terminated),
            siso.control.eq(control.control),
            loader.place.eq(read),
            unloader.place.eq(write),
            # A stale write does no harm, but the end of a dropped block must not count.
            unloader.place.last.eq(write.last & after_reset(m, "filling", through)),
        ]
        padding = delayed(m, sequencer.padding, STEP_LEAD, "padding")
        values = [Mux(padding, -plan.widths.llr_max, value) for value in loader.values]
        drive(m, [siso.systematic[0], *siso.parities[0]], values)
        drive(m, unloader.values, [siso.extrinsic[0], *siso.parity_extrinsic[0]])
        self._set_ends(m, siso.edges, control.contexts)
        return m

    def _set_ends(self, m: Module, edges: Any, contexts: Any) -> None:
        """Where a decoder's SISO takes its neighbours' metrics, this one takes the block's ends."""
        plan = self._core.siso

        def constant(metrics: Sequence[int]) -> Value:
            return Cat(Const(metric, plan.metric_bits) for metric in metrics)

        m.d.comb += [getattr(edges, name).known.eq(1) for name in plan.starts_at]
        m.d.comb += edges.alpha.taken.eq(constant(plan.widths.known_start))
        for name in ("warmup", "beta"):
            terminated = delayed(m, contexts[name].terminated, STEP_LEAD - 1, f"{name}_terminated")
            end = Mux(terminated, constant(plan.widths.known_end), 0)
            m.d.comb += getattr(edges, name).taken.eq(end)
