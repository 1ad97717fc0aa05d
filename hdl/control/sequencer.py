"""The trellis counter, which turns the order for a half-iteration into its steps."""

from typing import Any

from amaranth import Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from turbogen.hdl.lib.logic import at_least, following, pick, resized, times
from turbogen.hdl.lib.pipeline import delayed, delayed_all, flushed, gather, named, register, struct
from turbogen.hdl.lib.streams import Pulse
from turbogen.hdl.plan.core import CorePlan

_SPAN_LATENCY = 2


class Sequencer(wiring.Component):
    """The trellis counter: a half-iteration's steps, one a clock, from `latency` after its order.

    An `order` from the scheduler starts a half-iteration, and `step` then names each row in turn.
    With block-interleaved pipelining the pieces of a segment alternate (Lee et al., Fig. 4); the
    longer ones come first, so no clock is left empty. Where blocks alternate instead, each has the
    phase in which its order came. The next order of a phase must wait for as many of that phase's
    clocks as this one's field `clocks` says.
    """

    latency = 1 + _SPAN_LATENCY + 3

    order: Any  # pulse with a `half_iteration`
    step: data.View  # a `CorePlan.step`

    def __init__(self, core: CorePlan) -> None:
        self._core = core
        super().__init__({"order": In(Pulse(core.records.half_iteration)), "step": Out(core.step)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        core, plan = self._core, self._core.siso
        count = self._count(m)
        start, rows = self._span(m, count)

        count = flushed(m, count, _SPAN_LATENCY, "spanned")
        row = delayed(m, (start + count.done)[: len(start)], 2, "row")
        # In its low bits, rows - window_start - 1 by one adder.
        beyond = register(m, rows + ~resized(count.window_start, len(rows)), "beyond_window_start")

        count = flushed(m, count, 1, "measured")
        last_window = ~at_least(beyond[: len(rows)], plan.window)
        foot = register(m, Mux(last_window, beyond, plan.window - 1)[: len(count.column)], "foot")
        last_window = register(m, last_window, "last_window")

        count = flushed(m, count, 1, "bounded")
        to_opposite = named(m, foot - count.column.shift_left(1), "to_opposite")
        step = gather(
            m,
            core.step,
            "next_step",
            count,
            run=core.sizes.run_number(count["size"], count.acquisition, count.piece),
            run_start=count.done == 0,
            row=row,
            opposite=row + to_opposite,
            first_window=(count.window == 0) & ~count.acquisition,
            last_window=last_window & ~count.acquisition,
            head=count.column == 0,
            foot=count.column == foot,
            mirror=Mux(count.valid, times(to_opposite, plan.bip), 0),
        )
        m.d.comb += self.step.eq(flushed(m, step, 1, "issued"))
        return m

    def _span(self, m: Module, count: Any) -> tuple[Value, Value]:
        """The first row of the run that `count` is in, and how many it has."""
        plan, longer = self._core.siso, count.longer_pieces
        shorter = pick(count.piece, [times(count.piece_rows, n) for n in range(plan.pieces)])
        is_longer = count.piece < longer if plan.pieces > 1 else 0
        start = shorter + Mux(is_longer, count.piece, longer)
        rows = count.piece_rows + is_longer
        back = count.acquisition_rows
        if plan.has_acquisition:
            # Alpha warms up on the rows before a piece; for the first, on the SISO before it.
            start = Mux(count.acquisition & (count.piece == 0), count.rows, start)
            rows, back = Mux(count.acquisition, back, rows), Mux(count.acquisition, back, 0)
        bits = len(count.rows)
        start = register(m, resized(start, bits), "piece_start") - register(m, back, "back")
        rows = delayed(m, resized(rows, bits), _SPAN_LATENCY, "run_rows")
        return register(m, start[: len(count.done)], "run_start"), rows

    def _count(self, m: Module) -> Any:
        """The half-iteration's order, with its counters' current values."""
        core, plan = self._core, self._core.siso
        place = {
            **{name: plan.step.members[name] for name in ("piece", "acquisition", "window")},
            "done": core.sizes.row,  # rows of the run
            "window_start": core.sizes.row,
            "column": range(plan.window),  # rows of the window
            "window_ends": 1,  # at this column
        }
        at = struct(data.StructLayout(place), "at", reset_less=True)
        order = struct(core.records.half_iteration, "under_way", reset_less=True)
        left = Signal(range(-1, 1 << len(order.clocks)), reset_less=True)
        valid = Signal()
        last, first_row = left[-1], {"window_ends": plan.window == 1}

        # Each phase has its own state, which waits while the others take their turns.
        was, own, were_left = delayed_all(m, [at, order, left], plan.phases - 1, "waiting")
        was_valid = delayed(m, valid, plan.phases - 1, "waiting_valid", reset=True)
        m.d.sync += [at.eq(was), order.eq(own), valid.eq(was_valid & ~were_left[-1])]
        m.d.sync += [left.eq(were_left - 1), at.piece.eq(following(was.piece, plan.pieces))]
        with m.If(was.piece == plan.pieces - 1):
            m.d.sync += [
                at.done.eq(was.done + 1),
                at.column.eq(Mux(was.window_ends, 0, was.column + 1)),
                at.window_ends.eq(was.column == (plan.window - 2) % plan.window),
            ]
            with m.If(was.acquisition & (was.column + 1 == own.acquisition_rows)):
                m.d.sync += at.eq(at.shape().const(first_row))
            with m.Elif(was.window_ends):
                m.d.sync += [at.window.eq(was.window + 1), at.window_start.eq(was.done + 1)]
        with m.If(self.order.valid):
            m.d.sync += [
                order.eq(self.order.payload),
                left.eq(self.order.payload.clocks - 2),
                at.eq(at.shape().const({**first_row, "acquisition": plan.has_acquisition})),
                valid.eq(1),
            ]
        fields = {**core.records.half_iteration.members, **place, "valid": 1, "last": 1}
        return gather(m, data.StructLayout(fields), "count", at, order, valid=valid, last=last)
