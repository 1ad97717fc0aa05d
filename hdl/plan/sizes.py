"""The block sizes that a core decodes, and the dimensions that follow from how they are cut.

A *segment* is one SISO's share of a block. A *row* is what a SISO takes in a clock: `pt` trellis
steps, one in each *lane*. A *line* is a word of the memories: one row, or an XMAP's two.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from amaranth import Cat, Const, Shape, Value, signed
from amaranth.lib import data
from amaranth.utils import exact_log2

from turbogen.hdl.lib.logic import pick
from turbogen.spec.codes.code import Code
from turbogen.spec.cut import Cut
from turbogen.spec.options.options import Options
from turbogen.spec.widths import Widths


class Size(NamedTuple):
    """One block size of one code."""

    code: Code
    k: int
    cut: Cut


class Run(NamedTuple):
    """Rows of a segment that one phase of the ACS loop takes one after another."""

    size: Size
    start: int
    rows: int


@dataclass(frozen=True)
class Sizes:
    """Every block's cut, and the shapes that hold a place in the largest."""

    options: Options

    @cached_property
    def widths(self) -> Widths:
        return Widths.of(self.options)

    @cached_property
    def blocks(self) -> tuple[Size, ...]:
        """Every turbo block that the core decodes."""
        codes = self.options.codes
        return tuple(Size(code, k, self.options.cut(k, code)) for code in codes for k in code.sizes)

    @cached_property
    def numbered(self) -> tuple[Size, ...]:
        """The blocks of the contention-free codes, whose address generators index this tuple."""
        return tuple(size for size in self.blocks if size.code.contention_free)

    @cached_property
    def in_place(self) -> tuple[Size, ...]:
        """The blocks whose extrinsic values are written back to where they were read."""
        return tuple(size for size in self.blocks if not self.scatters(size.code))

    @cached_property
    def depths(self) -> tuple[int, ...]:
        """For each SISO, the rows of its longest segment."""
        if self.options.conv_codes:  # a convolutional block is not cut
            return (self.options.max_k,)
        return self.depths_of(self.blocks, self.options.pt)

    @cached_property
    def lines(self) -> tuple[int, ...]:
        """For each SISO, the lines of its longest segment."""
        return self.depths_of(self.blocks, self.options.lanes)

    def depths_of(self, sizes: Iterable[Size], steps: int) -> tuple[int, ...]:
        """For each SISO, the words of `steps` steps that its longest segment fills."""
        cuts = {(size.cut.segments, size.cut.segment) for size in sizes}
        return tuple(
            max((-(-length // steps) for count, length in cuts if siso < count), default=1)
            for siso in range(self.options.ps)
        )

    @property
    def direction_bits(self) -> int:
        """The low bits of a row's number, which tell apart the rows of a line."""
        return exact_log2(self.options.lanes // self.options.pt)

    @property
    def has_acquisition(self) -> bool:
        """Whether alpha has a warm-up run (acquisition) before each piece."""
        return self.options.boundary == "warmup"

    @cached_property
    def longest_piece(self) -> int:
        """In rows."""
        return max(size.cut.pieces[0] for size in self.blocks) // self.options.pt

    @property
    def window(self) -> int:
        """The rows of the longest window."""
        rows = (self.options.window or 0) // self.options.pt
        return min(rows or self.longest_piece, self.longest_piece)

    def scatters(self, code: Code) -> bool:
        """Whether a code's values are read in order, and written through the DBCF or the FIS."""
        return not code.contention_free and self.options.exchange is not None

    def is_scattered(self, code: Value) -> Value:
        """`scatters`, for a code's place among the core's."""
        return pick(code, [Const(self.scatters(each), 1) for each in self.options.codes])

    @property
    def targeted_code(self) -> Code | None:
        """The code, if any, whose addresses come from a `TargetGenerator`."""
        if self.options.exchange == "two-stage":
            return None
        codes = self.options.codes
        return next((c for c in codes if not (c.contention_free or c.one_lane)), None)

    @property
    def step_values(self) -> int:
        """Channel values that are stored for a step, in the order of the port."""
        return max(code.step_values for code in self.options.codes)

    @cached_property
    def most_padding(self) -> int:
        return max((size.cut.padding for size in self.blocks), default=0)

    def padded_segments(self, further: int = 0) -> int:
        """The most segments that padding reaches, with so many `further` steps."""
        return max(-(-(size.cut.padding + further) // size.cut.segment) for size in self.blocks)

    @cached_property
    def runs(self) -> tuple[Run, ...]:
        """Every run of the numbered sizes, in the order that `run_number` counts them."""
        pt, pieces = self.options.pt, 1 << Shape.cast(range(self.options.pieces)).width
        runs = []
        for size in self.numbered:
            cut = size.cut
            own = list(zip(cut.piece_starts, cut.pieces, strict=True))
            # Alpha warms up on the rows before a piece; for the first, on the SISO before it.
            warmup = cut.acquisition
            before = [((start - warmup) % cut.segment, warmup) for start in cut.piece_starts]
            for spans in [own, before] if self.has_acquisition else [own]:
                padded = spans + spans[-1:] * (pieces - len(spans))
                runs += [Run(size, start // pt, steps // pt) for start, steps in padded]
        return tuple(runs)

    def run_number(self, size: Value, acquisition: Value, piece: Value) -> Value:
        return Cat(piece, acquisition if self.has_acquisition else Cat(), size)

    @property
    def row(self) -> range:
        return range(self.depths[0])

    @property
    def row_count(self) -> range:
        return range(self.depths[0] + 1)

    @property
    def log_segments(self) -> range:
        return range(exact_log2(self.options.ps) + 1)

    @property
    def padding(self) -> range:
        return range(self.most_padding + 1)

    @property
    def llr(self) -> Shape:
        return signed(self.options.llr_bits)

    @cached_property
    def segment_steps(self) -> range:
        """A place in a segment of a code that is not contention-free."""
        return range(self.depths_of((s for s in self.blocks if not s.code.contention_free), 1)[0])

    @property
    def target(self) -> data.StructLayout:
        """A step's place in the block."""
        return data.StructLayout({"offset": self.segment_steps, "segment": range(self.options.ps)})
