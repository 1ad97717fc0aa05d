"""The generator's options. The flags, the config file, the manifest and the docs derive from it."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property, partial
from typing import Any, NamedTuple

from spec.codes import CODE_IDS, Code, make_code
from spec.cut import Cut, cut_block
from spec.errors import RequestError, listed, nearest
from spec.names import name_fault
from spec.trellis import Trellis

_STREAM_BYTES = (1, 2, 4, 8, 16, 32, 64, 128)

# For the SISO alone: the options that can have only one value, and those that can have none.
SISO_FIXED: dict[str, tuple[Any, str]] = {
    "code": (("lte",), "it decodes one encoder, which starts in state zero"),
    "ps": (1, "it is one SISO"),
    "pt": (1, "its streams carry one step a clock"),
    "acs": ("direct", "its streams carry one step a clock"),
    "boundary": ("warmup", "it keeps no metrics from an earlier iteration"),
}
SISO_LACKS = {
    "interlace": "it runs over a block only once",
    "prefetch": "it always loads the next block meanwhile",
    "llr_bytes": "a beat is always one trellis step",
    "bits_bytes": "it has no message stream",
    "ibp_subblock": "it has no interleaver",
}
SISO_EXT_BITS = 8


class Option(NamedTuple):
    """One option, described. `default` is None where it is derived from the others."""

    kind: type
    default: Any
    values: Sequence[Any] | None
    help: str


def _option(kind: type, default: Any, values: Sequence[Any] | None, help: str) -> Any:
    return field(metadata={"option": Option(kind, default, values, help)})


@dataclass(frozen=True, kw_only=True)
class Options:
    """Every option of a core, resolved and valid. `spec.resolve.resolve` fills in the defaults.

    The types are a decoder's. For the SISO alone, the options in `SISO_LACKS` are None.
    """

    top: str = _option(
        str,
        "decoder",
        ("decoder", "siso"),
        "A turbo decoder, or its soft-in, soft-out MAP core alone.",
    )
    code: tuple[str, ...] = _option(
        tuple, ("lte", "ibp"), tuple(CODE_IDS), "Codes that the core decodes, block by block."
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
    schedule: str = _option(str, "window", ("window",), "Order of the recursions.")
    window: int = _option(int, 32, range(4, 1025), "Trellis steps in a window.")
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
    llr_bytes: int = _option(
        int, None, _STREAM_BYTES, "Width of the soft-value stream. Default: enough to keep up."
    )
    bits_bytes: int = _option(
        int, None, _STREAM_BYTES, "Width of the message stream. Default: enough to keep up."
    )
    max_k: int = _option(
        int,
        None,
        range(40, 6145),
        "Largest block, which sizes the memories. Default: the codes' largest.",
    )
    ibp_subblock: int | None = _option(
        int, 256, (256, 128), "Sub-block length L of the ibp code, whose sizes are L, 2L … 4096."
    )
    name: str = _option(str, "turbo_decoder", None, "Top module, and prefix of every other module.")

    def __post_init__(self) -> None:
        values = self.as_dict()
        optional = SISO_LACKS if self.top == "siso" else ("ibp_subblock",)
        for name, value in values.items():
            if not (name in optional and value is None):
                require_value(name, value)
        for fault in broken_rules(values):
            raise RequestError(fault)

    def as_dict(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in OPTIONS}

    @cached_property
    def codes(self) -> tuple[Code, ...]:
        return tuple(
            make_code(name, ibp_subblock=self.ibp_subblock, max_k=self.max_k) for name in self.code
        )

    @property
    def trellis(self) -> Trellis:
        """The trellis, which all of a core's codes share."""
        return self.codes[0].trellis

    def find_code(self, name: str | None = None) -> Code:
        """The turbo code called `name`, or the core's first."""
        if self.top == "siso":
            raise RequestError(
                "this core is a SISO alone (--top siso), and has no turbo code to encode or "
                "decode; emit one with --top decoder"
            )
        for code in self.codes:
            if name in (None, code.name):
                return code
        raise RequestError(f"this core has no code {name!r}; it decodes {listed(self.code, 'and')}")

    def cut(self, k: int) -> Cut:
        return cut_block(k, ps=self.ps, pt=self.pt, bip=self.bip, window=self.window)

    @cached_property
    def most_sisos(self) -> int:
        """The most SISOs that any block uses."""
        return max(self.cut(k).segments for code in self.codes for k in code.sizes)


OPTIONS: dict[str, Option] = {f.name: f.metadata["option"] for f in fields(Options)}


