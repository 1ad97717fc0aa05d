"""The datasheet's sections on the ports and their words."""

from collections.abc import Iterator, Mapping

from amaranth.lib import data

from turbogen.gen.emit.datasheet.markdown import bullets, heading, paragraph, table
from turbogen.spec.codes.trellis import TRELLIS_3GPP
from turbogen.spec.cores.encoder import encoder_control
from turbogen.spec.cores.framing import CONTROL_BYTES, STATUS_BYTES, header_bytes
from turbogen.spec.cores.ports import control_fields, control_word, status_fields, streams
from turbogen.spec.cores.siso import SisoControl
from turbogen.spec.options.options import Options
from turbogen.spec.stable import REPEATS, thresholds
from turbogen.spec.words import MOST_HALF_ITERATIONS, STATUS_WORD, Check, Control, Error

_CHECKS = {Check.NONE: "none", Check.STABLE: "stable decisions"}
_ERRORS = {
    Error.NONE: "none",
    Error.CONTROL: "the control word is not supported",
    Error.EARLY_TLAST: "`tlast` came early",
    Error.LATE_TLAST: "`tlast` came late",
}
_SEPARATE_RULES = (
    "The n-th control word belongs to the n-th packet. Either may be offered first.",
    "Every block gives one packet and one status word, in the order of arrival. Take both, in "
    "either order; if you have no use for the status, tie its `tready` high.",
)


def ports(options: Options) -> Iterator[str]:
    rows = [("`clk`", "in", 1, "the only clock"), ("`rst`", "in", 1, "synchronous, active high")]
    for port in streams(options):
        for suffix, bits in port.signals():
            way = "in" if port.is_input != (suffix == "tready") else "out"
            about = port.carries if suffix == "tdata" else ""
            rows.append((f"`{port.name}_{suffix}`", way, bits, about))
    yield heading("Ports")
    yield table(("signal", "way", "bits", "carries"), rows)
    yield bullets(
        "Hold `rst` for four clocks. It drops the blocks in flight, and nothing else needs a "
        "starting value.",
        "No output depends on an input without a clock in between.",
        *(_inline_rules(options) if options.inline else _SEPARATE_RULES),
    )


def _inline_rules(options: Options) -> Iterator[str]:
    spare = header_bytes(options) - CONTROL_BYTES
    yield (
        f"A packet starts with a header of {header_bytes(options)} bytes: the control word, lowest "
        f"byte first{f', and {spare} bytes that are ignored' if spare else ''}. The soft values "
        "follow."
    )
    yield (
        "Every block gives one packet, in the order of arrival: its message, zeros to the end of "
        f"that beat, and the status word, lowest byte first, as the last {STATUS_BYTES} bytes."
    )
    yield (
        "A packet that ends before its first soft value has the error 2, and the tag 0 if its "
        "header is incomplete."
    )


def _stable_rule(options: Options) -> str:
    rule = "Decisions are stable when they equal the last half-iteration's"
    if not options.stable_min:
        return f"{rule}, however unreliable they are."
    upper, lower = thresholds(options.stable_min)
    return (
        f"{rule}, and no a-posteriori magnitude is below {upper}; or, once {REPEATS[-1]} "
        f"half-iterations in a row have repeated them, below {lower}."
    )


def control(options: Options) -> Iterator[str]:
    meanings = {
        "k": "K, the message's length in bits, with any CRC but no tail: one of the sizes below",
        "code": ", ".join(f"{code.id} `{code.label}`" for code in options.all_codes),
        "half_iterations": f"the most to run, 1 to {MOST_HALF_ITERATIONS}; two are an iteration",
        "check": "ends the block early: "
        + ", ".join(f"{check.value} {_CHECKS.get(check, check.name)}" for check in options.checks),
        "run_all": "1: run every half-iteration, and only report the check",
        "terminated": "0: K steps, ending in any state. "
        f"1: K + {TRELLIS_3GPP.memory} steps, tail included, ending in state zero",
        "tag": "any number, which the status returns",
    }
    if not options.codes:
        meanings |= {"half_iterations": "ignored", "check": "must be 0", "run_all": "ignored"}
    yield heading("Control word")
    yield _word(control_word(options), control_fields(options), meanings, "must be zero")
    if options.top == "decoder" and options.codes:
        yield _stable_rule(options)
    if options.top == "siso":
        word = SisoControl(k=options.max_k, terminated=True, tag=42).pack()
        asks = f"a terminated block of K={options.max_k}"
    elif options.top == "encoder":
        code = options.codes[0]
        word = encoder_control(code, code.sizes[-1], tag=42).pack()
        asks = f"`{code.name}`, K={code.sizes[-1]}"
    elif not options.codes:
        code = options.conv_codes[0]
        word = Control(k=options.max_k, code=code.id, half_iterations=0, tag=42).pack()
        asks = f"`{code.label}`, K={options.max_k}"
    else:
        code = options.codes[0]
        check, k = Check.CRC16 if Check.CRC16 in code.checks else Check.CRC24A, code.sizes[-1]
        word = Control(k=k, code=code.id, half_iterations=16, check=check, tag=42).pack()
        asks = f"`{code.name}`, K={k}, up to 8 iterations, a stop on {check.name}"
    yield paragraph(f"For example, `64'h{word:019_X}` asks for {asks} and the tag 42.")


def status(options: Options) -> Iterator[str]:
    meanings = {
        "half_iterations": "the one that the decisions come from; 0 after an error",
        "error": ", ".join(f"{error.value} {_ERRORS[error]}" for error in Error),
        "check_met": "the decisions meet the check; 0 if there is none",
        "tag": "the control word's",
    }
    if not options.codes:
        meanings |= dict.fromkeys(("half_iterations", "check_met"), "0")
    yield heading("Status word")
    yield _word(STATUS_WORD, status_fields(options), meanings, "ignore them")
    if options.inline:
        yield paragraph(
            "A block in error is consumed up to its `tlast`, and gives one zero beat and its "
            "status. The next is not affected."
        )
        return
    yield paragraph(
        "Its `tlast` is always 1. A block in error is consumed up to its `tlast`, and its packet "
        f"is one zero {'beat' if options.top == 'siso' else 'byte'}. The next is not affected."
    )


def _word(
    layout: data.StructLayout,
    used: Mapping[str, data.Field],
    meanings: Mapping[str, str],
    reserved: str,
) -> str:
    def row(name: str, field: data.Field) -> tuple[str, str, str]:
        top = field.offset + field.width - 1
        bits = f"{top}:{field.offset}" if field.width > 1 else str(top)
        return (bits, name, meanings[name]) if name in used else (bits, "reserved", reserved)

    return table(("bits", "field", "meaning"), (row(str(name), field) for name, field in layout))
