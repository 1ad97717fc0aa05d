"""From beats of soft values to the channel memories."""

from math import gcd
from operator import or_
from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from hdl.channel import ChannelWrite, parity_bits
from hdl.geometry import Geometry
from hdl.logic import fold, resized
from hdl.memory import buffer_address, split
from hdl.pipeline import delayed, drive, register, stream_of
from hdl.ports.gearbox import Gearbox
from hdl.ports.tail import TailMetrics
from hdl.ports.walk import SegmentWalk, rows_within
from hdl.siso.array import TailWrite


class ChannelWriter(wiring.Component):
    """Stores one block. It takes beats until it has a block's worth and then pulses `done`; its
    source pads a block that ends sooner. `block` and `buffer` must hold from before `start`."""

    start: Signal
    block: Any
    buffer: Signal
    beats: Any
    done: Signal
    systematic: Any
    parity: Any
    tail: Any

    def __init__(self, geometry: Geometry) -> None:
        self._geometry = geometry
        options = geometry.options
        self._row_values = options.pt * options.codes[0].step_values
        self._tail_values = max(code.tail_values for code in options.codes)
        super().__init__(
            {
                "start": In(1),
                "block": In(geometry.block_shape),
                "buffer": In(range(geometry.channel_buffers)),
                "beats": In(stream_of(options.llr_bytes * options.llr_bits)),
                "done": Out(1),
                "systematic": Out(ChannelWrite(geometry, options.llr_bits)),
                "parity": Out(ChannelWrite(geometry, parity_bits(geometry))),
                "tail": Out(TailWrite(geometry.widths, geometry.channel_buffers)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        geometry, group = self._geometry, self._geometry.load_rows
        group_bits = group * self._row_values * geometry.options.llr_bits
        m.submodules.gearbox = gearbox = Gearbox(len(self.beats.payload), group_bits)
        m.submodules.walk = walk = SegmentWalk(
            geometry, group, -(-self._tail_values // self._row_values)
        )
        wiring.connect(m, wiring.flipped(self.beats), gearbox.i)
        m.d.comb += [
            gearbox.clear.eq(self.start),
            walk.start.eq(self.start),
            walk.rows.eq(self.block.rows),
            walk.log_segments.eq(self.block.log_segments),
            walk.part.ready.eq(gearbox.o.valid),
            gearbox.o.ready.eq(walk.part.valid & walk.part.payload.ends_group),
        ]

        valid = register(m, walk.part.valid & walk.part.ready, "valid", reset=True)
        part = register(m, walk.part.payload, "part")
        rows = split(register(m, gearbox.o.payload, "rows"), group)
        self._skew(m, valid & ~part.in_tail, part, rows)
        ended = register(m, valid & part.last, "ended", reset=True)
        if self._tail_values:
            ended = self._reduce_tail(m, valid & part.in_tail, part, rows, ended)
        m.d.comb += self.done.eq(ended)
        return m

    def _skew(self, m: Module, valid: Value, part: Any, rows: list[Value]) -> None:
        """Row n of the group goes to column (segment + offset + n) mod the number of columns."""
        geometry, group = self._geometry, len(rows)
        options, column_bits = geometry.options, exact_log2(group)
        clocks = geometry.switching.latency(group)
        turn = register(m, (-part.segment - part.offset)[:column_bits], "turn")
        within = rows_within(part, group)
        marked = [register(m, Cat(valid & within[n], r), f"marked_{n}") for n, r in enumerate(rows)]
        columns = geometry.switching.rotate(m, "skewed", marked, turn)

        offset, segment = register(m, part.offset, "offset"), part.segment
        bundle = delayed(m, segment[column_bits:], 1 + clocks, "bundle")
        for column, word in enumerate(columns):
            row = (offset + (turn + column)[:column_bits])[: len(self.block.rows)]
            row = delayed(m, row, clocks, f"row_{column}")
            address = buffer_address(row, self.buffer, geometry.channel_buffers)
            address = resized(address, len(self.parity.addresses[0]))
            address = register(m, address, f"address_{column}")
            steps = split(register(m, word[1:], f"column_{column}"), options.pt)
            drive(m, self.systematic.steps[column], [step[: options.llr_bits] for step in steps])
            drive(m, self.parity.steps[column], [step[options.llr_bits :] for step in steps])
            for index in range(column, options.ps, group):
                enable = register(m, word[0] & (bundle == index // group), f"enable_{index}")
                drive(m, [self.systematic.enables[index], self.parity.enables[index]], [enable] * 2)
            drive(
                m, [self.systematic.addresses[column], self.parity.addresses[column]], [address] * 2
            )

    def _reduce_tail(
        self, m: Module, valid: Value, part: Any, rows: list[Value], ended: Value
    ) -> Value:
        geometry = self._geometry
        # A tail can start only at some of a group's rows.
        spacing = gcd(len(rows), *(size.k // geometry.options.pt for size in geometry.sizes))
        held = []
        for number in range(-(-self._tail_values // self._row_values)):
            places = range(number % spacing, len(rows), spacing)
            here = {n: part.offset == number - n for n in places}
            held.append(Signal.like(rows[0], name=f"tail_row_{number}", reset_less=True))
            with m.If(valid & Cat(here.values()).any()):
                choices = [Mux(here[n], rows[n], 0) if len(here) > 1 else rows[n] for n in here]
                m.d.sync += held[-1].eq(fold(or_, choices))

        m.submodules.tail = tail = TailMetrics(geometry.widths, geometry.channel_buffers)
        values = Cat(held)[: self._tail_values * geometry.options.llr_bits]
        drive(m, tail.values, [split(half, len(tail.values[0])) for half in split(values, 2)])
        wiring.connect(m, tail.write, wiring.flipped(self.tail))
        m.d.comb += [tail.start.eq(ended), tail.buffer.eq(self.buffer)]
        return tail.done
