"""The trellis counter of the stand-alone SISO, for a block of any length."""

from typing import Any

from amaranth import Module, Mux, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from turbogen.hdl.lib.logic import following, times
from turbogen.hdl.lib.memory import buffer_address
from turbogen.hdl.lib.pipeline import gather, named, struct
from turbogen.hdl.lib.streams import Pulse
from turbogen.hdl.standalone.plan import BUFFERS, StandalonePlan


class StepSequencer(wiring.Component):
    """The stand-alone SISO's trellis counter: a padded block's steps, one a clock.

    The pieces take turns. All windows are whole, so it needs no table of sizes. `place` comes with
    `step`, and goes through each window backwards, as the warm-up needs.
    """

    order: Any  # pulse with a job; the next may follow `place.last`
    step: data.View  # a `WindowPlan.step`
    terminated: Signal
    place: data.View  # a `StandalonePlan.place`
    padding: Signal

    def __init__(self, core: StandalonePlan) -> None:
        self._core = core
        ports = {
            "order": In(Pulse(core.job)),
            "step": Out(core.siso.step),
            "terminated": Out(1),
            "place": Out(core.place),
            "padding": Out(1),
        }
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        core, plan = self._core, self._core.siso
        job, at = struct(core.job, "under_way"), struct(self._progress(), "at")
        foot = named(m, at.column == plan.window - 1, "foot")
        last_window = named(m, (at.window == job.last_window) & ~at.acquisition, "last_window")
        last = named(m, at.valid & last_window & foot & (at.piece == plan.bip - 1), "last")
        self._count(m, job, at, foot, last)

        step = gather(
            m,
            plan.step,
            "next_step",
            at,
            slot=job.slot,
            second=0,
            first_iteration=1,
            odd_iteration=0,
            share=0,
            first_window=(at.window == 0) & ~at.acquisition,
            last_window=last_window,
            head=at.column == 0,
            foot=foot,
            mirror=Mux(at.valid, times(plan.window - 1 - at.column.shift_left(1), plan.bip), 0),
        )
        position = named(m, at.piece_start + at.row, "position")
        m.d.sync += [
            self.step.eq(step),
            self.terminated.eq(job.terminated),
            self.padding.eq(position[-1]),
            self.place.valid.eq(at.valid & ~at.acquisition & ~position[-1]),
            self.place.address.eq(buffer_address(position, job.slot, BUFFERS)),
            self.place.last.eq(last),
        ]
        return m

    def _progress(self) -> data.StructLayout:
        plan = self._core.siso
        rows = plan.windows * plan.window
        fields = {
            **{n: plan.step.members[n] for n in ("valid", "piece", "acquisition", "window")},
            "column": range(plan.window),
            "piece_start": range(-plan.bip * plan.window, plan.bip * rows),  # in the block
            "row": range(-plan.window, rows),  # in the piece; the warm-up lies before it
        }
        return data.StructLayout(fields)

    def _count(self, m: Module, job: Any, at: Any, foot: Signal, last: Signal) -> None:
        plan, order = self._core.siso, self.order.payload
        with m.If(at.valid):
            m.d.sync += [
                at.valid.eq(~last),
                at.piece.eq(following(at.piece, plan.bip)),
                at.piece_start.eq(at.piece_start + job.rows),
            ]
            with m.If(at.piece == plan.bip - 1):
                m.d.sync += [
                    at.piece_start.eq(-job.padding),
                    at.column.eq(following(at.column, plan.window)),
                    at.row.eq(at.row + Mux(foot, 2 * plan.window - 1, -1)),
                ]
                with m.If(foot):
                    m.d.sync += [at.acquisition.eq(0), at.window.eq(at.window + ~at.acquisition)]
        with m.If(self.order.valid):
            # The first piece starts from state zero, so a single one needs no warm-up.
            acquisition = plan.bip > 1
            row = -1 if acquisition else plan.window - 1
            first = {"valid": 1, "acquisition": acquisition, "row": row}
            m.d.sync += [
                job.eq(order),
                at.eq(at.shape().const(first)),
                at.piece_start.eq(-order.padding),
            ]
