"""From beats of soft values to the channel memories."""

from math import gcd
from operator import or_
from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from turbogen.hdl.lib.gearbox import Gearbox
from turbogen.hdl.lib.logic import bits_of, fold, pick, resized
from turbogen.hdl.lib.memory import buffer_address, split
from turbogen.hdl.lib.pipeline import delayed, drive, named, register
from turbogen.hdl.lib.streams import stream_of
from turbogen.hdl.plan.core import CorePlan
from turbogen.hdl.plan.signatures import BlockFeed, ChannelWrite, TailWrite, parity_bits
from turbogen.hdl.ports.counter import SegmentCounter, rows_within
from turbogen.hdl.ports.tail import TailMetrics
from turbogen.spec.codes.code import Code
from turbogen.spec.options.options import Options


def tail_rows(options: Options) -> int:
    """The rows that every block is followed by, to hold the longest tail."""
    return max(-(-code.tail_values // (options.pt * code.step_values)) for code in options.codes)


class ChannelWriter(wiring.Component):
    """The write side of the channel memories: it regroups, pads and skews one block's values.

    It takes beats until it has a block's worth, and then pulses `feed.done`. `buffer` must hold
    from `feed.start`, and `block` from two clocks before.
    """

    feed: Any  # a `BlockFeed` of soft values
    block: data.View  # a `block_shape`
    buffer: Signal
    systematic: Any  # a `ChannelWrite`
    parity: Any  # a `ChannelWrite`
    tail: Any  # a `TailWrite`

    def __init__(self, core: CorePlan) -> None:
        self._core, options = core, core.options
        self._tail_rows = tail_rows(options)
        ports = {
            "feed": In(BlockFeed(options)),
            "block": In(core.records.block_shape),
            "buffer": In(range(core.memory.channel_buffers)),
            "systematic": Out(ChannelWrite(core.memory, options.llr_bits)),
            "parity": Out(ChannelWrite(core.memory, parity_bits(core.memory))),
            "tail": Out(TailWrite(core.sizes.widths, core.memory.channel_buffers)),
        }
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        core, group = self._core, self._core.memory.load_rows
        m.submodules.counter = counter = SegmentCounter(core.sizes, group, self._tail_rows)
        m.d.comb += [
            counter.start.eq(self.feed.start),
            counter.rows.eq(register(m, self.block.rows, "near_rows")),
            counter.log_segments.eq(register(m, self.block.log_segments, "near_segments")),
        ]

        groups, clocks = self._regrouped(m), 1
        if core.sizes.most_padding:
            groups, clocks = self._behind_padding(m, groups), 2
        m.d.comb += [
            counter.part.ready.eq(groups.valid),
            groups.ready.eq(counter.part.valid & counter.part.payload.ends_group),
        ]
        valid = delayed(m, counter.part.valid & counter.part.ready, clocks, "valid", reset=True)
        upcoming = delayed(m, counter.part.payload, clocks - 1, "upcoming")
        part = register(m, upcoming, "part")
        steps = register(m, groups.payload, "steps")
        if core.sizes.most_padding:
            steps = self._shifted(m, steps, register(m, groups.valid & groups.ready, "used"))
        rows = split(steps, group)
        self._skew(m, valid & ~part.in_tail, part, rows)
        ended = register(m, valid & part.last, "ended", reset=True)
        if self._tail_rows:
            ended = self._reduce_tail(m, valid & part.in_tail, upcoming, rows, ended)
        m.d.comb += self.feed.done.eq(ended)
        return m

    def _regrouped(self, m: Module) -> Any:
        """The beats as groups of rows. Codes differ in a step's width only if a group is a step."""
        core, options = self._core, self._core.options
        value_bits = core.memory.load_rows * options.pt * options.llr_bits
        widths = sorted({code.step_values for code in options.codes})
        groups = stream_of(core.sizes.step_values * value_bits).create(path=("groups",))
        own = pick(self.block.code, [Const(widths.index(c.step_values)) for c in options.codes])
        for number, width in enumerate(widths):
            gearbox = Gearbox(len(self.feed.beats.payload), width * value_bits)
            m.submodules[f"gearbox_{width}"] = gearbox
            m.d.comb += [
                gearbox.clear.eq(self.feed.start),
                gearbox.i.payload.eq(self.feed.beats.payload),
            ]
            with m.If(own == number if widths[1:] else 1):
                m.d.comb += [
                    gearbox.i.valid.eq(self.feed.beats.valid),
                    self.feed.beats.ready.eq(gearbox.i.ready),
                    groups.valid.eq(gearbox.o.valid),
                    groups.payload.eq(gearbox.o.payload),
                    gearbox.o.ready.eq(groups.ready),
                ]
        return groups

    def _known_zeros(self, bits: int) -> Value:
        llr = self._core.sizes.llr
        return Const(-self._core.sizes.widths.llr_max, llr).replicate(bits // llr.width)

    def _behind_padding(self, m: Module, source: Any) -> Any:
        """The groups of `source`, behind as many whole groups as the padding fills."""
        core = self._core
        whole = self.block.padding.shift_right(exact_log2(core.memory.load_rows * core.options.pt))
        left = Signal(range(-1, 1 << len(whole)), name="padding_groups", reset_less=True)
        groups, over = stream_of(len(source.payload)).create(path=("padded",)), left[-1]
        m.d.comb += [
            groups.valid.eq(source.valid | ~over),
            groups.payload.eq(Mux(over, source.payload, self._known_zeros(len(source.payload)))),
            source.ready.eq(groups.ready & over),
        ]
        m.d.sync += left.eq(Mux(self.feed.start, whole - 1, left - (groups.ready & ~over)))
        return groups

    def _shifted(self, m: Module, group: Value, used: Value) -> Value:
        """A clock later, the group behind the rest of the padding, or the end of the one before."""
        count = self._core.memory.load_rows * self._core.options.pt
        before = Signal.like(group, name="group_before", reset_less=True)
        with m.If(self.feed.start):
            m.d.sync += before.eq(self._known_zeros(len(group)))
        with m.Elif(used):
            m.d.sync += before.eq(group)
        both = Cat(before, group)
        for bit, moves in enumerate(bits_of(self.block.padding)[: exact_log2(count)]):
            distance = len(group) // count << bit
            both = named(m, Mux(moves, both[:-distance], both[distance:]), f"moved_{bit}")
        return register(m, both[-len(group) :], "shifted")

    def _skew(self, m: Module, valid: Value, part: Any, rows: list[Value]) -> None:
        """Row n of the group goes to column (segment + offset + n) mod the number of columns."""
        core, group = self._core, len(rows)
        options, column_bits = core.options, exact_log2(group)
        systematic, parity = self.systematic, self.parity
        clocks = core.memory.switching.latency(group)
        next_turn = named(m, (-part.segment - part.offset)[:column_bits], "next_turn")
        turn = register(m, next_turn, "turn")
        within = rows_within(part, group)
        marked = [register(m, Cat(valid & within[n], r), f"marked_{n}") for n, r in enumerate(rows)]
        columns = core.memory.switching.rotate(m, "skewed", marked, next_turn, lead=1)

        offset, segment = register(m, part.offset, "offset"), part.segment
        bundle = delayed(m, segment[column_bits:], 1 + clocks, "bundle")
        buffer = register(m, self.buffer, "near_buffer")  # the loader's own may lie far away
        summing = min(clocks, 1)  # any other clocks are for an address's way to the RAMs
        for column, word in enumerate(columns):
            row = (offset + (turn + column)[:column_bits])[: len(self.block.rows)]
            row = delayed(m, row, summing, f"row_{column}")
            odd, line = row[: core.sizes.direction_bits], row[core.sizes.direction_bits :]
            odd = delayed(m, odd, 1 + clocks - summing, f"odd_{column}")
            drive(m, [systematic.odd[column], parity.odd[column]], [odd] * 2)
            address = buffer_address(line, buffer, core.memory.channel_buffers)
            address = resized(address, len(parity.addresses[0]))
            address = delayed(m, address, 1 + clocks - summing, f"address_{column}")
            steps = split(register(m, word[1:], f"column_{column}"), options.pt)
            drive(m, systematic.steps[column], [step[: options.llr_bits] for step in steps])
            drive(m, parity.steps[column], [step[options.llr_bits :] for step in steps])
            for index in range(column, options.ps, group):
                enable = register(m, word[0] & (bundle == index // group), f"enable_{index}")
                drive(m, [systematic.enables[index], parity.enables[index]], [enable] * 2)
            drive(m, [systematic.addresses[column], parity.addresses[column]], [address] * 2)

    def _reduce_tail(
        self, m: Module, valid: Value, upcoming: Any, rows: list[Value], ended: Value
    ) -> Value:
        core = self._core
        # A tail can start only at some of a group's rows.
        ends = ((size.k + size.cut.padding) // core.options.pt for size in core.sizes.blocks)
        spacing = gcd(len(rows), *ends)
        held = []
        for number in range(self._tail_rows):
            places = range(number % spacing, len(rows), spacing)
            coming = {n: upcoming.offset == number - n for n in places}
            here = {n: register(m, at, f"tail_row_{number}_at_{n}") for n, at in coming.items()}
            held.append(Signal.like(rows[0], name=f"tail_row_{number}", reset_less=True))
            with m.If(valid & Cat(here.values()).any()):
                choices = [Mux(here[n], rows[n], 0) if len(here) > 1 else rows[n] for n in here]
                m.d.sync += held[-1].eq(fold(or_, choices))

        m.submodules.tail = tail = TailMetrics(core.sizes.widths, core.memory.channel_buffers)
        drive(m, tail.values, self._tail_values(Cat(held)))
        wiring.connect(m, tail.write, wiring.flipped(self.tail))
        m.d.comb += [tail.start.eq(ended), tail.buffer.eq(self.buffer)]
        return tail.done

    def _tail_values(self, rows: Value) -> list[list[Value]]:
        """Each encoder's tail values, in the order of its trellis's outputs."""
        options, stored = self._core.options, self._core.sizes.step_values
        values = split(rows, len(rows) // options.llr_bits)

        def of(code: Code) -> list[Value]:
            places = code.tail_places(options.trellis.outputs).ravel().tolist()
            steps = (divmod(place, code.step_values) for place in places)
            return [values[step * stored + n] if step >= 0 else Const(0) for step, n in steps]

        tailed = next(code for code in options.codes if not code.tail_biting)
        by_code = [of(tailed if code.tail_biting else code) for code in options.codes]
        chosen = [
            own[0] if all(each is own[0] for each in own) else pick(self.block.code, own)
            for own in zip(*by_code, strict=True)
        ]
        return [chosen[: len(chosen) // 2], chosen[len(chosen) // 2 :]]
