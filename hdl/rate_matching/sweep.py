"""The address counter with which a whole buffer is filled, or given out."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from turbogen.hdl.rate_matching.plan import COLUMN_BITS, FrontPlan, interleaver_column, last_row
from turbogen.spec.codes.lte import COLUMNS


class WordCounter(wiring.Component):
    """An address counter over a buffer's words, in the order of a HARQ packet: column by column.

    It waits at the first word while `running` is low, and `job` must hold from the last such clock.
    """

    job: Any
    running: Signal
    step: Signal
    address: Signal
    column: Signal
    ends_packet: Signal  # the last word of the last column that Ncb reaches
    ends_buffer: Signal

    def __init__(self, plan: FrontPlan) -> None:
        self._plan = plan
        ports = {
            "job": In(plan.job),
            "running": In(1),
            "step": In(1),
            "address": Out(range(plan.depth)),
            "column": Out(range(2 * COLUMNS)),
            "ends_packet": Out(1),
            "ends_buffer": Out(1),
        }
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m, plan, column = Module(), self._plan, self.column
        word = Signal(range(plan.words), reset_less=True)
        to_come = Signal(range(-1, plan.words), reset_less=True)  # words of the column, less one
        following = Signal.like(column, reset_less=True)
        in_last_used = Signal(reset_less=True)
        in_last = Signal(reset_less=True)
        ends_column = to_come[-1]
        m.d.comb += [
            self.address.eq(Cat(interleaver_column(column), word)),
            self.ends_packet.eq(ends_column & in_last_used),
            self.ends_buffer.eq(ends_column & in_last),
        ]

        row = last_row(self.job.k)
        systematic, parity = (slot[plan.lane_bits :] - 1 for slot in (row, Cat(1, row)))
        parities = following[COLUMN_BITS]
        with m.If(~self.running):
            m.d.sync += [column.eq(0), following.eq(1), word.eq(0), to_come.eq(systematic)]
            m.d.sync += [in_last_used.eq(0), in_last.eq(0)]
        with m.Elif(self.step & ends_column):
            m.d.sync += [
                column.eq(following),
                following.eq(following + 1),
                word.eq(Mux(parities, plan.first_parity_word, 0)),
                to_come.eq(Mux(parities, parity, systematic)),
                in_last_used.eq(following == self.job.last_column),
                in_last.eq(following.all()),
            ]
        with m.Elif(self.step):
            m.d.sync += [word.eq(word + 1), to_come.eq(to_come - 1)]
        return m
