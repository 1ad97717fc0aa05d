"""A core's AXI4-Stream ports and the fields of its words, from the record of its kind."""

from amaranth.lib import data

from turbogen.spec.cores.kinds import Stream, core_kind
from turbogen.spec.options.options import Options
from turbogen.spec.words import STATUS_WORD

__all__ = ["Stream", "control_fields", "control_word", "status_fields", "streams"]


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
    return core_kind(options).control_word


def control_fields(options: Options) -> dict[str, data.Field]:
    """The fields that a user sets. The other bits must be zero."""
    return {str(name): field for name, field in control_word(options) if name != "reserved"}


def status_fields(options: Options) -> dict[str, data.Field]:
    """The fields that this core reports."""
    return {name: STATUS_WORD[name] for name in core_kind(options).status_fields}
