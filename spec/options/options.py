"""The generator's options. The flags, the config file, the manifest and the docs derive from it."""

from collections.abc import Sequence
from dataclasses import MISSING, dataclass, field, fields
from functools import cached_property
from typing import Any, NamedTuple

from turbogen.spec.codes.ccsds import RATES as CCSDS_RATES
from turbogen.spec.codes.code import CODE_NAMES, CODE_OPTIONS, Code, conv_code, make_code
from turbogen.spec.codes.conv import GENERATORS
from turbogen.spec.codes.permutation import checked_permutation, first_index
from turbogen.spec.codes.polynomials import DEFAULT_POLYNOMIALS, parse_polynomials
from turbogen.spec.codes.trellis import Trellis
from turbogen.spec.cut import Cut, cut_block
from turbogen.spec.dbcf import Dbcf
from turbogen.spec.errors import RequestError, listed, nearest
from turbogen.spec.options.exchange import DELAYS, exchange_for, siso_lanes
from turbogen.spec.options.flags import flag
from turbogen.spec.options.names import name_fault
from turbogen.spec.options.rules import (
    DBCF_OPTIONS,
    ENCODER_OPTIONS,
    OWN_OPTIONS,
    SISO_LACKS,
    VITERBI_LACKS,
    broken_rules,
)
from turbogen.spec.words import Check

_STREAM_BYTES = (1, 2, 4, 8, 16, 32, 64, 128)
SMALLEST_TABLE = 40


class Option(NamedTuple):
    """One option, described. `default` is None where it is derived from the others.

    The `kind` tuple is a choice of several values, and list is a table of indices.
    """

    kind: type
    default: Any
    values: Sequence[Any] | None
    help: str


def _option(
    kind: type, default: Any, values: Sequence[Any] | None, help: str, *, absent: Any = MISSING
) -> Any:
    """An option that is added needs `absent`: what callers and manifests from before it mean."""
    return field(default=absent, metadata={"option": Option(kind, default, values, help)})


