"""The generator's options, in groups. The flags, the config file and the docs derive from them.

They stand in the order in which they are resolved: a default may depend on any option above it.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, fields
from types import UnionType
from typing import Any, get_args

from turbogen.spec.codes import ccsds
from turbogen.spec.codes.catalogue import CODES
from turbogen.spec.codes.polynomials import DEFAULT_POLYNOMIALS

STREAM_BYTES = (1, 2, 4, 8, 16, 32, 64, 128)
DELAYS = range(1, 17)
SMALLEST_TABLE = 40
_SEQUENCES: dict[Any, Any] = {tuple[str, ...]: tuple, tuple[int, ...]: list}


@dataclass(frozen=True)
class Option:
    """One option. `default` is None where it is derived from the others.

    The `kind` tuple is a choice of several values, and list is a table of indices. An `optional`
    one may be None in any kind of core.
    """

    kind: type
    default: Any
    choices: Collection[Any] | None
    help: str
    optional: bool

    @property
    def values(self) -> Sequence[Any] | None:
        return self.choices if isinstance(self.choices, Sequence | None) else tuple(self.choices)


def _option(default: Any, choices: Collection[Any] | None, help: str) -> Any:
    """The field's annotation gives the option's kind, and whether it is optional."""
    return field(metadata={"default": default, "choices": choices, "help": help})


def _switch(default: bool, help: str) -> Any:
    return _option(default, (default, not default), help)


@dataclass(frozen=True, kw_only=True)
class CoreOptions:
    top: str = _option(
        "decoder",
        ("decoder", "siso", "encoder"),
        "A turbo decoder, its soft-in, soft-out MAP core alone, or the matching encoder.",
    )
    name: str = _option("turbo_decoder", None, "Top module, and prefix of every other module.")


@dataclass(frozen=True, kw_only=True)
class CodeOptions:
    code: tuple[str, ...] = _option(
        ("lte", "ibp"), CODES, "The core's codes, chosen block by block."
    )
    ibp_subblock: int | None = _option(
        256, (256, 128), "Sub-block length L of the ibp code, whose sizes are L, 2L … 4096."
    )
    rates: tuple[str, ...] | None = _option(
        ccsds.RATES,
        ccsds.RATES,
        "Rates of the code ccsds. The port takes the order of the highest that holds them all.",
    )
    polynomials: str | None = _option(
        DEFAULT_POLYNOMIALS, None, "Feedback and parity of the code custom, in octal."
    )
    interleaver: tuple[int, ...] | None = _option(
        None, None, "The table of the code custom: step i reads message bit pi[i]."
    )
    termination: str | None = _option(
        "tail-biting", ("tail-biting", "tail"), "How the encoders of the code custom end."
    )
    max_k: int = _option(
        None,
        range(SMALLEST_TABLE, 1 << 16),
        "Largest block, which sizes the memories. Default: the turbo codes' largest, "
        "and for conv alone 20730.",
    )


@dataclass(frozen=True, kw_only=True)
class ParallelismOptions:
    ps: int = _option(16, (1, 2, 4, 8, 16, 32, 64), "SISO decoders. A block may use fewer.")
    pt: int = _option(4, (1, 2, 4), "Trellis steps a clock in each SISO: radix 2, 4 or 16.")
    schedule: str = _option(
        "window",
        ("window", "xmap"),
        "Order of the recursions: beta follows alpha through each window, or crosses it (xmap).",
    )
    acs: str = _option(
        None,
        ("two-stage", "direct", "relocated"),
        "Form of the add-compare-select. Default: two-stage, and for --pt 1 direct.",
    )
    bip: int = _option(
        1,
        (1, 2, 3, 4),
        "Block-interleaved pipelining: registers in the ACS loop, in which as many recursions "
        "take turns.",
    )
    bip_turns: str = _option(
        "pieces",
        ("pieces", "blocks"),
        "What takes those turns: pieces of one block, or two blocks. Blocks are cut half as often, "
        "which helps short ones and high rates, and twice as many are in memory.",
    )
    interlace: bool = _switch(True, "Decode twice the blocks at once, in each other's idle clocks.")
    prefetch: bool = _switch(True, "Load the next block while the others decode.")


@dataclass(frozen=True, kw_only=True)
class AlgorithmOptions:
    llr_bits: int = _option(6, range(3, 9), "Width of a channel value.")
    ext_bits: int = _option(7, range(3, 13), "Width of an extrinsic value.")
    kernel: str = _option(
        "max-log",
        ("max-log", "log-map"),
        "How two metrics are merged: max, or max* with a correction table.",
    )
    boundary: str = _option(
        "both",
        ("both", "nii", "warmup"),
        "Beta starts from the last iteration's metrics (nii), from a warm-up run (warmup), "
        "or from a warm-up that starts from those metrics (both).",
    )
    window: int | None = _option(
        None,
        range(4, 1025),
        "Trellis steps in a window. Default: 48 with --boundary both, else 96; for xmap the whole "
        "piece; for the SISO alone 32.",
    )
    min_piece: int = _option(
        None,
        range(16, 1025),
        "A block uses fewer SISOs where a piece would have fewer trellis steps than this. Short "
        "pieces fail at high code rates. Default: 72, and for the code custom 20.",
    )
    ext_ramp: bool = _switch(
        False,
        "Scale max-log's extrinsic values by 5/8, 6/8 and then 7/8, instead of 6/8 throughout.",
    )
    sum_max: int | None = _option(
        None,
        range(3, 1 << 11),
        "Limit of a systematic value with its a-priori value added. A lower one narrows the path "
        "metrics. Default: none.",
    )
    stable_min: int = _option(
        None,
        (0, 2, 4, 8, 16, 32, 64, 128),
        "The least a-posteriori magnitude at which the stop `stable` trusts unchanged decisions; "
        "0 trusts any. Default: a channel value's full scale.",
    )


@dataclass(frozen=True, kw_only=True)
class ExchangeOptions:
    delay: int | None = _option(
        None,
        DELAYS,
        "D, the clocks over which the FIS permutes the values of the code custom. "
        "Default: the least that realises the table.",
    )
    dbcf_banks: int | None = _option(
        None, (1, 2, 4), "Banks behind the DBCF, for each lane. Default: 2, and for xmap 1."
    )
    dbcf_select: int | None = _option(
        None,
        range(1, 5),
        "S, the most values that a DBCF bank accepts in a clock, each from its own butterfly. "
        "Default: 2, and for xmap without --interlace 3.",
    )
    dbcf_fifo: int | None = _option(
        None,
        range(65),
        "Values that may wait in one of a lane's FIFOs before the SISOs stall. "
        "Default: 8, and for xmap with --interlace 24.",
    )
    dbcf_buffer: int | None = _option(
        None,
        range(129),
        "Places that a DBCF bank's S queues have in all, beyond two each. "
        "Default: 4 for each of S beyond the first.",
    )


@dataclass(frozen=True, kw_only=True)
class MappingOptions:
    """They tune the mapping to a device, and change no decoded bit."""

    ram: str = _option(
        "dual-port",
        ("dual-port", "single-port"),
        "Ports of the large memories. With one, the SISO runs at half the clock's rate.",
    )
    ram_registers: int = _option(
        1,
        (1, 2),
        "Registers behind the RAMs that feed the SISOs. A second helps the clock on an FPGA that "
        "is full, or where a memory spans several RAM blocks.",
    )
    pack_rams: bool = _switch(
        False,
        "Let SISOs share the RAMs of narrow values. It saves RAM blocks, lengthens wires, and "
        "needs RAMs with a write enable for each byte.",
    )
    lut_compare: bool = _switch(
        False,
        "A SISO compares metrics in plain LUTs, with no carry chain. That takes more flip-flops, "
        "and suits a full ECP5.",
    )


@dataclass(frozen=True, kw_only=True)
class PortOptions:
    llr_bytes: int = _option(
        None, STREAM_BYTES, "Width of the soft-value stream. Default: enough to keep up."
    )
    bits_bytes: int = _option(
        None, STREAM_BYTES, "Width of the message stream. Default: enough to keep up."
    )
    soft_output: bool = _switch(
        False, "A further stream, with each message bit's a-posteriori value."
    )
    framing: str = _option(
        "separate",
        ("separate", "inline"),
        "Control and status words on streams of their own, or as each packet's header and trailer.",
    )
    rate_matching: bool = _switch(
        False, "Take an LTE code block's values as they were sent, and undo the rate matching."
    )
    harq: bool = _switch(
        False, "Two further streams, on which HARQ's soft buffers leave the core and return."
    )


def _declared(group: type) -> dict[str, Option]:
    options = {}
    for each in fields(group):
        optional = isinstance(each.type, UnionType)
        kind = get_args(each.type)[0] if optional else each.type
        options[each.name] = Option(_SEQUENCES.get(kind, kind), optional=optional, **each.metadata)
    return options


GROUPS = {
    "Core": _declared(CoreOptions),
    "Codes": _declared(CodeOptions),
    "Parallelism": _declared(ParallelismOptions),
    "Algorithm": _declared(AlgorithmOptions),
    "Exchange": _declared(ExchangeOptions),
    "Mapping to a device": _declared(MappingOptions),
    "Ports": _declared(PortOptions),
}
OPTIONS = {name: option for group in GROUPS.values() for name, option in group.items()}
DBCF_OPTIONS = tuple(name for name in OPTIONS if name.startswith("dbcf_"))
