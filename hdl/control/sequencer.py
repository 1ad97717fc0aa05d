"""From a half-iteration to its steps."""

from typing import Any

from amaranth import Module, Mux, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from hdl.geometry import Geometry
from hdl.logic import at_least, following, times
from hdl.memory import READ_LATENCY, rom
from hdl.pipeline import Pulse, delayed, flushed, gather, register, struct


class Sequencer(wiring.Component):
    """Gives a half-iteration's steps, one a clock, the first `latency` clocks after its order.

    The pieces take turns; as the longer ones come first, no clock is left empty. The next order may
    come `clocks` clocks after this one, and no sooner.
    """

    latency = 1 + READ_LATENCY + 3

    order: Any
    step: Any

    def __init__(self, geometry: Geometry) -> None:
        self._geometry = geometry
        super().__init__({"order": In(Pulse(geometry.half_iteration)), "step": Out(geometry.step)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        geometry, plan = self._geometry, self._geometry.siso
        count = self._count(m)
        run = geometry.run_number(count["size"], count.prelude, count.piece)
        layout = data.StructLayout({"start": geometry.row, "rows": geometry.row_count})
        runs = [{"start": each.start, "rows": each.rows} for each in geometry.runs]
        span = rom(m, "span", layout, runs, run)

        count = flushed(m, count, READ_LATENCY, "looked_up")
        row = delayed(m, (span.start + count.done)[: len(span.start)], 2, "row")
        beyond = register(m, span.rows - count.window_start - 1, "beyond_window_start")

        count = flushed(m, count, 1, "measured")
        last_window = ~at_least(beyond[: len(span.rows)], plan.window)
        foot = register(m, Mux(last_window, beyond, plan.window - 1)[: len(count.column)], "foot")
        last_window = register(m, last_window, "last_window")

        count = flushed(m, count, 1, "bounded")
        step = gather(
            m,
            geometry.step,
            "next_step",
            count,
            run=geometry.run_number(count["size"], count.prelude, count.piece),
            run_start=count.done == 0,
            row=row,
            first_window=(count.window == 0) & ~count.prelude,
            last_window=last_window & ~count.prelude,
            head=count.column == 0,
            foot=count.column == foot,
            mirror=Mux(count.valid, times(foot - count.column.shift_left(1), plan.bip), 0),
        )
        m.d.comb += self.step.eq(flushed(m, step, 1, "issued"))
        return m

    def _count(self, m: Module) -> Any:
        """The order, with where it has got to."""
        geometry, plan = self._geometry, self._geometry.siso
        place = {
            **{name: plan.step.members[name] for name in ("piece", "prelude", "window")},
            "done": geometry.row,  # rows of the run
            "window_start": geometry.row,
            "column": range(plan.window),  # rows of the window
        }
        at = struct(data.StructLayout(place), "at", reset_less=True)
        order = struct(geometry.half_iteration, "under_way", reset_less=True)
        left = Signal(range(-1, 1 << len(order.clocks)), reset_less=True)
        valid = Signal()
        last = left[-1]

        m.d.sync += [left.eq(left - 1), at.piece.eq(following(at.piece, plan.bip))]
        with m.If(at.piece == plan.bip - 1):
            m.d.sync += [at.done.eq(at.done + 1), at.column.eq(following(at.column, plan.window))]
            with m.If(at.prelude & (at.column + 1 == order.prelude_rows)):
                m.d.sync += [at.prelude.eq(0), at.done.eq(0), at.column.eq(0)]
            with m.Elif(at.column == plan.window - 1):
                m.d.sync += [at.window.eq(at.window + 1), at.window_start.eq(at.done + 1)]
        with m.If(last):
            m.d.sync += valid.eq(0)
        with m.If(self.order.valid):
            m.d.sync += [
                order.eq(self.order.payload),
                left.eq(self.order.payload.clocks - 2),
                at.eq(at.shape().const({"prelude": plan.has_prelude})),
                valid.eq(1),
            ]
        layout = data.StructLayout(
            {**geometry.half_iteration.members, **place, "valid": 1, "last": 1}
        )
        return gather(m, layout, "count", at, order, valid=valid, last=last)
