"""A core's AXI4-Stream ports, words and entries in the manifest: a record for each kind of core.

A new port goes into its kind's `data_streams`. The datasheet's table of ports, the C header's
widths and the self-test's wiring follow from there.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from amaranth.lib import data

from turbogen.spec.cores.encoder import ENCODER_CONTROL_WORD
from turbogen.spec.cores.rate_matching import RATE_MATCHING_CONTROL_WORD, harq_bytes
from turbogen.spec.cores.siso import SISO_CONTROL_WORD, SMALLEST_K, step_bytes
from turbogen.spec.options.options import Options
from turbogen.spec.words import CONTROL_WORD, STATUS_WORD, Error


class Stream(NamedTuple):
    """An AXI4-Stream port. `width` is in bytes; `last` and `keep` give it tlast and tkeep."""

    name: str
    width: int
    carries: str
    last: bool = True
    keep: bool = False
    asked_by: str = ""  # if not every block has a packet here: the control word's bit for that

    @property
    def is_input(self) -> bool:
        return self.name.startswith("s_")

    def signals(self) -> Iterator[tuple[str, int]]:
        """Each signal's suffix and bits."""
        yield "tdata", 8 * self.width
        if self.keep:
            yield "tkeep", self.width
        if self.last:
            yield "tlast", 1
        yield from (("tvalid", 1), ("tready", 1))


@dataclass(frozen=True, kw_only=True)
class CoreKind:
    """The interface of a kind of core. `spec.options.kinds` says which options it has."""

    title: str
    data_streams: Callable[[Options], Iterator[Stream]]  # all but the control and status streams
    control_word: data.StructLayout
    status_fields: tuple[str, ...]  # those of the status word that it reports
    manifest: Callable[[Options], dict[str, Any]]  # what it adds to core.json


def _decoder_streams(options: Options) -> Iterator[Stream]:
    values = "soft values, as they were sent" if options.rate_matching else "soft values"
    yield Stream("s_axis_llr", options.llr_bytes, f"a packet of {values}")
    yield Stream("m_axis_bits", options.bits_bytes, "a packet of message bits", keep=True)
    if options.soft_bytes:
        yield Stream("m_axis_soft", options.soft_bytes, "a-posteriori values", keep=True)
    if width := harq_bytes(options):
        yield Stream("s_axis_harq", width, "a soft buffer to start from", asked_by="combine")
        yield Stream("m_axis_harq", width, "the combined soft buffer", asked_by="keep")


def _decoder_manifest(options: Options) -> dict[str, Any]:
    codes: dict[str, Any] = {}
    for code in options.codes:
        sisos = {str(k): options.cut(k, code).segments for k in code.sizes}
        codes[code.name] = {"id": code.id, "sisos": sisos}
    if options.conv_codes:
        ids = {f"1/{code.step_values}": code.id for code in options.conv_codes}
        codes["conv"] = {"ids": ids, "min_k": 1, "max_k": options.max_k}
    return {"codes": codes}


def _siso_streams(options: Options) -> Iterator[Stream]:
    yield Stream("s_axis_llr", step_bytes(options), "soft values, one trellis step per beat")
    yield Stream("m_axis_ext", step_bytes(options), "their extrinsic values, in the same order")


def _siso_manifest(options: Options) -> dict[str, Any]:
    return {"codes": {}, "min_k": SMALLEST_K, "step_bytes": step_bytes(options)}


def _encoder_streams(options: Options) -> Iterator[Stream]:
    yield Stream("s_axis_bits", options.bits_bytes, "a packet of message bits")
    yield Stream("m_axis_code", options.bits_bytes, "a packet of code bits", keep=True)


def _encoder_manifest(options: Options) -> dict[str, Any]:
    return {"codes": {code.name: {"id": code.id, "sizes": code.sizes} for code in options.codes}}


_TURBO = CoreKind(
    title="{algorithms} decoder for {codes}",
    data_streams=_decoder_streams,
    control_word=CONTROL_WORD,
    status_fields=("half_iterations", "error", "check_met", "tag"),
    manifest=_decoder_manifest,
)

# By `options.kind.name`.
CORE_KINDS = {
    "turbo": _TURBO,
    "viterbi": replace(_TURBO, title="Viterbi decoder for {codes}"),
    "siso": CoreKind(
        title="soft-in, soft-out MAP core",
        data_streams=_siso_streams,
        control_word=SISO_CONTROL_WORD,
        status_fields=("error", "tag"),
        manifest=_siso_manifest,
    ),
    "encoder": CoreKind(
        title="turbo encoder for {codes}",
        data_streams=_encoder_streams,
        control_word=ENCODER_CONTROL_WORD,
        status_fields=("error", "tag"),
        manifest=_encoder_manifest,
    ),
}


def core_kind(options: Options) -> CoreKind:
    return CORE_KINDS[options.kind.name]


def streams(options: Options) -> tuple[Stream, ...]:
    """In order: control, the block in, its result out, status, and any further data stream."""
    block, result, *further = core_kind(options).data_streams(options)
    if options.inline:
        block = block._replace(carries=f"{block.carries}, after the control word")
        result = result._replace(carries=f"{result.carries}, then the status word")
        return block, result, *further
    control_bytes = control_word(options).size // 8
    control = Stream("s_axis_ctrl", control_bytes, "each block's control word", last=False)
    status = Stream("m_axis_status", STATUS_WORD.size // 8, "each block's status word")
    return control, block, result, status, *further


def control_word(options: Options) -> data.StructLayout:
    return RATE_MATCHING_CONTROL_WORD if options.rate_matching else core_kind(options).control_word


def control_fields(options: Options) -> dict[str, data.Field]:
    """The fields that a user sets. The other bits must be zero."""
    fields = {str(name): field for name, field in control_word(options)}
    return {name: field for name, field in fields.items() if not name.startswith("reserved")}


def control_halves(options: Options) -> tuple[dict[str, data.Field], dict[str, data.Field]]:
    """Those in bits 63:0, and any in bits 127:64 with their offsets counted from there."""
    halves: tuple[dict[str, data.Field], ...] = ({}, {})
    for name, field in control_fields(options).items():
        half, offset = divmod(field.offset, CONTROL_WORD.size)
        halves[half][name] = data.Field(field.shape, offset)
    return halves[0], halves[1]


def errors(options: Options) -> list[Error]:
    """What this core's status words can report."""
    return [error for error in Error if options.harq or error != Error.SOFT_BUFFER]


def status_fields(options: Options) -> dict[str, data.Field]:
    """The fields that this core reports."""
    return {name: STATUS_WORD[name] for name in core_kind(options).status_fields}