@dataclass(frozen=True, kw_only=True)
class Options:
    """Every option of a core, resolved and valid. `resolve` fills in the defaults.

    The types are a decoder's. For the SISO alone, the options in `SISO_LACKS` are None, for
    conv alone those in `VITERBI_LACKS`, and for an encoder all but the `ENCODER_OPTIONS`.
    """

    top: str = _option(
        str,
        "decoder",
        ("decoder", "siso", "encoder"),
        "A turbo decoder, its soft-in, soft-out MAP core alone, or the matching encoder.",
        absent="decoder",
    )
    code: tuple[str, ...] = _option(
        tuple, ("lte", "ibp"), CODE_NAMES, "The core's codes, chosen block by block."
    )
    ibp_subblock: int | None = _option(
        int, 256, (256, 128), "Sub-block length L of the ibp code, whose sizes are L, 2L … 4096."
    )
    rates: tuple[str, ...] | None = _option(
        tuple,
        CCSDS_RATES,
        CCSDS_RATES,
        "Rates of the code ccsds. The port takes the order of the highest that holds them all.",
        absent=None,
    )
    interleaver: tuple[int, ...] | None = _option(
        list,
        None,
        None,
        "The table of the code custom: step i reads message bit pi[i].",
        absent=None,
    )
    polynomials: str | None = _option(
        str,
        DEFAULT_POLYNOMIALS,
        None,
        "Feedback and parity of the code custom, in octal.",
        absent=None,
    )
    termination: str | None = _option(
        str,
        "tail-biting",
        ("tail-biting", "tail"),
        "How the encoders of the code custom end.",
        absent=None,
    )
    ps: int = _option(int, 16, (1, 2, 4, 8, 16, 32, 64), "SISO decoders. A block may use fewer.")
    pt: int = _option(int, 4, (1, 2, 4), "Trellis steps that a recursion takes in a clock.")
    acs: str = _option(
        str,
        "two-stage",
        ("two-stage", "direct", "relocated"),
        "Form of the add-compare-select for --pt above 1.",
    )
    bip: int = _option(
        int, 1, (1, 2, 3, 4), "Registers in the ACS loop, shared by as many pieces of the block."
    )
    carry_chain: int = _option(
        int,
        1,
        (1, 2, 4, 8),
        "A SISO's adders, or comparators, that share a carry chain. More save LUTs on an ECP5, "
        "and lengthen the paths.",
        absent=1,
    )
    lut_compare: bool = _option(
        bool,
        False,
        (False, True),
        "A SISO compares metrics in plain LUTs, with no carry chain. That saves LUTs on an ECP5, "
        "and lengthens the paths.",
        absent=False,
    )
    schedule: str = _option(
        str,
        "window",
        ("window", "xmap"),
        "Order of the recursions: beta follows alpha through each window, or crosses it (xmap).",
    )
    window: int | None = _option(
        int,
        None,
        range(4, 1025),
        "Trellis steps in a window. Default: 48 with --boundary both, else 96; for xmap the whole "
        "piece; for the SISO alone 32.",
    )
    min_piece: int = _option(
        int,
        None,
        range(16, 1025),
        "A block uses fewer SISOs where a piece would have fewer trellis steps than this. Short "
        "pieces fail at high code rates. Default: 72, and for the code custom 20.",
        absent=20,
    )
    boundary: str = _option(
        str,
        "both",
        ("both", "nii", "warmup"),
        "Beta starts from the last iteration's metrics (nii), from a warm-up run (warmup), "
        "or from a warm-up that starts from those metrics (both).",
    )
    interlace: bool = _option(
        bool, True, (True, False), "Decode two blocks at once, each in the other's idle clocks."
    )
    prefetch: bool = _option(bool, True, (True, False), "Load one more block meanwhile.")
    kernel: str = _option(
        str,
        "max-log",
        ("max-log", "log-map"),
        "How two metrics are merged: max, or max* with a correction table.",
    )
    llr_bits: int = _option(int, 6, range(3, 9), "Width of a channel value.")
    ext_bits: int = _option(int, 7, range(3, 13), "Width of an extrinsic value.")
    ext_ramp: bool = _option(
        bool,
        False,
        (False, True),
        "Scale max-log's extrinsic values by 5/8, 6/8 and then 7/8, instead of 6/8 throughout.",
        absent=False,
    )
    sum_max: int | None = _option(
        int,
        None,
        range(3, 1 << 11),
        "Limit of a systematic value with its a-priori value added. A lower one narrows the path "
        "metrics. Default: none.",
        absent=None,
    )
    stable_min: int = _option(
        int,
        None,
        (0, 2, 4, 8, 16, 32, 64, 128),
        "The least a-posteriori magnitude at which the stop `stable` trusts unchanged decisions; "
        "0 trusts any. Default: a channel value's full scale.",
        absent=0,
    )
    llr_bytes: int = _option(
        int, None, _STREAM_BYTES, "Width of the soft-value stream. Default: enough to keep up."
    )
    bits_bytes: int = _option(
        int, None, _STREAM_BYTES, "Width of the message stream. Default: enough to keep up."
    )
    soft_output: bool = _option(
        bool,
        False,
        (False, True),
        "A further stream, with each message bit's a-posteriori value.",
        absent=False,
    )
    framing: str = _option(
        str,
        "separate",
        ("separate", "inline"),
        "Control and status words on streams of their own, or as each packet's header and trailer.",
        absent="separate",
    )
    max_k: int = _option(
        int,
        None,
        range(SMALLEST_TABLE, 1 << 16),
        "Largest block, which sizes the memories. Default: the turbo codes' largest, "
        "and for conv alone 20730.",
    )
    ram: str = _option(
        str,
        "dual-port",
        ("dual-port", "single-port"),
        "Ports of the large memories. With one, the SISO runs at half the clock's rate.",
        absent="dual-port",
    )
    ram_registers: int = _option(
        int,
        1,
        (1, 2),
        "Registers behind the RAMs that feed the SISOs. A second helps the clock on an FPGA that "
        "is full, or where a memory spans several RAM blocks.",
        absent=1,
    )
    pack_rams: bool = _option(
        bool,
        False,
        (False, True),
        "Let SISOs share the RAMs of narrow values. It saves RAM blocks, lengthens wires, and "
        "needs RAMs with a write enable for each byte.",
        absent=False,
    )
    delay: int | None = _option(
        int,
        None,
        DELAYS,
        "D, the clocks over which the FIS permutes the values of the code custom. "
        "Default: the least that realises the table.",
        absent=None,
    )
    dbcf_banks: int | None = _option(
        int,
        None,
        (1, 2, 4),
        "Banks behind the DBCF, for each lane. Default: 2, and for xmap 1.",
        absent=None,
    )
    dbcf_select: int | None = _option(
        int,
        None,
        range(1, 5),
        "S, the most values that a DBCF bank accepts in a clock. Default: 2, and for xmap 3.",
        absent=None,
    )
    dbcf_fifo: int | None = _option(
        int,
        None,
        range(65),
        "Refused values that may wait in a lane before the SISOs stall. Default: 8.",
        absent=None,
    )
    dbcf_buffer: int | None = _option(
        int,
        None,
        range(129),
        "Values in a DBCF bank's circular buffer. Default: 4 for each of S beyond the first.",
        absent=None,
    )
    name: str = _option(str, "turbo_decoder", None, "Top module, and prefix of every other module.")

    def __post_init__(self) -> None:
        values = self.as_dict()
        optional = {"sum_max", *OWN_OPTIONS, *DBCF_OPTIONS}
        if self.top == "siso":
            optional |= SISO_LACKS.keys()
        if self.schedule == "xmap":
            optional.add("window")
        if self.top == "encoder":
            optional |= values.keys() - ENCODER_OPTIONS
        if self.code == ("conv",):
            optional |= VITERBI_LACKS.keys()
        for name, value in values.items():
            if not (name in optional and value is None):
                require_value(name, value)
        for fault in broken_rules(values):
            raise RequestError(fault.message)

    def as_dict(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in OPTIONS}

    @cached_property
    def codes(self) -> tuple[Code, ...]:
        """The turbo codes."""
        own = {name: getattr(self, name) for name in CODE_OPTIONS}
        return tuple(make_code(name, **own) for name in self.code if name != "conv")

    @property
    def conv_codes(self) -> tuple[Code, ...]:
        """If the core has the code conv, each of its rates."""
        return tuple(conv_code(n, self.max_k) for n in GENERATORS if "conv" in self.code)

    @cached_property
    def all_codes(self) -> tuple[Code, ...]:
        """All that a control word can name, in the order of `code`."""
        codes = (*self.codes, *self.conv_codes)
        return tuple(sorted(codes, key=lambda code: self.code.index(code.name)))

    @property
    def llr_max(self) -> int:
        """A soft value is saturated to this size."""
        return (1 << self.llr_bits - 1) - 1

    @property
    def algorithms(self) -> str:
        """What kind of decoder the core is, in words."""
        return " and ".join(["turbo"] * bool(self.codes) + ["Viterbi"] * bool(self.conv_codes))

    @property
    def trellis(self) -> Trellis:
        """The trellis that the core's codes share. Some may leave its last parity unsent."""
        return max((code.trellis for code in self.codes), key=lambda trellis: trellis.outputs)

    @property
    def checks(self) -> tuple[Check, ...]:
        return max((code.checks for code in self.all_codes), key=len)

    def find_code(self, name: str | None = None, *, decoding: bool = True) -> Code:
        """The code called `name`, or the core's first; of conv, its first rate. An encoder has
        none for decoding."""
        if self.top == "encoder" and decoding:
            raise RequestError(
                "this core is an encoder (--top encoder), and decodes nothing; "
                "emit its decoder with --top decoder"
            )
        if self.top == "siso":
            raise RequestError(
                "this core is a SISO alone (--top siso), and has no turbo code to encode or "
                "decode; emit one with --top decoder"
            )
        for code in self.all_codes:
            if name in (None, code.name):
                return code
        does = "encodes" if self.top == "encoder" else "decodes"
        raise RequestError(f"this core has no code {name!r}; it {does} {listed(self.code, 'and')}")

    @property
    def lanes(self) -> int:
        """Values that one SISO takes, or gives, in a clock."""
        return siso_lanes(self.pt, self.schedule)

    @property
    def unload_steps(self) -> int:
        """Message bits read out in a clock: a beat's worth, unless even two iterations give fewer.

        A beat of a-posteriori values has as many bytes, so that it keeps the pace of the bits.
        """
        return self.pt * max(1, min(8 * self.bits_bytes // self.pt, self.ps // 4))

    @property
    def inline(self) -> bool:
        return self.framing == "inline"

    @property
    def soft_bytes(self) -> int | None:
        return self.unload_steps if self.soft_output else None

    @cached_property
    def exchange(self) -> str | None:
        """What serves a code that collides: "dbcf", "two-stage", or nothing for one lane."""
        return exchange_for(self.as_dict())

    @property
    def dbcf(self) -> Dbcf | None:
        """The DBCF, if the core has one."""
        sizes = [getattr(self, name) for name in DBCF_OPTIONS]
        return None if None in sizes else Dbcf(self.ps * self.lanes, *sizes)

    def cut(self, k: int, code: Code | None = None) -> Cut:
        """How a block of `code`, or of the core's first, is divided."""
        pad = (code or self.all_codes[0]).padded
        division = {name: getattr(self, name) for name in ("ps", "bip", "window", "min_piece")}
        return cut_block(k, lanes=self.lanes, pad=pad, **division)

    @cached_property
    def most_sisos(self) -> int:
        """The most SISOs that any block uses."""
        return max((self.cut(k, c).segments for c in self.codes for k in c.sizes), default=1)


OPTIONS: dict[str, Option] = {f.name: f.metadata["option"] for f in fields(Options)}

# For an option without a list of values: a word for its value, and what that is.
FREE_VALUES = {
    "name": ("NAME", "a Verilog identifier"),
    "interleaver": ("FILE", "a file of indices"),
    "polynomials": ("FEEDBACK,PARITY", "for 4, 8 or 16 states"),
}


def require_value(name: str, value: Any) -> None:
    """Refuse a value that the option never takes."""
    option = OPTIONS[name]
    if option.kind is list:
        return _require_table(value)
    exact_kind = type(value) is option.kind  # to isinstance, True would be a number
    if not exact_kind:
        kind = {int: "a whole number", bool: "true or false", str: "text", tuple: "a list"}
        raise RequestError(f"{flag(name)} must be {kind[option.kind]}, not {value!r}")
    values = option.values
    if name == "polynomials":
        parse_polynomials(value)
    elif values is None:
        if fault := name_fault(value):
            raise RequestError(f"{flag(name)} {value!r} {fault}")
    elif isinstance(value, tuple):
        if not value or any(v not in values or value.count(v) > 1 for v in value):
            raise RequestError(
                f"{flag(name, value)} must list one or more of {listed(values, 'and')}, each once"
            )
    elif value not in values:
        hint = f"; the {nearest(value, values)}" if option.kind is int else ""
        raise RequestError(f"{flag(name, value)} must be {describe_values(name)}{hint}")
    return None


def _require_table(table: Any) -> None:
    if type(table) is not tuple or any(type(index) is not int for index in table):
        raise RequestError(f"--interleaver must be a table of whole numbers, not {table!r:.40}")
    checked_permutation(table, "--interleaver")
    if len(table) < SMALLEST_TABLE or first_index(table):
        raise RequestError(
            f"{flag('interleaver', table)}: a core's table has {SMALLEST_TABLE} indices or more, "
            "which count from 0"
        )


def describe_values(name: str) -> str:
    option = OPTIONS[name]
    if isinstance(option.values, range):
        return f"{option.values[0]} to {option.values[-1]}"
    return listed(option.values) if option.values else FREE_VALUES[name][1]
