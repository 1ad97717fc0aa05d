"""The front end's sizes, the job that passes from stage to stage, and the ports of its RAMs."""

from dataclasses import dataclass
from functools import cached_property

from amaranth import Cat, Const, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from turbogen.hdl.lib.memory import READ_LATENCY
from turbogen.hdl.lib.streams import stream_of
from turbogen.hdl.lib.switch import Switching
from turbogen.spec.codes.lte import COLUMNS, buffer_rows
from turbogen.spec.cores.rate_matching import (
    MOST_FILLERS,
    RATE_MATCHING_CONTROL_WORD,
    column_beats,
    front_lanes,
)
from turbogen.spec.options.options import Options
from turbogen.spec.words import Error

COLUMN_BITS = exact_log2(COLUMNS)
BUFFERS = 2
# Up to this depth, an FPGA's narrow RAM blocks hold a byte side by side, with no multiplexer.
_UNPAGED_WORDS = 4096


@dataclass(frozen=True)
class FrontPlan:
    """How a circular buffer lies in `lanes` RAMs of bytes, the banks.

    The buffer is 64 columns: 32 of R systematic slots, and 32 of 2R parity slots. Slot s of the
    interleaver's column j is in that column's word s // `lanes`, and in bank (s + j) mod `lanes`,
    or (s + 2j) for parities. So the banks serve either a run of one column, as values arrive, or a
    run of one row, as the decoder wants them.
    """

    options: Options

    @property
    def lanes(self) -> int:
        return front_lanes(self.options)

    @property
    def lane_bits(self) -> int:
        return exact_log2(self.lanes)

    @property
    def largest_k(self) -> int:
        return self.options.codes[0].sizes[-1]

    @property
    def rows(self) -> int:
        return buffer_rows(self.largest_k)

    @property
    def first_parity_word(self) -> int:
        return column_beats(self.options, self.largest_k)[0]

    @property
    def words(self) -> int:
        """Of a systematic and a parity column together."""
        return sum(column_beats(self.options, self.largest_k))

    @property
    def depth(self) -> int:
        """Of a bank. An address is the word's number above the interleaver's column."""
        return COLUMNS * self.words

    @property
    def out_registers(self) -> int:
        """The extra read registers behind a bank. One that is `paged` chooses its page there."""
        return self.options.ram_registers - 1

    @property
    def paged(self) -> bool:
        return self.out_registers > 0 and self.depth > _UNPAGED_WORDS

    @property
    def read_latency(self) -> int:
        """Of a `BufferRead`: the RAM's own, and a multiplexer's register on either side."""
        return READ_LATENCY + self.out_registers + 2

    @property
    def switching(self) -> Switching:
        return Switching(stages_per_clock=2 if self.options.pt == 1 else 3)

    @cached_property
    def job(self) -> data.StructLayout:
        """One transmission of one block. Columns count from 0 to 63 in the order of sending."""
        copied = ("half_iterations", "check", "run_all", "tag", "combine", "keep", "shift")
        fields = {
            "k": self.largest_k.bit_length(),
            **{name: RATE_MATCHING_CONTROL_WORD[name].shape for name in copied},
            "error": Error,
            "buffer": range(BUFFERS),
            "last_value": RATE_MATCHING_CONTROL_WORD["e"].shape,  # E - 1
            "last_beat": range(3 * self.largest_k // self.lanes + 12),  # of the codeword
            "empty_steps": range(COLUMNS + MOST_FILLERS),  # dummies and fillers
            "first_column": range(2 * COLUMNS),  # where k0 lies
            "last_column": range(2 * COLUMNS),  # where Ncb ends
            "last_slot": range(2 * self.rows),  # of that column, if it holds parities
        }
        return data.StructLayout(fields)

    @property
    def stage_ports(self) -> dict[str, wiring.Member]:
        return {"i": In(stream_of(self.job)), "o": Out(stream_of(self.job))}


def last_row(k: Value) -> Value:
    """R - 1. K is a multiple of 8, so the four tail steps never begin a row."""
    return k[COLUMN_BITS:]


def dummies(k: Value) -> Value:
    """The empty slots before each stream, 32R - K - 4: one of 4, 12, 20 and 28."""
    return Cat(Const(4, 3), ~k[3:COLUMN_BITS])


def interleaver_column(column: Value) -> Value:
    """From a column's place in the order of sending, its number in the sub-block interleaver."""
    return column[:COLUMN_BITS][::-1]


class BufferWrite(wiring.Signature):
    """A write of one word, with an enable for each bank."""

    def __init__(self, plan: FrontPlan) -> None:
        members = {
            "enables": Out(plan.lanes),
            "buffer": Out(range(BUFFERS)),
            "address": Out(range(plan.depth)),
            "data": Out(8 * plan.lanes),
        }
        super().__init__(members)


class BufferRead(wiring.Signature):
    """A read of each bank at its own address. `data` follows `read_latency` clocks later, and is
    zero without `valid`."""

    def __init__(self, plan: FrontPlan) -> None:
        members = {
            "valid": Out(1),
            "buffer": Out(range(BUFFERS)),
            "addresses": Out(range(plan.depth)).array(plan.lanes),
            "data": In(8 * plan.lanes),
        }
        super().__init__(members)
