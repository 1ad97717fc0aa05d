"""A block that goes into a core, and the result that comes out."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from turbogen.spec.codes.code import Code
from turbogen.spec.codes.conv import MEMORY, ConvCode, final_columns
from turbogen.spec.cores.framing import STATUS_BYTES, control_bytes, header_beats, header_bytes
from turbogen.spec.cores.ports import Stream, streams
from turbogen.spec.options.options import Options
from turbogen.spec.words import Status


@dataclass(frozen=True)
class Block:
    """A control word and its packet. A bench fills the last beat's spare bytes with garbage.

    With inline framing, `header_only` ends the packet after so many beats of its header.
    `soft_buffer` is the HARQ packet of a block that asks to combine.
    """

    control: Any  # a `Control`, or a stand-alone SISO's `SisoControl`
    packet: bytes = field(repr=False)
    header_only: int = 0
    soft_buffer: bytes = field(default=b"", repr=False)

    def __post_init__(self) -> None:
        if not self.packet:
            raise ValueError("a packet holds at least one byte")

    def with_control(self, **fields: int) -> "Block":
        return replace(self, control=replace(self.control, **fields))


class Stamps(NamedTuple):
    """The clocks, counted from reset, on which a block's soft values and bits crossed the ports."""

    first_in: int
    last_in: int
    first_out: int
    last_out: int


@dataclass(frozen=True)
class Result:
    """A block's packet and status, and any a-posteriori values and kept soft buffer.

    Results are equal whenever they came.
    """

    message: bytes
    status: Status
    stamps: Stamps | None = field(default=None, compare=False)
    soft: bytes = b""
    soft_buffer: bytes = b""


def has_packet(options: Options, block: Block, stream: Stream) -> bool:
    """Whether the block has a packet on this stream. Half a header asks for none."""
    whole = block.header_only in (0, header_beats(options))
    return not stream.asked_by or (whole and bool(getattr(block.control, stream.asked_by)))


def input_packets(options: Options, block: Block) -> list[bytes]:
    """For each input stream, a packet, or no bytes if the block has none there.

    A header's spare bytes are ones, which must be ignored.
    """
    word = block.control.pack().to_bytes(control_bytes(options), "little")
    packets = [word, block.packet]
    if options.inline:
        header = word.ljust(header_bytes(options), b"\xff")
        cut = block.header_only * options.llr_bytes
        packets = [header[:cut] if cut else header + block.packet]
    for stream in streams(options):
        if stream.is_input and stream.asked_by:
            asked = has_packet(options, block, stream)
            if asked and not block.soft_buffer:
                raise ValueError("a block that asks to combine needs a soft_buffer")
            packets.append(block.soft_buffer if asked else b"")
    return packets


def read_result(options: Options, packets: Sequence[bytes], stamps: Stamps | None = None) -> Result:
    """The result in a packet from each output stream."""
    if options.inline:
        packets = (packets[0][:-STATUS_BYTES], packets[0][-STATUS_BYTES:], *packets[1:])
    message, word, *further = packets
    kept = further.pop() if options.harq else b""
    status = Status.unpack(int.from_bytes(word, "little"))
    return Result(message, status, stamps, b"".join(further), kept)


def pass_clocks(options: Options, k: int, code: Code | None = None) -> int:
    """An estimate of a half-iteration's clocks: a segment, two windows, and the pipelines.

    For conv, it is of the whole block's: the steps, and the last trace-back.
    """
    if isinstance(code, ConvCode):
        step = 19 if options.ram == "single-port" else 16
        return step * (k + MEMORY) + 5 * final_columns(k) + 40
    steps = options.phases * options.cut(k, code).segment + 2 * options.bip * (options.window or 0)
    rows = steps // options.pt
    return 2 * rows + 60 if code and not code.contention_free else rows + 30
