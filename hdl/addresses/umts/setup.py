"""The set-up of the UMTS interleaver: its tables, worked out from K while the block loads."""

from itertools import groupby
from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2

from turbogen.hdl.addresses.umts.tables import (
    COUNT,
    LOCATOR,
    ROW,
    SETTING,
    SLOPE_BITS,
    START_BIAS,
    TableWrites,
)
from turbogen.hdl.lib.division import fraction
from turbogen.hdl.lib.logic import bits_of, pick, resized
from turbogen.hdl.lib.memory import READ_LATENCY, Write, ram, rom
from turbogen.hdl.lib.pipeline import delayed, gather, named, register
from turbogen.hdl.lib.streams import Pulse
from turbogen.hdl.plan.memory import MemoryPlan
from turbogen.hdl.plan.signatures import Preparation
from turbogen.spec.codes.code import Code
from turbogen.spec.codes.umts import MOST_ROWS, ROW_ORDERS, matrix_for, primitive_root, row_factors

_MATRIX = data.StructLayout(
    {
        "least_k": 13,
        "modulus": 9,
        "columns": 9,
        "narrow": 1,  # it has one column fewer than the prime
        "wide": 1,  # or one more
        "root": 4,  # the primitive root, without its leading one
        "root_top": 2,  # the place of the highest of those bits
        "order": 2,
        "rows": 5,
        "first_factor": 11,  # its place in the table of factors
    }
)
_FACTOR = data.StructLayout({"forwards": 8, "inverse": 8})

SETTING_WRITE = data.StructLayout({"inverse": 1, "setting": SETTING})


def setup_clocks(code: Code, k: int) -> int:
    """From `start` until `busy` has fallen, for a K that the buffer did not hold last."""
    matrix, shapes = matrix_for(k), len(list(groupby(code.sizes, matrix_for)))
    search = (READ_LATENCY + 2) * (max(ceil_log2(shapes), 1) + 1)
    powers = matrix.columns * (primitive_root(matrix.prime).bit_length() - 1)
    passes = (search, SLOPE_BITS, 2 * matrix.rows, powers, matrix.columns + 3 + READ_LATENCY)
    return sum(clocks + 1 for clocks in passes) + 1


