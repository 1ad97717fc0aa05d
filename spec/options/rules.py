"""Which options go together."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any, NamedTuple

from turbogen.spec.codes.code import COLLIDING, make_code
from turbogen.spec.codes.polynomials import feedback_period, has_circular_state, parse_polynomials
from turbogen.spec.errors import listed, nearest
from turbogen.spec.options.exchange import EXCHANGE_OPTIONS, exchange_for, siso_lanes
from turbogen.spec.options.flags import flag

# For the SISO alone: the options that can have only one value, and those that can have none.
SISO_FIXED: dict[str, tuple[Any, str]] = {
    "code": (("lte",), "it decodes one encoder, which starts in state zero"),
    "ps": (1, "it is one SISO"),
    "pt": (1, "its streams carry one step a clock"),
    "acs": ("direct", "its streams carry one step a clock"),
    "schedule": ("window", "it keeps no metrics from an earlier iteration"),
    "boundary": ("warmup", "it keeps no metrics from an earlier iteration"),
    "ram": ("dual-port", "it loads and unloads while it decodes"),
    "ext_ramp": (False, "it does not scale its extrinsic values"),
}
SISO_LACKS = {
    "interlace": "it runs over a block only once",
    "prefetch": "it always loads the next block meanwhile",
    "llr_bytes": "a beat is always one trellis step",
    "bits_bytes": "it has no message stream",
    "ibp_subblock": "it has no interleaver",
    "sum_max": "it takes no a-priori values apart from its input",
    "min_piece": "it is one SISO",
    "stable_min": "it runs over a block only once",
}
SISO_EXT_BITS = 8

# An encoder has these options, and no other.
ENCODER_OPTIONS = (
    *("top", "code", "ibp_subblock", "interleaver", "polynomials", "termination"),
    *("bits_bytes", "max_k", "name"),
)
ENCODER_CODES = ("lte", "ibp", "custom")
# It also heeds these while a preset designs its table.
TABLE_STEERING = ("ps", "delay")

DBCF_OPTIONS = ("dbcf_banks", "dbcf_select", "dbcf_fifo", "dbcf_buffer")

# Options that one code has, and no other.
OWN_OPTIONS = {
    "ibp_subblock": "ibp",
    "rates": "ccsds",
    "interleaver": "custom",
    "polynomials": "custom",
    "termination": "custom",
    "delay": "custom",
}

# The small end of the product: one SISO, which takes one step of one block in a clock.
LONE_LANE = {"ps": 1, "pt": 1, "bip": 1, "schedule": "window", "interlace": False}
LONE_LANE_CODES = ("cdma2000", "conv")

# For conv alone, beyond a lone lane: the options that can have only one value, or none.
VITERBI_FIXED: dict[str, tuple[Any, str]] = {
    "acs": ("direct", "it takes one step at a time"),
    "kernel": ("max-log", "it keeps the better of two paths, uncorrected"),
    "prefetch": (False, "it decodes a block as that arrives"),
    "ext_ramp": (False, "it has no extrinsic values"),
    "ram_registers": (1, "it has no SISO"),
}
VITERBI_LACKS = {
    "schedule": "it has one recursion, forwards",
    "window": "its trace-back has a fixed depth",
    "boundary": "it has no backward recursion",
    "ext_bits": "it has no extrinsic values",
    "sum_max": "it has no a-priori values",
    "min_piece": "it does not divide a block",
    "stable_min": "it does not iterate",
}


def _viterbi_fault(name: str, value: Any, code: tuple[str, ...]) -> str | None:
    if code != ("conv",) or value is None:
        return None
    if name in VITERBI_LACKS:
        return f"that is a Viterbi decoder alone, and {VITERBI_LACKS[name]}"
    only, reason = VITERBI_FIXED[name]
    if value == only:
        return None
    return f"that is a Viterbi decoder alone, and {reason}, so it needs {flag(name, only)}"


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


def _encoder_fault(name: str, value: Any) -> str | None:
    if name == "code" and not set(value) <= set(ENCODER_CODES):
        return f"there is an encoder only for {listed(ENCODER_CODES, 'and')}"
    if value is None or name in ENCODER_OPTIONS:
        return None
    if name in TABLE_STEERING:
        return "an encoder heeds it only where a preset designs the table"
    return "it shapes a decoder, and changes no code bit"


def _soft_top_fault(soft_output: bool, top: str) -> str | None:
    if soft_output and top != "decoder":
        return "only a decoder has a-posteriori values of a message"
    return None


def _soft_code_fault(soft_output: bool, code: tuple[str, ...]) -> str | None:
    return (
        "a Viterbi decoder has no a-posteriori values" if soft_output and "conv" in code else None
    )


def _inline_top_fault(framing: str, top: str) -> str | None:
    return "only a decoder has inline framing" if framing == "inline" and top != "decoder" else None


def _inline_soft_fault(framing: str, soft_output: bool) -> str | None:
    if framing == "inline" and soft_output:
        return "it has one stream each way, and the values need another"
    return None


def _acs_fault(acs: str, pt: int) -> str | None:
    if acs != "direct" and pt == 1:
        return "it splits several steps in two, so it needs --pt 2 or 4"
    return None


def _kernel_fault(kernel: str, pt: int) -> str | None:
    if kernel == "log-map" and pt > 1:
        return "max* from a table is not associative, so it needs --pt 1"
    return None


def _ramp_fault(ext_ramp: bool, kernel: str) -> str | None:
    return "only max-log's values are scaled" if ext_ramp and kernel != "max-log" else None


def _sum_fault(sum_max: int | None, llr_bits: int) -> str | None:
    if sum_max is not None and sum_max < (channel := (1 << llr_bits - 1) - 1):
        return f"it must hold a channel value, so the least is {channel}"
    return None


def _stable_fault(stable_min: int | None, llr_bits: int) -> str | None:
    if stable_min and stable_min > 1 << llr_bits:
        return f"hardly a block would reach it, so the most is {1 << llr_bits}"
    return None


def _lone_packing_fault(pack_rams: bool, ps: int) -> str | None:
    return "one SISO has no other to share with" if pack_rams and ps == 1 else None


def _xmap_packing_fault(pack_rams: bool, schedule: str) -> str | None:
    return "an XMAP keeps no values" if pack_rams and schedule == "xmap" else None


def _chain_faults(name: str, plain: Any) -> list[tuple[tuple[str, ...], Callable[..., str | None]]]:
    """For an option that saves on carry chains unless it is `plain`."""

    def rule(other: str, clashes: Callable[[Any], bool], why: str) -> Any:
        def fault(value: Any, others: Any) -> str | None:
            return why if value != plain and clashes(others) else None

        return (name, other), fault

    return [
        rule("pt", lambda pt: pt > 1, "it needs --pt 1"),
        rule(
            "kernel",
            lambda kernel: kernel != "max-log",
            "max* needs the exact gap between two metrics, which it does not give",
        ),
        rule(
            "code",
            lambda code: "conv" in code,
            "it breaks ties either way, and a Viterbi decoder's bits depend on that",
        ),
    ]


def _resolution_fault(kernel: str, bits: int) -> str | None:
    if kernel == "log-map" and bits < 5:
        return "its corrections are fractions of a nat, so it needs 5 bits or more"
    return None


def _window_fault(window: int | None, pt: int, schedule: str = "window") -> str | None:
    lanes = siso_lanes(pt, schedule)
    if window and window % lanes:
        unit = "--pt" if lanes == pt else "twice --pt"
        valid = range(max(4, lanes), 1025, lanes)
        return f"a window is a multiple of {unit}; the {nearest(window, valid)}"
    return None


def _xmap_fault(name: str, only: Any, reason: str, value: Any, schedule: str) -> str | None:
    if schedule == "xmap" and value != only:
        return f"{reason}, so it needs {flag(name, only)}"
    return None


def _dbcf_code_fault(value: int | None, code: tuple[str, ...]) -> str | None:
    served = [name for name in COLLIDING if name not in LONE_LANE_CODES]
    if value is not None and not set(code) & set(served):
        return f"only a core for {listed(served)} has a DBCF"
    return None


def _dbcf_lanes_fault(value: int | None, ps: int, pt: int, schedule: str) -> str | None:
    lone = value is not None and ps * siso_lanes(pt, schedule) == 1
    return "one lane never collides, so the core has no DBCF" if lone else None


def _dbcf_need_fault(value: int | None, *deciding: Any) -> str | None:
    exchange = exchange_for(dict(zip(_DECIDING, deciding, strict=True)))
    if (value is None) != (exchange == "dbcf"):
        return None
    if exchange == "two-stage":
        return "the FIS and SIS realise the table with this --delay, so there is no DBCF"
    return "a core has a DBCF if its code collides and it has more than one lane"


def _select_fault(select: int | None, ps: int, pt: int, schedule: str) -> str | None:
    lanes = ps * siso_lanes(pt, schedule)
    return f"the core has only {lanes} lanes" if select and select > lanes else None


def _buffer_fault(buffer: int | None, select: int | None) -> str | None:
    if buffer is None or select is None:
        return None
    if select == 1 and buffer:
        return "a bank writes one value a clock, so none would wait; give --dbcf-buffer 0"
    if buffer < select - 1:
        return f"all but one of the values that come together wait, so the least is {select - 1}"
    return None


def _own_option_fault(name: str, value: Any, code: tuple[str, ...]) -> str | None:
    if value is None:
        lacking = OWN_OPTIONS[name] in code and name != "delay"
        return "that is part of the code" if lacking else None
    return None if OWN_OPTIONS[name] in code else f"it belongs to the code {OWN_OPTIONS[name]}"


def _company_fault(code: tuple[str, ...]) -> str | None:
    for name in ("ccsds", "custom"):
        if name in code and len(code) > 1:
            return f"{name} has a trellis of its own, so a core for it has no other code"
    return None


def _lone_code_fault(name: str, value: Any, code: tuple[str, ...]) -> str | None:
    for each in code:
        if each in LONE_LANE_CODES and value not in (LONE_LANE[name], None):
            return f"a core for {each} has one lane, so it needs {flag(name, LONE_LANE[name])}"
    return None


def _single_port_fault(name: str, value: Any, ram: str) -> str | None:
    if ram == "single-port" and value not in (LONE_LANE[name], None):
        return f"one port serves one lane, so it needs {flag(name, LONE_LANE[name])}"
    return None


def _circle_fault(termination: str | None, table: Any, polynomials: str | None) -> str | None:
    if termination != "tail-biting" or not table or not polynomials:
        return None
    trellis = parse_polynomials(polynomials)
    if has_circular_state(trellis, len(table)):
        return None
    return (
        f"K={len(table)} has no circular state, as the feedback {trellis.feedback:o} has the "
        f"period {feedback_period(trellis)}; use --termination tail, or another K"
    )


def _ring_fault(
    pt: int, termination: str | None, table: Any, schedule: str = "window"
) -> str | None:
    lanes = siso_lanes(pt, schedule)
    if termination == "tail-biting" and table and len(table) % lanes:
        return f"a ring cannot be padded, and a SISO's {lanes} lanes do not divide K={len(table)}"
    return None


def _table_size_fault(max_k: int, table: Any) -> str | None:
    return f"its only size is {len(table)}" if table and max_k != len(table) else None


def _max_k_fault(max_k: int, code: tuple[str, ...], ibp_subblock: int | None) -> str | None:
    if "custom" in code:
        return None
    codes = [make_code(name, ibp_subblock=ibp_subblock) for name in code]
    for each in codes:
        if max_k < (smallest := each.size_runs[0][0]):
            return f"the smallest size of {each.name} is {smallest}"
    largest = max(each.size_runs[-1][-1] for each in codes)
    return f"the largest size is {largest}" if max_k > largest else None


_DECIDING = ("ps", *(name for name in EXCHANGE_OPTIONS if name != "ps"))

# The options that a rule ties together, and a function of their values that names any fault.
_RULES: tuple[tuple[tuple[str, ...], Callable[..., str | None]], ...] = (
    *(((n, "top"), partial(_siso_fault, n)) for n in (*SISO_FIXED, *SISO_LACKS, "ext_bits")),
    (("soft_output", "top"), _soft_top_fault),
    (("soft_output", "code"), _soft_code_fault),
    (("framing", "top"), _inline_top_fault),
    (("framing", "soft_output"), _inline_soft_fault),
    *(((n, "code"), partial(_viterbi_fault, n)) for n in (*VITERBI_FIXED, *VITERBI_LACKS)),
    (("acs", "pt"), _acs_fault),
    (("window", "pt"), _window_fault),
    (("window", "schedule", "pt"), lambda window, kind, pt: _window_fault(window, pt, kind)),
    (("bip", "schedule"), partial(_xmap_fault, "bip", 1, "each piece fills both recursions")),
    (("boundary", "schedule"), partial(_xmap_fault, "boundary", "nii", "it has no warm-up run")),
    *(((name, "code"), _dbcf_code_fault) for name in DBCF_OPTIONS),
    *(((name, *_DECIDING), _dbcf_need_fault) for name in DBCF_OPTIONS),
    *(((name, "ps", "pt", "schedule"), _dbcf_lanes_fault) for name in DBCF_OPTIONS),
    (("dbcf_select", "ps", "pt", "schedule"), _select_fault),
    (("dbcf_buffer", "dbcf_select"), _buffer_fault),
    (("kernel", "pt"), _kernel_fault),
    (("kernel", "llr_bits"), _resolution_fault),
    (("ext_ramp", "kernel"), _ramp_fault),
    (("sum_max", "llr_bits"), _sum_fault),
    (("stable_min", "llr_bits"), _stable_fault),
    (("pack_rams", "ps"), _lone_packing_fault),
    (("pack_rams", "schedule"), _xmap_packing_fault),
    *_chain_faults("carry_chain", plain=1),
    *_chain_faults("lut_compare", plain=False),
    (("bip", "pt"), lambda bip, pt: "it needs --pt 1 or 2" if bip > 1 and pt > 2 else None),
    (
        ("bip", "acs"),
        lambda bip, acs: (
            "it needs --acs direct or two-stage" if bip > 1 and acs == "relocated" else None
        ),
    ),
    (("code",), _company_fault),
    *(((name, "code"), partial(_own_option_fault, name)) for name in OWN_OPTIONS),
    *(((name, "code"), partial(_lone_code_fault, name)) for name in LONE_LANE),
    *(((name, "ram"), partial(_single_port_fault, name)) for name in LONE_LANE),
    (("termination", "interleaver", "polynomials"), _circle_fault),
    (("pt", "termination", "interleaver"), _ring_fault),
    (("pt", "termination", "interleaver", "schedule"), _ring_fault),
    (("max_k", "code", "ibp_subblock"), _max_k_fault),
    (("max_k", "interleaver"), _table_size_fault),
)


class Fault(NamedTuple):
    """A broken rule. It reads the options `names`, and its message blames the first two."""

    names: tuple[str, ...]
    message: str


def broken_rules(values: Mapping[str, Any]) -> Iterator[Fault]:
    """Rules on absent options are passed over."""
    if values.get("top") == "encoder":
        for name, value in values.items():
            if fault := _encoder_fault(name, value):
                yield Fault((name, "top"), f"{_clash({name: value, 'top': 'encoder'})}: {fault}")
        values = {name: values[name] for name in ENCODER_OPTIONS if name in values}
    for names, find_fault in _RULES:
        if all(name in values for name in names):
            fault = find_fault(*(values[name] for name in names))
            if fault:
                yield Fault(names, f"{_clash({name: values[name] for name in names[:2]})}: {fault}")


def _clash(values: Mapping[str, Any]) -> str:
    first, *others = (flag(name, value) for name, value in values.items())
    if not others:
        return first
    lacking = next(iter(values.values())) is None
    return f"{others[0]} needs {first}" if lacking else f"{first} cannot go with {others[0]}"
