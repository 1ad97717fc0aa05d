"""One address of the UMTS interleaver, or of its inverse, in every clock."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from turbogen.hdl.addresses.generator import request_layout
from turbogen.hdl.addresses.umts.tables import (
    COUNT,
    LOCATOR,
    ROW,
    SETTING,
    START_BIAS,
    TABLES,
    TableWrites,
)
from turbogen.hdl.lib.division import divided
from turbogen.hdl.lib.logic import at_least, resized
from turbogen.hdl.lib.memory import Write, ram
from turbogen.hdl.lib.pipeline import delayed, drive, register
from turbogen.hdl.plan.memory import MemoryPlan

_POSITION_AT = 25


def lane_latency(memory: MemoryPlan) -> int:
    return _POSITION_AT + exact_log2(memory.options.ps)


def block_layout(memory: MemoryPlan) -> data.StructLayout:
    """What all lanes share."""
    own = {name: request_layout(memory).members[name] for name in ("buffer", "padding")}
    length = range(len(memory.sizes.segment_steps) + 1)
    return data.StructLayout({**SETTING.members, **own, "inverse": 1, "length": length})


def lane_taps(memory: MemoryPlan) -> dict[str, tuple[int, ...]]:
    """The clocks after its input in which a lane needs each field of `block_layout`."""
    return {
        "columns": (0, 21),
        "inverse": (1, 2, 7, 8, 21, 23),
        "buffer": (2, 8, 21),
        "live": (5, 21),
        "partial": (7,),
        "modulus": tuple(range(10, 21)),
        "padding": (23,),
        "length": tuple(range(_POSITION_AT, lane_latency(memory))),
    }


class UmtsLane(wiring.Component):
    """One UMTS interleaver or de-interleaver address a clock, `lane_latency` after its input.

    Both directions look up a column and a row, multiply the two modulo the prime less one, look up
    the product, and add that to a multiple of a line's length. The steps may come in any order.
    """

    estimate: Signal  # the step's number times the slope: its column ±1, or the inverse's row
    low: Signal  # the low byte of the step's number in the message
    shared: data.View  # the block's constants, each in the clocks of `lane_taps`
    tables: Any  # `TableWrites`, from the set-up
    target: data.View  # the step's place in the other order

    def __init__(self, memory: MemoryPlan) -> None:
        self._memory = memory
        shapes = block_layout(memory).members
        taps = lane_taps(memory)
        shared = {f"{name}_{time}": shapes[name] for name in taps for time in taps[name]}
        ports = {
            "estimate": In(8),
            "low": In(8),
            "shared": In(data.StructLayout(shared)),
            "tables": In(TableWrites(memory.channel_buffers)),
            "target": Out(memory.sizes.target),
        }
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        memory, at = self._memory, self._at
        estimate, low = register(m, self.estimate, "estimate"), register(m, self.low, "low")
        passed = register(m, (self.estimate[:5] * at("columns", 0))[:8], "passed")
        index = register(m, Mux(at("inverse", 1), (low - passed)[:8], estimate), "column_index")
        found = self._look_up(m, "columns", index, 2)

        estimate = delayed(m, estimate, 4, "waiting_estimate")
        column, rank, short = self._locate(m, LOCATOR(found), delayed(m, low[:6], 3, "n"), estimate)
        read_row = rank + (short & (rank >= at("partial", 7)))
        row_index = Mux(at("inverse", 7), delayed(m, estimate[:5], 2, "written_row"), read_row[:5])
        row = ROW(self._look_up(m, "rows", register(m, row_index, "row_index"), 8))
        column = Mux(at("inverse", 7), delayed(m, found[:8], 3, "logarithm"), column)
        exponent = self._exponent(m, delayed(m, column, 3, "column"), row)
        count = COUNT(self._look_up(m, "powers", exponent, 21))

        row, inverse = delayed(m, row, 11, "waiting_row"), at("inverse", 21)
        many = register(m, Mux(inverse, exponent, at("columns", 21)), "many")
        few = register(m, Mux(inverse, at("live", 21), row.other), "few")
        bits = memory.options.max_k.bit_length() + 1
        start = register(m, resized(many * few, bits), "line_start") + at("padding", 23)
        row = delayed(m, row, 2, "late_row")
        pruned = row.other - count.number - (count.short & row.after_partial)
        within = register(m, Mux(at("inverse", 23), pruned, count.number), "within")
        position = register(m, resized(register(m, start, "start") + within, bits), "position")

        lengths = [at("length", time) for time in lane_taps(memory)["length"]]
        segment, offset = divided(m, "placed", position, lengths)
        drive(m, [self.target.segment, self.target.offset], [segment, offset])
        return m

    def _at(self, name: str, time: int) -> Value:
        return self.shared[f"{name}_{time}"]

    def _look_up(self, m: Module, name: str, index: Value, time: int) -> Value:
        memory, port = self._memory, getattr(self.tables, name)
        write = Write(port.enable, port.address, port.word, memory.load_domain)
        address = Cat(index, self._at("inverse", time), self._at("buffer", time))
        return ram(m, name, 2 * memory.channel_buffers << TABLES[name][0], write, address)

    def _locate(
        self, m: Module, locator: Any, low: Value, estimate: Value
    ) -> tuple[Value, Value, Value]:
        """In clock 7: the step's true column, its place there, and whether that has a dummy."""
        biased = register(m, (low - locator.start)[:6], "from_start")
        locator, live = register(m, locator, "locator"), self._at("live", 5)
        earlier = register(m, ~at_least(biased, START_BIAS), "earlier")
        in_earlier = register(m, (biased + START_BIAS + live - locator.short_before)[:5], "back")
        in_later = register(m, biased - START_BIAS - live + locator.short, "on")
        in_own = register(m, (biased + START_BIAS)[:5], "own")
        locator, estimate = register(m, locator, "late_locator"), register(m, estimate, "guess")

        def chosen(name: str, before: Value, own: Value, after: Value) -> Value:
            choice = Mux(earlier, before, Mux(in_later[-1], own, after))
            return register(m, choice[: len(own)], name)

        step = Mux(earlier, -1, ~in_later[-1])
        return (
            register(m, (estimate + step)[:8], "true_column"),
            chosen("rank", in_earlier, in_own, in_later[:5]),
            chosen("short", locator.short_before, locator.short, locator.short_after),
        )

    def _exponent(self, m: Module, column: Value, row: Any) -> Value:
        """From clock 10 to 21. The one or two columns past the powers keep their numbers."""
        modulus = self._at("modulus", 10)
        swapped = Mux(column == 0, modulus | 1, Mux(column > modulus, 0, column))[:8]
        column = register(m, Mux(row.swaps, swapped, column), "swapped")
        product = register(m, column * register(m, row.factor, "factor"), "product")
        moduli = [self._at("modulus", time) for time in range(12, 20)]
        _, rest = divided(m, "reduced", product, moduli)
        extra = delayed(m, Cat(column[0], column >= self._at("modulus", 11)), 9, "extra")
        return register(m, Mux(extra[1], self._at("modulus", 20) | extra[0], rest)[:8], "exponent")
