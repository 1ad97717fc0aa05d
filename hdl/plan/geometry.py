"""The dimensions of a core, and the records that pass between its parts.

A row is what one SISO takes in a clock: `pt` trellis steps, one in each lane. An XMAP takes two
rows, one for either direction, and these make a line of the memories.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from amaranth import Cat, Const, Shape, Value, signed
from amaranth.lib import data
from amaranth.utils import exact_log2

from turbogen.hdl.lib.logic import pick
from turbogen.hdl.lib.memory import PAGE_WORDS
from turbogen.hdl.lib.stall import RUNNING
from turbogen.hdl.lib.switch import Switching
from turbogen.hdl.siso.chains import Chains
from turbogen.hdl.siso.extrinsic import ramp_bits
from turbogen.hdl.siso.plan import WindowPlan, XmapPlan
from turbogen.spec.codes.code import Code
from turbogen.spec.codes.conv import ViterbiWidths
from turbogen.spec.cut import Cut
from turbogen.spec.options.options import Options
from turbogen.spec.stable import thresholds
from turbogen.spec.widths import Widths
from turbogen.spec.words import CONTROL_WORD, POSTERIOR_BITS, STATUS_WORD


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
        """Every block that the core decodes."""
        codes = self.options.codes
        return tuple(Size(code, k, self.options.cut(k, code)) for code in codes for k in code.sizes)

    @cached_property
    def numbered_sizes(self) -> tuple[Size, ...]:
        """Those of the codes that never collide, whose generators know a size by its place here."""
        return tuple(size for size in self.sizes if size.code.contention_free)

    @cached_property
    def depths(self) -> tuple[int, ...]:
        """For each SISO, the rows of its longest segment."""
        depths = self.depths_of(self.sizes, self.options.pt)
        return (self.options.max_k,) if self.viterbi else depths

    @property
    def viterbi(self) -> bool:
        """Whether the core has a Viterbi decoder. Then it has one lane, or no turbo part at all."""
        return bool(self.options.conv_codes)

    @property
    def has_prelude(self) -> bool:
        return bool(self.options.codes) and self.siso.has_prelude

    def depths_of(self, sizes: Iterable[Size], steps: int) -> tuple[int, ...]:
        """For each SISO, the words of `steps` steps that its longest segment fills."""
        cuts = {(size.cut.segments, size.cut.segment) for size in sizes}
        return tuple(
            max((-(-length // steps) for count, length in cuts if siso < count), default=1)
            for siso in range(self.options.ps)
        )

    @cached_property
    def lines(self) -> tuple[int, ...]:
        """For each SISO, the lines of its longest segment."""
        return self.depths_of(self.sizes, self.options.lanes)

    @property
    def direction_bits(self) -> int:
        """The low bits of a row's number, which tell apart the rows of a line."""
        return exact_log2(self.siso.directions)

    def balanced(self, code: Code) -> bool:
        """Whether a code's values are read in order and written through a network of their own."""
        return not code.contention_free and self.options.exchange is not None

    @property
    def targeted_code(self) -> Code | None:
        """The code, if any, of which each lane computes its own addresses."""
        if self.options.exchange == "two-stage":
            return None
        codes = self.options.codes
        return next((c for c in codes if not (c.contention_free or c.one_lane)), None)

    @cached_property
    def in_place_sizes(self) -> tuple[Size, ...]:
        balanced = {code.name for code in self.options.codes if self.balanced(code)}
        return tuple(size for size in self.sizes if size.code.name not in balanced)

    @property
    def scattering_sisos(self) -> int:
        """The SISOs that have a way into the DBCF."""
        return self.options.ps if self.options.dbcf else 0

    @property
    def scattered_banks(self) -> int:
        """The banks behind the DBCF or the FIS."""
        options = self.options
        return options.ps * options.lanes * (options.dbcf_banks or 1) if options.exchange else 0

    @cached_property
    def scattered_lines(self) -> tuple[int, ...]:
        """For each segment, the words in one of those."""
        banks = self.options.lanes * (self.options.dbcf_banks or 1)
        return self.depths_of((size for size in self.sizes if not size.code.contention_free), banks)

    @property
    def load_domain(self) -> str:
        """The domain of what loading writes into the parts that can stall."""
        return RUNNING if self.options.dbcf or self.single_port else "sync"

    @property
    def single_port(self) -> bool:
        return self.options.ram == "single-port"

    def lone_ports(self, buffers: int) -> int:
        """For a large memory of so many buffers: the single-port RAMs that it is, if any."""
        return buffers if self.single_port else 0

    @property
    def travel(self) -> int:
        """Further clocks that a soft value has for its way from a RAM."""
        return self.options.ram_registers - 1

    def pages(self, words: int) -> bool:
        """Whether a memory of soft values spends one of those clocks on choosing a page."""
        return self.travel > 0 and words > PAGE_WORDS and not self.single_port

    @property
    def step_values(self) -> int:
        """Channel values that are stored for a step, in the order of the port."""
        return max(code.step_values for code in self.options.codes)

    @cached_property
    def most_padding(self) -> int:
        return max((size.cut.padding for size in self.sizes), default=0)

    def padded_segments(self, further: int = 0) -> int:
        """The most segments that padding reaches, with so many `further` steps."""
        return max(-(-(size.cut.padding + further) // size.cut.segment) for size in self.sizes)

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
        least_row = self.options.pt << self.step_values.bit_length() - 1
        return max(1, min(self.options.llr_bytes // least_row, self.options.ps))

    @property
    def unload_rows(self) -> int:
        return self.options.unload_steps // self.options.pt

    @property
    def decision_bits(self) -> int:
        """A decision's top bit is the message's. Any others make it an a-posteriori value."""
        return POSTERIOR_BITS if self.options.soft_output else 1

    @property
    def unloads_behind_check(self) -> bool:
        """Whether a result may be read out while it is being copied, and never overtake that."""
        return self.unload_rows == 1 and not self.single_port

    @property
    def switching(self) -> Switching:
        # More steps in a clock make for a slower clock, with room for more logic.
        return Switching(stages_per_clock=1 if self.options.pt == 1 else 4)

    @cached_property
    def siso(self) -> WindowPlan:
        options = self.options
        longest = max(size.cut.pieces[0] for size in self.sizes)
        window = min(options.window or longest, longest)
        return (XmapPlan if options.schedule == "xmap" else WindowPlan)(
            widths=self.widths,
            pt=options.pt,
            acs=options.acs,
            bip=options.bip,
            boundary=options.boundary,
            window=window // options.pt,
            windows=-(-longest // window),
            slots=self.slots,
            chains=Chains(compare=not options.lut_compare),
            travel=self.travel,
            packed=options.pack_rams,
            single_port=self.single_port,
            decision_bits=self.decision_bits,
            thresholds=thresholds(options.stable_min),
            guest=ViterbiWidths(options.llr_bits) if self.viterbi else None,
        )

    @cached_property
    def runs(self) -> tuple[Run, ...]:
        """Every run of the numbered sizes, in the order that `run_number` counts them."""
        pt, pieces = self.options.pt, 1 << Shape.cast(range(self.options.bip)).width
        runs = []
        for size in self.numbered_sizes:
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

    def is_balanced(self, code: Value) -> Value:
        """`balanced`, for a code's place among the core's."""
        return pick(code, [Const(self.balanced(each), 1) for each in self.options.codes])

    @property
    def target(self) -> data.StructLayout:
        """A step's place in the block."""
        return data.StructLayout({"offset": self.segment_steps, "segment": range(self.options.ps)})

    @cached_property
    def segment_steps(self) -> Any:
        """A place in a segment of a code that collides."""
        return range(self.depths_of((s for s in self.sizes if not s.code.contention_free), 1)[0])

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
        prelude = self.siso.window * self.options.bip if self.has_prelude else 0
        return data.StructLayout(
            {
                "size": range(len(self.numbered_sizes) or 1),
                "code": range(len(self.options.codes)),
                "tail_biting": 1,
                "log_segments": self.log_segments,
                "rows": self.row_count,  # in a segment
                "piece_rows": self.row_count,  # in a shorter piece
                "longer_pieces": range(self.options.bip),
                "padding": range(self.most_padding + 1),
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
                **({"decoded": 1} if self.viterbi else {}),  # already, by the Viterbi decoder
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
                "share": ramp_bits(self.widths),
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
                "run": range(len(self.runs) or 1),
                "run_start": 1,
                "row": self.row,
                "opposite": self.row,  # as far from the window's end as `row` from its start
                "last": 1,  # of the half-iteration
            }
        )

    @cached_property
    def check_order(self) -> data.StructLayout:
        """An order to check a half-iteration's decisions."""
        return data.StructLayout(
            {
                **{name: self.job.members[name] for name in ("check", "run_all", "padding")},
                "scattered": 1,  # they came through the DBCF or the FIS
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
        names = ("error", "tag", "rows", "log_segments", "padding", *["decoded"] * self.viterbi)
        return data.StructLayout({name: self.job.members[name] for name in names})
