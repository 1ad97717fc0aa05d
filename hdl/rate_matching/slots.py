"""The address counter that follows a transmission round the circular buffer."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from turbogen.hdl.lib.logic import pick
from turbogen.hdl.lib.pipeline import register
from turbogen.hdl.lib.streams import Pulse
from turbogen.hdl.rate_matching.plan import (
    COLUMN_BITS,
    FrontPlan,
    dummies,
    interleaver_column,
    last_row,
)
from turbogen.spec.codes.lte import COLUMNS, TAIL_STEPS
from turbogen.spec.cores.rate_matching import MOST_FILLERS

# The rows in which a dummy or a filler can lie.
_HEAD_ROWS = -(-(COLUMNS - TAIL_STEPS + MOST_FILLERS) // COLUMNS)
# A column's description is ready after so many steps.
_LOOKAHEAD = 2


class SlotCounter(wiring.Component):
    """Bit selection (TS 36.212, 5.1.4.1.2): the slots that are sent, from k0 on, without end.

    It gives them as runs within one word, at most one run a clock, and only with `advance`. Empty
    slots lie only at the head of a column, which it takes one slot a clock. A column costs one
    clock more. It waits at k0 while `running` is low, and `job` must hold from the last such clock.
    """

    job: Any
    running: Signal
    advance: Signal
    run: Any  # a `Pulse` of runs

    def __init__(self, plan: FrontPlan) -> None:
        self._plan, lane = plan, range(plan.lanes)
        run = {"address": range(plan.depth), "first": lane, "last": lane, "skew": lane}
        ports = {
            "job": In(plan.job),
            "running": In(1),
            "advance": In(1),
            "run": Out(Pulse(data.StructLayout(run))),
        }
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m, plan, run = Module(), self._plan, self.run.payload
        within = Signal(reset_less=True)  # a column, and not between two
        number = Signal(COLUMN_BITS, reset_less=True)
        skew = Signal.like(run.skew, reset_less=True)
        word = Signal(range(plan.words), reset_less=True)
        to_come = Signal(range(-1, plan.words), reset_less=True)  # words of the column, less one
        lane, last_lane = (Signal.like(run.first, name=n, reset_less=True) for n in ("lane", "end"))
        # From this slot on: which are of the head, and which of those are sent.
        head, sent = (Signal(2 * _HEAD_ROWS, name=n, reset_less=True) for n in ("head", "sent"))
        single, in_last_word = head[0], to_come[-1]
        m.d.comb += [
            self.run.valid.eq(self.advance & within & (~single | sent[0])),
            run.address.eq(Cat(number, word)),
            run.first.eq(lane),
            run.last.eq(Mux(single, lane, Mux(in_last_word, last_lane, plan.lanes - 1))),
            run.skew.eq(skew),
        ]

        coming = self._coming_column(m, ~within)
        with m.If(~within):
            parities, end = coming["parities"], coming["last_slot"]
            heads = [(1 << per_row * n) - 1 for per_row in (1, 2) for n in range(_HEAD_ROWS + 1)]
            m.d.sync += [
                within.eq(coming["valid"]),
                number.eq(coming["number"]),
                skew.eq(Mux(parities, coming["number"].shift_left(1), coming["number"])),
                word.eq(Mux(parities, plan.first_parity_word, 0)),
                to_come.eq(end[plan.lane_bits :] - 1),
                lane.eq(0),
                last_lane.eq(end),
                head.eq(pick(Cat(coming["empty_rows"], parities), heads)),
                # Fillers leave the second parity in place.
                sent.eq(Cat(0, parities & ~coming["dummy"], [Const(0), parities] * 2)),
            ]
        with m.Elif(self.advance):
            m.d.sync += [head.eq(head[1:]), sent.eq(sent[1:]), lane.eq(Mux(single, lane + 1, 0))]
            with m.If(~single | lane.all()):
                m.d.sync += [word.eq(word + 1), to_come.eq(to_come - 1)]
            with m.If(in_last_word & (~single | (lane == last_lane))):
                m.d.sync += within.eq(0)
        with m.If(~self.running):
            m.d.sync += within.eq(0)
        return m

    def _coming_column(self, m: Module, step: Value) -> dict[str, Any]:
        """The next column's description, from a pipeline that moves on each `step`."""
        job = self.job
        column = Signal(range(2 * COLUMNS), reset_less=True)
        primed = Signal(_LOOKAHEAD, reset_less=True)
        row, number = last_row(job.k), interleaver_column(column)
        with m.If(step):
            wraps = column == job.last_column
            m.d.sync += [column.eq(Mux(wraps, 0, column + 1)), primed.eq(Cat(1, primed))]
            found, limited = register(m, column, "found"), register(m, wraps, "limited")
            longer = register(m, number < job.empty_steps[:COLUMN_BITS], "longer")
            # The second parity is read one place further on, and so has one dummy less.
            dummy = register(m, number < Cat(Const(3, 3), dummies(job.k)[3:]), "early_dummy")
            parities = found[COLUMN_BITS]
            described = {
                "number": interleaver_column(found),
                "parities": parities,
                "empty_rows": (job.empty_steps[COLUMN_BITS:] + longer)[:2],
                "dummy": dummy,
                "last_slot": Mux(parities, Mux(limited, job.last_slot, Cat(1, row)), row),
            }
            coming = {name: register(m, value, f"next_{name}") for name, value in described.items()}
        with m.If(~self.running):
            m.d.sync += [column.eq(job.first_column), primed.eq(0)]
        return coming | {"valid": primed[-1]}