class UmtsSetup(wiring.Component):
    """The pre-processing of the UMTS interleaver: from K to the lanes' tables, in `setup_clocks`.

    It finds the matrix in a table of its 162 shapes, and makes passes over its rows and columns. A
    channel buffer that last held the same K keeps its tables.
    """

    prepare: Any  # a `Preparation`, which tells each channel buffer's K
    tables: Any  # `TableWrites`, to every lane
    setting: Any  # pulse with the block's `SETTING`, for either direction

    def __init__(self, memory: MemoryPlan, code: Code) -> None:
        self._buffers = memory.channel_buffers
        self._shapes = [(matrix, next(ks)) for matrix, ks in groupby(code.sizes, matrix_for)]
        self._primes = sorted({matrix.prime for matrix, _ in self._shapes})
        ports = {
            "prepare": In(Preparation(memory)),
            "tables": Out(TableWrites(self._buffers)),
            "setting": Out(Pulse(SETTING_WRITE)),
        }
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        for port in (self.tables.columns, self.tables.rows, self.tables.powers):
            m.d.sync += port.enable.eq(0)
        matrix, found = self._search(m, self._is_new(m))
        slopes, live, filled, measured = self._measure(m, found, matrix)
        partial, stride, listed = self._list_rows(m, measured, matrix, live, filled)
        powers, raised = self._raise_root(m, listed, matrix)
        counted = self._count_dummies(m, raised, matrix, powers, stride, live, filled)

        second = register(m, raised, "second_setting", reset=True)
        slope = Mux(second, slopes[1], slopes[0]) + 1
        setting = gather(m, SETTING, "found", matrix, slope=slope, live=live, partial=partial)
        m.d.comb += [
            self.setting.valid.eq(raised | second),
            self.setting.payload.inverse.eq(second),
            self.setting.payload.setting.eq(setting),
        ]
        with m.If(counted):
            m.d.sync += self.prepare.busy.eq(0)
        return m

    def _is_new(self, m: Module) -> Value:
        prepare = self.prepare
        held = [Signal.like(prepare.k, name=f"k_{n}") for n in range(self._buffers)]
        differs = register(m, Cat(k != prepare.k for k in held), "differs")
        new = named(m, prepare.start & pick(prepare.buffer, bits_of(differs)), "new")
        with m.If(new):
            m.d.sync += prepare.busy.eq(1)
            for buffer, k in enumerate(held):
                with m.If(prepare.buffer == buffer):
                    m.d.sync += k.eq(prepare.k)
        return new

    def _search(self, m: Module, start: Value) -> tuple[Any, Value]:
        """By halving, the last shape whose least K is not above this one."""
        rows = [
            {
                "least_k": least_k,
                "modulus": matrix.prime - 1,
                "columns": matrix.columns,
                "narrow": matrix.columns < matrix.prime,
                "wide": matrix.columns > matrix.prime,
                "root": (root := primitive_root(matrix.prime)) % (1 << root.bit_length() - 1),
                "root_top": root.bit_length() - 2,
                "order": ROW_ORDERS.index(matrix.row_order),
                "rows": matrix.rows,
                "first_factor": MOST_ROWS * self._primes.index(matrix.prime),
            }
            for matrix, least_k in self._shapes
        ]
        bits = max(ceil_log2(len(rows)), 1)
        rows += rows[-1:] * ((1 << bits) - len(rows))
        index = Signal(bits, reset_less=True)
        trial = Signal(bits)
        phase = Signal(READ_LATENCY + 2)  # one-hot
        matrix = rom(m, "matrix", _MATRIX, rows, index | trial)
        reached = register(m, matrix.least_k <= self.prepare.k, "reached")
        m.d.sync += phase.eq(phase.rotate_left(1))
        with m.If(phase[-1]):
            m.d.sync += [index.eq(index | Mux(reached, trial, 0)), trial.eq(trial.shift_right(1))]
            with m.If(trial == 0):
                m.d.sync += phase.eq(0)
        with m.If(start):
            m.d.sync += [index.eq(0), trial.eq(1 << bits - 1), phase.eq(1)]
        return matrix, register(m, phase[-1] & (trial == 0), "searched", reset=True)

    def _measure(
        self, m: Module, start: Value, matrix: Any
    ) -> tuple[list[Signal], Signal, Signal, Value]:
        """Both slopes, the rows that the message reaches, and how much of the last it fills."""
        k = self.prepare.k
        active, _, done = _count(m, "digit", start, Const(SLOPE_BITS))
        ratios = {"columns_a_step": (matrix.columns, k), "rows_a_step": (Const(1), matrix.columns)}
        slopes = [
            fraction(m, name, *ratio, SLOPE_BITS, start=start, step=active)
            for name, ratio in ratios.items()
        ]
        live = Signal(5, reset_less=True)
        filled = Signal(len(k), reset_less=True)
        with m.If(start):
            m.d.sync += [live.eq(1), filled.eq(k)]
        with m.Elif(active & (filled > matrix.columns)):
            m.d.sync += [live.eq(live + 1), filled.eq(filled - matrix.columns)]
        return slopes, live, filled, done

    def _list_rows(
        self, m: Module, start: Value, matrix: Any, live: Value, filled: Value
    ) -> tuple[Signal, Signal, Value]:
        """Each row takes a clock for either direction. Gives the partial row and its stride."""
        active, turn, done = _count(m, "row_turn", start, matrix.rows.shift_left(1))
        factors = [
            {"forwards": q % (prime - 1), "inverse": pow(q, -1, prime - 1)}
            for prime in self._primes
            for q in row_factors(prime)
        ]
        factor = rom(m, "factor", _FACTOR, factors, matrix.first_factor + turn[1:])
        orders = [{"row": (*order, *[0] * 32)[n]} for n in range(MOST_ROWS) for order in ROW_ORDERS]
        layout = data.StructLayout({"row": 5})
        written = rom(m, "order", layout, orders, Cat(matrix.order, turn[1:])).row
        valid = delayed(m, active, READ_LATENCY, "row_valid", reset=True) & (written < live)
        inverse = delayed(m, turn[0], READ_LATENCY, "row_inverse")

        read, partial = (Signal(5, name=name, reset_less=True) for name in ("read", "partial"))
        stride = Signal(8, reset_less=True)
        after = Signal(reset_less=True)
        is_partial = named(m, written == register(m, (live - 1)[:5], "last_live"), "is_partial")
        full = register(m, matrix.wide & (filled == matrix.columns) & (live == matrix.rows), "full")
        word = gather(
            m,
            ROW,
            "row",
            factor=Mux(inverse, factor.inverse, factor.forwards),
            other=Mux(inverse, read, written),
            swaps=full & is_partial,
            after_partial=after,
        )
        with m.If(valid):
            self._write(m, self.tables.rows, Mux(inverse, written, read), inverse, word)
        with m.If(valid & inverse):
            m.d.sync += read.eq(read + 1)
            with m.If(is_partial):
                m.d.sync += [partial.eq(read), stride.eq(factor.forwards), after.eq(1)]
        with m.If(start):
            m.d.sync += [read.eq(0), after.eq(0)]
        return partial, stride, done

    def _raise_root(self, m: Module, start: Value, matrix: Any) -> tuple[Write, Value]:
        """Each power is the last times the root, by Horner's rule: a clock for each bit."""
        place = Signal(2, reset_less=True)
        last_bit = named(m, place == 0, "last_bit")
        active, exponent, done = _count(m, "exponent", start, matrix.columns, last_bit)
        power, total = (Signal(9, name=name, reset_less=True) for name in ("power", "total"))
        prime = matrix.modulus | 1
        coming = named(m, Mux(start | last_bit, matrix.root_top, place - 1)[:2], "next_place")
        term = Mux(register(m, pick(coming, bits_of(matrix.root)), "root_bit"), power, 0)
        doubled = named(m, total.shift_left(1) + term, "doubled")
        less_one = named(m, doubled - prime, "less_one")
        less_two = named(m, doubled - prime.shift_left(1), "less_two")
        reduced = named(m, Mux(less_one[-1], doubled, Mux(less_two[-1], less_one, less_two)), "mod")
        m.d.sync += [total.eq(reduced), place.eq(coming)]
        with m.If(last_bit):
            m.d.sync += power.eq(reduced)
        with m.If(start):
            m.d.sync += [power.eq(1), total.eq(1)]

        extra = Mux(exponent[0], prime, 0)
        column = Mux(exponent >= matrix.modulus, extra, power - matrix.narrow)
        column, exponent = register(m, column[:8], "column"), register(m, exponent[:8], "of")
        valid = register(m, active, "power_valid", reset=True)
        with m.If(valid):
            self._write(m, self.tables.powers, exponent, Const(0, 1), column)
            self._write(m, self.tables.columns, column, Const(1, 1), exponent)
        return Write(valid, exponent, column), done

    def _count_dummies(
        self,
        m: Module,
        start: Value,
        matrix: Any,
        powers: Write,
        stride: Value,
        live: Value,
        filled: Value,
    ) -> Value:
        """Follows the partial row through the columns."""
        active, column, done = _count(m, "column_turn", start, matrix.columns)
        exponent = Signal(8, reset_less=True)
        wrapped = named(m, exponent + register(m, stride - matrix.modulus, "back"), "wrapped")
        m.d.sync += exponent.eq(Mux(start, 0, Mux(wrapped[-1], exponent + stride, wrapped)))
        index = register(m, Mux(column >= matrix.modulus, column, exponent)[:8], "power_index")
        short = register(m, ram(m, "powers", 256, powers, index) >= filled, "short")
        valid = delayed(m, active, 2 + READ_LATENCY, "short_valid", reset=True)
        column = delayed(m, column[:8], 2 + READ_LATENCY, "counted")

        dummies = Signal(8, reset_less=True)
        first = Signal(6, reset_less=True)
        with m.If(valid):
            m.d.sync += [dummies.eq(dummies + short), first.eq(first + live - short)]
            count = gather(m, COUNT, "count", number=dummies, short=short)
            self._write(m, self.tables.powers, column, Const(1, 1), count)
        with m.If(start):
            m.d.sync += [dummies.eq(0), first.eq(-START_BIAS)]

        own = register(m, short, "own_short")
        locator = gather(
            m,
            LOCATOR,
            "locator",
            start=register(m, first, "own_first"),
            short_before=register(m, own, "short_before"),
            short=own,
            short_after=short & valid,
        )
        column = register(m, column, "located")
        with m.If(register(m, valid, "locator_valid", reset=True)):
            self._write(m, self.tables.columns, column, Const(0, 1), locator)
        return delayed(m, done, 3 + READ_LATENCY, "ready", reset=True)

    def _write(self, m: Module, port: Any, index: Value, inverse: Value, word: Any) -> None:
        address = Cat(index, inverse, self.prepare.buffer)
        m.d.sync += [port.enable.eq(1), port.address.eq(address), port.word.eq(word)]


def _count(
    m: Module, name: str, start: Value, limit: Value, step: Value | int = 1
) -> tuple[Signal, Signal, Value]:
    """From the clock after `start`: whether it is under way, a count below `limit`, its end."""
    active = Signal(name=f"{name}_active")
    number = Signal(len(limit), name=name, reset_less=True)
    last = register(m, resized(limit - 1, len(limit)), f"{name}_last")
    ending = named(m, active & step & (number == last), f"{name}_ending")
    m.d.sync += [active.eq(start | active & ~ending), number.eq(Mux(start, 0, number + step))]
    return active, number, register(m, ending, f"{name}_done", reset=True)
