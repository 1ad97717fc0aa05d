"""What `--rate-matching` and `--harq` add to a decoder's interface: a longer word, soft buffers."""

from dataclasses import dataclass, replace

from amaranth.lib import data

from turbogen.spec.codes.lte import COLUMNS, buffer_rows, buffer_sizes
from turbogen.spec.errors import RequestError
from turbogen.spec.options.options import Options
from turbogen.spec.words import CONTROL_WORD, Control, pack_word

# Combined values saturate here.
COMBINED_MAX = 127

RATE_MATCHING_CONTROL_WORD = data.StructLayout(
    {
        **CONTROL_WORD.members,
        "e": 24,
        "rv": 2,
        "fillers": 6,
        "ncb": 16,
        "combine": 1,
        "keep": 1,
        "shift": 2,
        "reserved_high": 12,
    }
)
MOST_FILLERS = (1 << RATE_MATCHING_CONTROL_WORD["fillers"].width) - 1
SHIFTS = range(1 << RATE_MATCHING_CONTROL_WORD["shift"].width)


@dataclass(frozen=True, kw_only=True)
class RateMatchingControl(Control):
    """The control word of one transmission of a code block. An `ncb` of 0 is the whole buffer."""

    e: int
    rv: int = 0
    fillers: int = 0
    ncb: int = 0
    combine: bool = False
    keep: bool = False
    shift: int = 0
    reserved_high: int = 0

    def pack(self) -> int:
        return pack_word(RATE_MATCHING_CONTROL_WORD, self)


def front_lanes(options: Options) -> int:
    """The values that the front end moves in a clock: at most a row of the interleaver."""
    return min(options.llr_bytes, COLUMNS)


def harq_bytes(options: Options) -> int | None:
    return front_lanes(options) if options.harq else None


def bare_decoder(options: Options) -> Options:
    """The options of the decoder behind the front end, if there is one."""
    if not options.rate_matching:
        return options
    lanes = front_lanes(options)
    return replace(options, llr_bytes=lanes, framing="separate", rate_matching=False, harq=False)


def column_beats(options: Options, k: int) -> tuple[int, int]:
    """The beats that hold a systematic column of the circular buffer, and a parity column."""
    rows, lanes = buffer_rows(k), front_lanes(options)
    return -(-rows // lanes), -(-2 * rows // lanes)


def soft_buffer_bytes(options: Options, k: int, ncb: int = 0) -> int:
    """The length of a HARQ packet: every column that Ncb reaches, each in whole beats."""
    sizes, (systematic, parity) = buffer_sizes(k), column_beats(options, k)
    if ncb and ncb not in sizes:
        raise RequestError(f"ncb={ncb} must be 0, or {sizes[0]} to {sizes[-1]} for K={k}")
    parity_columns = -(-((ncb or sizes[-1]) - sizes[0]) // (2 * buffer_rows(k)))
    return front_lanes(options) * (COLUMNS * systematic + parity_columns * parity)
