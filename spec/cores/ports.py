"""A core's streams and control word, from which the datasheet, bench and header are written."""

from collections.abc import Iterator
from typing import NamedTuple

from amaranth.lib import data

from turbogen.spec.cores.encoder import ENCODER_CONTROL_WORD
from turbogen.spec.cores.siso import SISO_CONTROL_WORD, step_bytes
from turbogen.spec.options.options import Options
from turbogen.spec.words import CONTROL_WORD, STATUS_WORD


class Stream(NamedTuple):
    """An AXI4-Stream port. `width` is in bytes."""

    name: str
    width: int
    carries: str
    last: bool = True
    keep: bool = False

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


def streams(options: Options) -> tuple[Stream, ...]:
    """In the order of control words, soft values, results, status words and any soft results."""
    if options.inline:
        return (
            Stream("s_axis_llr", options.llr_bytes, "a block's control word and soft values"),
            Stream("m_axis_bits", options.bits_bytes, "its bits and status word", keep=True),
        )
    if options.top == "siso":
        width = step_bytes(options)
        packets = (
            Stream("s_axis_llr", width, "soft values, a trellis step a beat"),
            Stream("m_axis_ext", width, "their extrinsic values, in the same order"),
        )
    elif options.top == "encoder":
        packets = (
            Stream("s_axis_bits", options.bits_bytes, "a packet of message bits a block"),
            Stream("m_axis_code", options.bits_bytes, "a packet of code bits a block", keep=True),
        )
    else:
        packets = (
            Stream("s_axis_llr", options.llr_bytes, "a packet of soft values a block"),
            Stream("m_axis_bits", options.bits_bytes, "a packet of bits a block", keep=True),
        )
    soft = Stream("m_axis_soft", options.soft_bytes or 0, "a-posteriori values", keep=True)
    return (
        Stream("s_axis_ctrl", control_word(options).size // 8, "a control word a block", False),
        *packets,
        Stream("m_axis_status", STATUS_WORD.size // 8, "a status word a block"),
        *([soft] if options.soft_output else []),
    )


def control_word(options: Options) -> data.StructLayout:
    if options.top == "encoder":
        return ENCODER_CONTROL_WORD
    return SISO_CONTROL_WORD if options.top == "siso" else CONTROL_WORD


def control_fields(options: Options) -> dict[str, data.Field]:
    """The fields that a user sets. The other bits must be zero."""
    return {str(name): field for name, field in control_word(options) if name != "reserved"}


def status_fields(options: Options) -> dict[str, data.Field]:
    """The fields that this core reports."""
    unused = {"reserved", *(("half_iterations", "check_met") if options.top != "decoder" else ())}
    return {str(name): field for name, field in STATUS_WORD if name not in unused}
