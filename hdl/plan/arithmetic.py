"""The form, the word shapes and the latencies of a SISO's arithmetic units."""

from dataclasses import dataclass

from amaranth import Const, Mux, Shape, Value, signed
from amaranth.utils import ceil_log2

from turbogen.hdl.lib.logic import at_least
from turbogen.spec.codes.trellis import Trellis
from turbogen.spec.widths import RAMP, WHOLE, Widths

# Where the loop has registers besides the one at its end, by sections and then by `bip`:
# after which section's start multiplexer, adders, comparators, correction tables or selectors.
_CUTS: dict[int, dict[int, set[tuple[int, str]]]] = {
    1: {
        1: set(),
        2: {(0, "add")},
        3: {(0, "add"), (0, "compare")},
        4: {(0, "start"), (0, "add"), (0, "compare")},
    },
    2: {
        1: set(),
        2: {(0, "select")},
        3: {(0, "add"), (1, "add")},
        4: {(0, "add"), (0, "select"), (1, "add")},
    },
}


# The correction adds a table and an adder after the comparator, which is now the loop's middle.
_MAX_STAR_CUTS: dict[int, set[tuple[int, str]]] = {
    1: set(),
    2: {(0, "compare")},
    3: {(0, "add"), (0, "compare")},
    4: {(0, "add"), (0, "compare"), (0, "correct")},
}


@dataclass(frozen=True, kw_only=True)
class AcsForm:
    """How a recursion takes `lanes` steps in a clock: as one section of the trellis, or as two."""

    trellis: Trellis
    lanes: int
    acs: str
    bip: int = 1
    corrections: tuple[int, ...] = ()  # for max*, which takes one step at a time
    lut_compare: bool = False  # for max at one step

    @property
    def sections(self) -> int:
        return 1 if self.acs == "direct" else 2

    @property
    def steps(self) -> int:
        """Steps in a section."""
        return self.lanes // self.sections

    @property
    def cuts(self) -> set[tuple[int, str]]:
        return (_MAX_STAR_CUTS if self.corrections else _CUTS[self.sections])[self.bip]

    @property
    def latency(self) -> int:
        """From `load` and `operands` to `entering` and `sums`."""
        last = self.sections - 1
        return 1 + sum(turn < last or place == "start" for turn, place in self.cuts)


def value_shapes(widths: Widths) -> list[Shape]:
    """A step's values: the systematic with its a-priori value added, then the parities."""
    systematic = Shape.cast(range(-widths.systematic_max, widths.systematic_max + 1))
    return [systematic] + [signed(widths.llr_bits)] * len(widths.trellis.parities)


def sum_shape(widths: Widths) -> Shape:
    """The sum of a systematic and an a-priori value, before `--sum-max` limits it."""
    return Shape.cast(range(-widths.sum_max, widths.sum_max + 1))


def branch_metric_latency(trellis: Trellis, steps: int) -> int:
    return ceil_log2(steps * trellis.outputs)


def llr_latency(widths: Widths, steps: int, *, lut_compare: bool) -> int:
    levels = widths.trellis.memory + steps - 1
    return 1 + levels + (levels if widths.corrections else levels // 2 * lut_compare)


def extrinsic_latency(widths: Widths, *, brief: bool) -> int:
    return (2 if brief else 4) + widths.ramps


def ramp_bits(widths: Widths) -> int:
    """The width of `share`, where `--ext-ramp` scales by (4 + share)/8."""
    return 2 * widths.ramps


def ramp_share(half_iteration: Value) -> Value:
    """The ramp's `share` in a half-iteration, of which the first is number 0."""
    share: Value = Const(0)
    for first, eighths in RAMP.items():
        share = Mux(at_least(half_iteration, first), eighths - WHOLE // 2, share)
    return share
