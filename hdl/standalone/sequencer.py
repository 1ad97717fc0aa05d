"""From a block of any length to its steps."""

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
    """Gives a padded block's steps, one a clock. The pieces take turns.

    The decoder's `Sequencer` needs a table of the sizes; here all windows are whole, so counters
    do. `place` comes with `step`, and goes through each window backwards, as the warm-up needs.
    The next order may follow `place.last`.
    """

    order: Any
    step: Any
    terminated: Signal
    place: Any
    padding: Signal

    def __init__(self, core: StandalonePlan) -> None:
        self._core = core
        super().__init__(
            {
                "order": In(Pulse(core.job)),
                "step": Out(core.siso.step),
                "terminated": Out(1),
                "place": Out(core.place),
                "padding": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        core, plan = self._core, self._core.siso
        job, at = struct(core.job, "under_way"), struct(self._progress(), "at")
        foot = named(m, at.column == plan.window - 1, "foot")
        last_window = named(m, (at.window == job.last_window) & ~at.prelude, "last_window")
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
            first_window=(at.window == 0) & ~at.prelude,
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
            self.place.valid.eq(at.valid & ~at.prelude & ~position[-1]),
            self.place.address.eq(buffer_address(position, job.slot, BUFFERS)),
            self.place.last.eq(last),
        ]
        return m

    def _progress(self) -> data.StructLayout:
        plan = self._core.siso
        rows = plan.windows * plan.window
        return data.StructLayout(
            {
                **{n: plan.step.members[n] for n in ("valid", "piece", "prelude", "window")},
                "column": range(plan.window),
                "piece_start": range(-plan.bip * plan.window, plan.bip * rows),  # in the block
                "row": range(-plan.window, rows),  # in the piece; the prelude lies before it
            }
        )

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
                    m.d.sync += [at.prelude.eq(0), at.window.eq(at.window + ~at.prelude)]
        with m.If(self.order.valid):
            # The first piece starts from state zero, so that a lone one needs no prelude.
            prelude = plan.bip > 1
            first = {"valid": 1, "prelude": prelude, "row": -1 if prelude else plan.window - 1}
            m.d.sync += [
                job.eq(order),
                at.eq(at.shape().const(first)),
                at.piece_start.eq(-order.padding),
            ]