def flag(name: str, value: Any = None) -> str:
    """An option, with its value if given, as it is written on the command line."""
    dashed = name.replace("_", "-")
    if isinstance(value, bool) and OPTIONS[name].kind is bool:
        return f"--{dashed}" if value else f"--no-{dashed}"
    if isinstance(value, tuple):
        value = ",".join(map(str, value))
    return f"--{dashed}" if value is None else f"--{dashed} {value}"


def require_value(name: str, value: Any) -> None:
    """Refuse a value that the option never takes."""
    option = OPTIONS[name]
    exact_kind = type(value) is option.kind  # to isinstance, True would be a number
    if not exact_kind:
        kind = {int: "a whole number", bool: "true or false", str: "text", tuple: "a list of codes"}
        raise RequestError(f"{flag(name)} must be {kind[option.kind]}, not {value!r}")
    values = option.values
    if values is None:
        if fault := name_fault(value):
            raise RequestError(f"{flag(name)} {value!r} {fault}")
    elif isinstance(value, tuple):
        if not value or any(v not in values or value.count(v) > 1 for v in value):
            raise RequestError(
                f"{flag(name, value)} must list one or more of {listed(values, 'and')}, each once"
            )
    elif value not in values:
        hint = f"; the {nearest(value, values)}" if option.kind is int else ""
        raise RequestError(f"{flag(name, value)} must be {describe_values(option)}{hint}")


def describe_values(option: Option) -> str:
    if isinstance(option.values, range):
        return f"{option.values[0]} to {option.values[-1]}"
    return listed(option.values or ["a Verilog identifier"])


def _siso_fault(name: str, value: Any, top: str) -> str | None:
    if top != "siso" or value is None:
        return None
    if name in SISO_FIXED:
        only, reason = SISO_FIXED[name]
        return None if value == only else f"{reason}, so it needs {flag(name, only)}"
    if name == "ext_bits":
        fits = value <= SISO_EXT_BITS
        return None if fits else f"a value leaves in a byte, so the most is {SISO_EXT_BITS}"
    return SISO_LACKS[name]


def _acs_fault(acs: str, pt: int) -> str | None:
    if acs != "direct" and pt == 1:
        return "it splits several steps in two, so it needs --pt 2 or 4"
    return None


def _kernel_fault(kernel: str, pt: int) -> str | None:
    if kernel == "log-map" and pt > 1:
        return "max* from a table is not associative, so it needs --pt 1"
    return None


def _resolution_fault(kernel: str, bits: int) -> str | None:
    if kernel == "log-map" and bits < 5:
        return "its corrections are fractions of a nat, so it needs 5 bits or more"
    return None


def _window_fault(window: int, pt: int) -> str | None:
    if window % pt:
        return f"a window is a multiple of --pt; the {nearest(window, range(4, 1025, pt))}"
    return None


def _subblock_fault(ibp_subblock: int | None, code: tuple[str, ...]) -> str | None:
    if (ibp_subblock is None) == ("ibp" in code):
        return "the code ibp, and no other, has a sub-block length"
    return None


def _max_k_fault(max_k: int, code: tuple[str, ...], ibp_subblock: int | None) -> str | None:
    codes = [make_code(name, ibp_subblock=ibp_subblock) for name in code]
    for each in codes:
        if max_k < each.sizes[0]:
            return f"the smallest size of {each.name} is {each.sizes[0]}"
    largest = max(each.sizes[-1] for each in codes)
    return f"the largest size is {largest}" if max_k > largest else None


# The options that a rule ties together, and a function of their values that names any fault.
_RULES: tuple[tuple[tuple[str, ...], Callable[..., str | None]], ...] = (
    *(((n, "top"), partial(_siso_fault, n)) for n in (*SISO_FIXED, *SISO_LACKS, "ext_bits")),
    (("acs", "pt"), _acs_fault),
    (("window", "pt"), _window_fault),
    (("kernel", "pt"), _kernel_fault),
    (("kernel", "llr_bits"), _resolution_fault),
    (("bip", "pt"), lambda bip, pt: "it needs --pt 1 or 2" if bip > 1 and pt > 2 else None),
    (
        ("bip", "acs"),
        lambda bip, acs: (
            "it needs --acs direct or two-stage" if bip > 1 and acs == "relocated" else None
        ),
    ),
    (("ibp_subblock", "code"), _subblock_fault),
    (("max_k", "code", "ibp_subblock"), _max_k_fault),
)


def broken_rules(values: Mapping[str, Any]) -> Iterator[str]:
    """A message for each rule that `values` breaks. Rules on absent options are passed over."""
    for names, find_fault in _RULES:
        if all(name in values for name in names):
            fault = find_fault(*(values[name] for name in names))
            if fault:
                first, second = (flag(name, values[name]) for name in names[:2])
                yield f"{first} cannot go with {second}: {fault}"
