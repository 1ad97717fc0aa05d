"""A block that goes into a core, and the result that comes out."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from turbogen.spec.codes.code import Code
from turbogen.spec.codes.conv import MEMORY, ConvCode, final_columns
from turbogen.spec.cores.framing import CONTROL_BYTES, STATUS_BYTES, header_bytes
from turbogen.spec.options.options import Options
from turbogen.spec.words import Status


@dataclass(frozen=True)
class Block:
    """A control word and its packet. A bench fills the last beat's spare bytes with garbage.

    With inline framing, `header_only` ends the packet after so many beats of its header.
    """

    control: Any  # a `Control`, or a stand-alone SISO's `SisoControl`
    packet: bytes = field(repr=False)
    header_only: int = 0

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
    """A block's packet, status and any a-posteriori values, equal whenever they came."""

    message: bytes
    status: Status
    stamps: Stamps | None = field(default=None, compare=False)
    soft: bytes = b""


def input_packets(options: Options, block: Block) -> list[bytes]:
    """A packet for each input stream. A header's spare bytes are ones, which must be ignored."""
    word = block.control.pack().to_bytes(CONTROL_BYTES, "little")
    if not options.inline:
        return [word, block.packet]
    header = word.ljust(header_bytes(options), b"\xff")
    if block.header_only:
        return [header[: block.header_only * options.llr_bytes]]
    return [header + block.packet]


def read_result(options: Options, packets: Sequence[bytes], stamps: Stamps | None = None) -> Result:
    """The result in a packet from each output stream."""
    if options.inline:
        packets = (packets[0][:-STATUS_BYTES], packets[0][-STATUS_BYTES:])
    message, word, *soft = packets
    return Result(message, Status.unpack(int.from_bytes(word, "little")), stamps, b"".join(soft))


def pass_clocks(options: Options, k: int, code: Code | None = None) -> int:
    """An estimate of a half-iteration's clocks: a segment, two windows, and the pipelines.

    For conv, it is of the whole block's: the steps, and the last trace-back.
    """
    if isinstance(code, ConvCode):
        step = 19 if options.ram == "single-port" else 16
        return step * (k + MEMORY) + 5 * final_columns(k) + 40
    rows = (options.cut(k, code).segment + 2 * options.bip * (options.window or 0)) // options.pt
    return 2 * rows + 60 if code and not code.contention_free else rows + 30
