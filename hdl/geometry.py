"""The dimensions of a core, and the records that pass between its parts.

A row is what one SISO takes in a clock: `pt` trellis steps, one in each lane.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from amaranth import Cat, Shape, Value, signed
from amaranth.lib import data
from amaranth.utils import exact_log2

from hdl.siso.plan import WindowPlan
from hdl.switch import Switching
from spec.codes import Code
from spec.cut import Cut
from spec.options import Options
from spec.widths import Widths
from spec.words import CONTROL_WORD, STATUS_WORD


class Size(NamedTuple):
    code: Code
    k: int
    cut: Cut


class Run(NamedTuple):
    """Rows of a segment that one phase of the ACS loop takes one after another."""

    size: Size
    start: int
    rows: int


@dataclass(frozen=True)
class Geometry:
    options: Options

    @cached_property
    def widths(self) -> Widths:
        return Widths.of(self.options)

    @cached_property
    def sizes(self) -> tuple[Size, ...]:
        """Every block that the core decodes. The hardware knows a size by its place here."""
        codes = self.options.codes
        return tuple(Size(code, k, self.options.cut(k)) for code in codes for k in code.sizes)

    @cached_property
    def depths(self) -> tuple[int, ...]:
        """For each SISO, the rows of its longest segment."""
        return tuple(
            max((s.cut.segment for s in self.sizes if siso < s.cut.segments), default=0)
            // self.options.pt
            or 1
            for siso in range(self.options.ps)
        )

    @property
    def slots(self) -> int:
        """Blocks that decode at once."""
        return 2 if self.options.interlace else 1

    @property
    def channel_buffers(self) -> int:
        return self.slots + self.options.prefetch

    @property
    def decision_buffers(self) -> int:
        """Half-iterations that may be on their way to the check."""
        return 2 * self.slots

    @property
    def result_buffers(self) -> int:
        """Blocks that may be decoding or waiting to leave."""
        return 2 * self.slots

    @property
    def load_rows(self) -> int:
        """Rows stored in a clock: more than a beat brings, if there are banks enough."""
        return max(1, min(self.options.llr_bytes // (2 * self.options.pt), self.options.ps))

    @property
    def unload_rows(self) -> int:
        """Rows read out in a clock: a beat's worth, unless even two iterations give fewer."""
        return max(1, min(8 * self.options.bits_bytes // self.options.pt, self.options.ps // 4))

    @property
    def switching(self) -> Switching:
        # More steps in a clock make for a slower clock, with room for more logic.
        return Switching(stages_per_clock=1 if self.options.pt == 1 else 4)

    @cached_property
    def siso(self) -> WindowPlan:
        options = self.options
        longest = max(size.cut.pieces[0] for size in self.sizes)
        return WindowPlan(
            widths=self.widths,
            lanes=options.pt,
            acs=options.acs,
            bip=options.bip,
            boundary=options.boundary,
            window=min(options.window, longest) // options.pt,
            windows=-(-longest // options.window),
            slots=self.slots,
        )

    @cached_property
    def runs(self) -> tuple[Run, ...]:
        """Every run, in the order that `run_number` counts them."""
        pt, pieces = self.options.pt, 1 << Shape.cast(range(self.options.bip)).width
        runs = []
        for size in self.sizes:
            cut = size.cut
            own = list(zip(cut.piece_starts, cut.pieces, strict=True))
            # A piece's prelude ends where it starts; the first piece's is for the next SISO.
            before = [((start - cut.prelude) % cut.segment, cut.prelude) for start, _ in own]
            for spans in [own, before] if self.siso.has_prelude else [own]:
                padded = spans + spans[-1:] * (pieces - len(spans))
                runs += [Run(size, start // pt, steps // pt) for start, steps in padded]
        return tuple(runs)

    def run_number(self, size: Value, prelude: Value, piece: Value) -> Value:
        return Cat(piece, prelude if self.siso.has_prelude else Cat(), size)

    @property
    def row(self) -> Any:
        return range(self.depths[0])

    @property
    def row_count(self) -> Any:
        return range(self.depths[0] + 1)

    @property
    def log_segments(self) -> Any:
        return range(exact_log2(self.options.ps) + 1)

    @property
    def llr(self) -> Shape:
        return signed(self.options.llr_bits)

    @cached_property
    def block_shape(self) -> data.StructLayout:
        """What follows from a block's code and K."""
        prelude = self.siso.window * self.options.bip if self.siso.has_prelude else 0
        return data.StructLayout(
            {
                "size": range(len(self.sizes)),
                "code": range(len(self.options.codes)),
                "tail_biting": 1,
                "log_segments": self.log_segments,
                "rows": self.row_count,  # in a segment
                "prelude_rows": range(self.siso.window + 1) if prelude else 0,
                "clocks": range(self.depths[0] + prelude + 1),  # of a half-iteration
            }
        )

    @cached_property
    def job(self) -> data.StructLayout:
        """A loaded block."""
        asked = ("half_iterations", "check", "run_all", "tag")
        return data.StructLayout(
            {
                **self.block_shape.members,
                **{name: CONTROL_WORD.members[name] for name in asked},
                "error": STATUS_WORD.members["error"],
                "buffer": range(self.channel_buffers),
            }
        )

    @cached_property
    def half_iteration(self) -> data.StructLayout:
        """An order to the array."""
        return data.StructLayout(
            {
                **self.block_shape.members,
                "slot": range(self.slots),
                "buffer": range(self.channel_buffers),
                "second": 1,  # the second constituent decoder: interleaved order
                "first_iteration": 1,
                "odd_iteration": 1,
                "record": 1,  # its decisions are to be checked
            }
        )

    @cached_property
    def step(self) -> data.StructLayout:
        """One clock of a half-iteration, the same in every SISO. Rows rise within a run."""
        return data.StructLayout(
            {
                **self.half_iteration.members,
                **self.siso.step.members,
                "run": range(len(self.runs)),
                "run_start": 1,
                "row": self.row,
                "last": 1,  # of the half-iteration
            }
        )

    @cached_property
    def check_order(self) -> data.StructLayout:
        """An order to check a half-iteration's decisions."""
        return data.StructLayout(
            {
                **{name: self.job.members[name] for name in ("check", "run_all")},
                "rows": self.row_count,
                "log_segments": self.log_segments,
                "slot": range(self.slots),
                "result": range(self.result_buffers),
                "half_iterations": STATUS_WORD.members["half_iterations"],  # this one included
                "first": 1,  # of the block's orders
                "final": 1,
            }
        )

    @cached_property
    def verdict(self) -> data.StructLayout:
        """A block's result is complete."""
        return data.StructLayout(
            {
                "result": range(self.result_buffers),
                "half_iterations": STATUS_WORD.members["half_iterations"],
                "check_met": 1,
            }
        )

    @cached_property
    def delivery(self) -> data.StructLayout:
        """What the output needs to know of a block."""
        names = ("error", "tag", "rows", "log_segments")
        return data.StructLayout({name: self.job.members[name] for name in names})
