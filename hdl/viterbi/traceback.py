"""The survivors of a Viterbi decoder, traced back by the three-pointer method."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from turbogen.hdl.lib.logic import bits_of, following, pick
from turbogen.hdl.lib.pipeline import delayed, register
from turbogen.hdl.viterbi.signatures import LANES, SURVIVOR_LATENCY, TURNS, survivor_ram
from turbogen.spec.codes.conv import BANK, FINAL_BANKS, MEMORY, POINTERS
from turbogen.spec.options.options import Options

_COLUMN_BITS = exact_log2(BANK)
COLUMN_CLOCKS = SURVIVOR_LATENCY + 2
# The pointers follow these turns of each step.
TRACING_TURNS = tuple(COLUMN_CLOCKS * pointer for pointer in range(POINTERS))


class Traceback(wiring.Component):
    """The survivor memory's control and the trace-back, by the three-pointer method.

    It stores the ACS `decisions` of each `valid` `turn`, in one column for each trellis step. While
    bank n of the columns is written, three pointers trace back through the banks n − 1, n − 3 and n
    − 5, each by one column a step. The first starts in state zero, each hands its state to the
    next, and the last decodes. After step `k`, one pointer traces back from the block's end, and
    `done` follows.

    `trace` comes a clock after each of the `TRACING_TURNS`. With `decoded`, `bit` is the message
    bit at `place`; if a place comes twice, the later bit is right. It needs a reset before each
    block.
    """

    k: Signal
    valid: Signal
    turn: Signal
    decisions: Signal
    trace: Signal
    survivors: Any  # a `SharedRam`: the survivor memory
    decoded: Signal
    place: Signal
    bit: Signal
    done: Signal

    def __init__(self, options: Options) -> None:
        ports = {
            "k": In(range(options.max_k + 1)),
            "valid": In(1),
            "turn": In(range(TURNS)),
            "decisions": In(LANES),
            "trace": In(1),
            "survivors": Out(survivor_ram(options)),
            "decoded": Out(1),
            "place": Out(range(options.max_k)),
            "bit": Out(1),
            "done": Out(1),
        }
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        ram = self.survivors
        ended = Signal()
        # Columns below zero decide the starting state, and are neither stored nor decoded.
        columns = range(-FINAL_BANKS * BANK, 1 << len(self.k))
        row = Signal(columns, init=-MEMORY)  # the column being written, or after the end traced
        pointer = Signal(range(POINTERS))
        stored = self.valid & ~ended
        ends_step = stored & self.turn.all()
        m.d.comb += [
            ram.write.eq(stored & ~row[-1]),
            ram.write_at.eq(Cat(self.turn, row)),
            ram.written.eq(self.decisions),
        ]
        bank = row[_COLUMN_BITS:] - Cat(1, pointer)
        column = Mux(ended, row, Cat(~row[:_COLUMN_BITS], bank))[: len(row)]
        column = register(m, column, "column")

        again = Signal()
        reading = Mux(ended, again, self.trace)
        arrives = delayed(m, reading, SURVIVOR_LATENCY, "arrives", reset=True)
        traced = register(m, arrives, "traced", reset=True)
        decodes = register(m, ended | (pointer == POINTERS - 1), "decodes")
        bit = self._follow(m, column, traced, decodes, ended)
        with m.If(arrives):
            m.d.sync += pointer.eq(following(pointer, POINTERS))
        m.d.comb += [
            self.decoded.eq(traced & decodes & ~column[-1]),
            self.place.eq(column),
            self.bit.eq(bit),
        ]

        last = register(m, row == register(m, self.k - 1, "last_row"), "last_step")
        with m.If(ends_step & last):
            m.d.sync += ended.eq(1)
        with m.If(ends_step & ~last | ended & arrives):
            m.d.sync += row.eq(row + Cat(1, ended.replicate(len(row) - 1)))
        banks = Signal(range(FINAL_BANKS + 1))
        with m.If(ended & arrives & ~row[:_COLUMN_BITS].any()):
            m.d.sync += banks.eq(banks + 1)
        over = row[-1] | (banks == FINAL_BANKS)
        begins = register(m, ends_step & last, "final_begins", reset=True)
        m.d.sync += [
            again.eq(begins | ended & traced & ~over),
            self.done.eq(ended & traced & over),
        ]
        return m

    def _follow(
        self, m: Module, column: Value, traced: Value, decodes: Value, ended: Value
    ) -> Value:
        """The pointers' states, which take turns in the first register. Gives the bit that the
        state lost in `column`."""
        states = [Signal(MEMORY, name=f"state_{n}", reset_less=True) for n in range(POINTERS)]
        state = states[0]
        # The ACS made this state in that turn and lane; see `hdl.viterbi.path_metrics`.
        turn, lane = state[3:7], register(m, state[4:] ^ state[:4], "lane")
        m.d.comb += self.survivors.read_at.eq(Cat(turn, column))
        bit = register(m, pick(lane, bits_of(self.survivors.read)) ^ turn[0], "bit")
        earlier = Cat(bit, state[:-1])

        # At a bank's end the last pointer starts anew as the first, so the registers do not turn.
        hands_over = decodes & register(m, ~column[:_COLUMN_BITS].any(), "bank_ends") & ~ended
        with m.If(traced & ~hands_over):
            m.d.sync += state.eq(Mux(ended, earlier, states[1]))
            m.d.sync += [a.eq(b) for a, b in zip(states[1:], [*states[2:], earlier], strict=True)]
        with m.If(traced & hands_over | ended & ~register(m, ended, "was_ended")):
            m.d.sync += state.eq(0)
        return bit
