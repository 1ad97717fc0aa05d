"""The address counter with which blocks are loaded and unloaded."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from turbogen.hdl.lib.hierarchy import keep_hierarchy
from turbogen.hdl.lib.logic import at_least, pick
from turbogen.hdl.lib.pipeline import named, register
from turbogen.hdl.lib.streams import stream_of
from turbogen.hdl.plan.sizes import Sizes


class SegmentCounter(wiring.Component):
    """An address counter that runs through a block in natural order, `group` rows at a time.

    It gives one part for each segment that a group touches. A part's `offset` is the row of that
    segment on which the group starts, so it may be negative. With `tail_rows`, it goes on into one
    more segment of that length. `rows` and `log_segments` must hold from a clock before `start`
    until the last part.
    """

    start: Signal
    rows: Signal
    log_segments: Signal
    part: Any  # stream of parts, at most one a clock

    def __init__(self, sizes: Sizes, group: int, tail_rows: int = 0) -> None:
        self._sizes, self._group, self._tail_rows = sizes, group, tail_rows
        most = max(sizes.depths[0], tail_rows)
        part = {
            "segment": range(sizes.options.ps),
            "offset": range(-group, most),
            "beyond": range(-group, most),  # rows of the segment after this group, less one
            "in_tail": 1,
            "ends_group": 1,
            "last": 1,
        }
        ports = {
            "start": In(1),
            "rows": In(sizes.row_count),
            "log_segments": In(sizes.log_segments),
            "part": Out(stream_of(data.StructLayout(part))),
        }
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        group, part = self._group, self.part.payload
        ps = self._sizes.options.ps
        segment, offset, beyond, in_tail = (
            Signal(part[name].shape(), name=name, reset_less=True)
            for name in ("segment", "offset", "beyond", "in_tail")
        )
        to_come = Signal(range(-1, ps), reset_less=True)  # segments after this one, less one
        ends_segment = beyond[-1]
        flush = ends_segment & beyond[: exact_log2(group)].all()  # -1, as the least is -`group`
        last = ends_segment & (in_tail if self._tail_rows else to_come[-1])
        m.d.comb += [
            part.segment.eq(segment),
            part.offset.eq(offset),
            part.beyond.eq(beyond),
            part.in_tail.eq(in_tail),
            part.ends_group.eq(~ends_segment | flush | last),
            part.last.eq(last),
        ]

        rows = register(m, self.rows, "near_rows")  # the caller's own may lie far away
        fresh = register(m, self.rows - (group + 1), "fresh")
        next_rows, next_fresh = rows, fresh
        if self._tail_rows:
            next_fresh = Mux(to_come[-1], self._tail_rows - (group + 1), fresh)
            next_rows = Signal(range(self._sizes.depths[0] + self._tail_rows), reset_less=True)
            last_but_one = Signal(reset_less=True)
            valid = self.part.valid
            then = Mux(Mux(valid, last_but_one, self.log_segments == 0), self._tail_rows, rows)
            # Flattened, the constant would become the flip-flops' reset, behind their late enable.
            then = named(keep_hierarchy(m, "following"), then, "following_rows")
            with m.If(~valid | self.part.ready & ends_segment):
                m.d.sync += next_rows.eq(then)
                m.d.sync += last_but_one.eq(Mux(valid, to_come == 1, self.log_segments == 1))
        # `ready` comes late, so it goes to the registers' enable alone.
        with m.If(self.part.ready | ~self.part.valid):
            with m.If(~self.part.valid):
                counts = [(1 << n) - 2 for n in range(exact_log2(ps) + 1)]
                m.d.sync += [
                    segment.eq(0),
                    to_come.eq(pick(self.log_segments, counts)),
                    in_tail.eq(0),
                    offset.eq(0),
                    beyond.eq(fresh),
                ]
            with m.Elif(ends_segment):
                m.d.sync += [
                    segment.eq(segment + 1),
                    to_come.eq(to_come - 1),
                    in_tail.eq(to_come[-1]),
                    offset.eq(Mux(flush, 0, offset - rows)),
                    beyond.eq(Mux(flush, next_fresh, beyond + next_rows)),
                ]
            with m.Else():
                m.d.sync += [offset.eq(offset + group), beyond.eq(beyond - group)]
            m.d.sync += self.part.valid.eq(Mux(self.part.valid, ~last, self.start))
        return m


def rows_within(part: Any, group: int) -> Any:
    """For each row of a group, whether it lies in the part's segment."""

    def reaches(value: Value, bound: int) -> Value:
        # Neither value is below -`group`, so a few bits do, with no carry chain.
        return ~value[-1] | at_least(value[: exact_log2(group)], group + bound)

    return Cat(reaches(part.offset, -n) & reaches(part.beyond, n - group) for n in range(group))
