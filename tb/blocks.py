"""What goes into a core, what comes out, and what should have."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from turbogen.sim.model.decoder import decode
from turbogen.spec.codes.code import Code
from turbogen.spec.codes.conv import MEMORY, ConvCode, final_columns
from turbogen.spec.cores.framing import (
    CONTROL_BYTES,
    STATUS_BYTES,
    header_beats,
    header_bytes,
    message_bytes,
)
from turbogen.spec.options.options import Options
from turbogen.spec.words import Check, Control, Error, Status


@dataclass(frozen=True)
class Block:
    """A control word and its packet. A bench fills the last beat's spare bytes with garbage.

    With inline framing, `header_only` ends the packet after so many beats of its header.
    """

    control: Control
    packet: bytes = field(repr=False)
    header_only: int = 0

    def __post_init__(self) -> None:
        if not self.packet:
            raise ValueError("a packet holds at least one byte")

    def with_control(self, **fields: int) -> "Block":
        return replace(self, control=replace(self.control, **fields))  # type: ignore[arg-type]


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


def beats(options: Options, values: int) -> int:
    return -(-values // options.llr_bytes)


def sent_packet(options: Options, block: Block) -> bytes:
    """What goes into `s_axis_llr`. The spare bytes of a header are ones, which must be ignored."""
    if not options.inline:
        return block.packet
    word = block.control.pack().to_bytes(CONTROL_BYTES, "little")
    header = word.ljust(header_bytes(options), b"\xff")
    if block.header_only:
        return header[: block.header_only * options.llr_bytes]
    return header + block.packet


def split_trailer(packet: bytes) -> tuple[bytes, Status]:
    """The message and the status in a packet with inline framing."""
    return packet[:-STATUS_BYTES], Status.unpack(int.from_bytes(packet[-STATUS_BYTES:], "little"))


def supported_code(options: Options, control: Control) -> Code | None:
    """The code that a control word names, or None if the core must refuse the word."""
    code = next((code for code in options.all_codes if code.id == control.code), None)
    if not code or control.reserved or not (control.half_iterations or isinstance(code, ConvCode)):
        return None
    sized = any(control.k in run for run in code.size_runs)
    return code if sized and control.check in code.checks else None


def expected(options: Options, blocks: Sequence[Block]) -> list[Result]:
    """What a core with these options must give: the model's answer, or an error."""
    results: dict[int, Result] = {}
    batches: dict[tuple[Code, Control], list[int]] = defaultdict(list)
    for index, block in enumerate(blocks):
        code = supported_code(options, block.control)
        error = _length_error(options, code, block) if code else Error.CONTROL
        if block.header_only:
            error = Error.EARLY_TLAST
        if code and not error:
            batches[code, replace(block.control, tag=0)].append(index)
        else:
            has_tag = block.header_only in (0, header_beats(options))
            status = Status(error=int(error), tag=block.control.tag if has_tag else 0)
            nothing = bytes(message_bytes(options, 1))
            results[index] = Result(nothing, status, soft=bytes(options.soft_output))

    for (code, control), indices in batches.items():
        length = code.length(control.k)
        # Values that a packet leaves to the bench's garbage would make the answer unknowable.
        soft = np.stack([np.frombuffer(blocks[i].packet, np.int8, length) for i in indices])
        decoded = decode(
            options,
            code,
            control.k,
            soft,
            half_iterations=control.half_iterations,
            check=Check(control.check),
            run_all=control.run_all,
        )
        for row, index in enumerate(indices):
            status = Status(
                half_iterations=int(decoded.half_iterations[row]),
                check_met=bool(decoded.check_met[row]),
                tag=blocks[index].control.tag,
            )
            values = b"" if decoded.soft is None else decoded.soft[row].tobytes()
            message = np.packbits(decoded.bits[row]).tobytes()
            message = message.ljust(message_bytes(options, control.k), b"\0")
            results[index] = Result(message, status, soft=values)
    return [results[index] for index in range(len(blocks))]


def _length_error(options: Options, code: Code, block: Block) -> int:
    sent, due = beats(options, len(block.packet)), beats(options, code.length(block.control.k))
    if sent == due:
        return Error.NONE
    return Error.EARLY_TLAST if sent < due else Error.LATE_TLAST


def first_mismatch(
    options: Options, blocks: Sequence[Block], results: Sequence[Result]
) -> str | None:
    """Name the first result that differs from what is expected, if any does."""
    pairs = zip(results, expected(options, blocks), strict=True)
    for index, (result, due) in enumerate(pairs):
        if result != due:
            differences = "; ".join(_differences(result, due))
            return f"block {index} ({_describe(options, blocks[index])}): {differences}"
    return None


def _describe(options: Options, block: Block) -> str:
    control = block.control
    named = (c.label for c in options.all_codes if c.id == control.code)
    code = next(named, f"code {control.code}")
    check = next((c.name.lower() for c in Check if c == control.check), control.check)
    return (
        f"{code}, K={control.k}, {control.half_iterations} half-iterations, check {check}"
        f"{', run all' if control.run_all else ''}, {beats(options, len(block.packet))} beats"
    )


def _differences(result: Result, due: Result) -> list[str]:
    found = [
        f"status has {name} {int(value)}, not {int(getattr(due.status, name))}"
        for name, value in vars(result.status).items()
        if value != getattr(due.status, name)
    ]
    if len(result.message) != len(due.message):
        found.append(f"{len(result.message)} bytes came, not {len(due.message)}")
    elif result.message != due.message:
        ours, theirs = (np.unpackbits(np.frombuffer(r.message, np.uint8)) for r in (result, due))
        wrong = np.flatnonzero(ours != theirs)
        found.append(f"{len(wrong)} bits differ from the model's, the first at {wrong[0]}")
    if len(result.soft) != len(due.soft):
        found.append(f"{len(result.soft)} a-posteriori values came, not {len(due.soft)}")
    elif result.soft != due.soft:
        wrong = np.flatnonzero(np.not_equal(list(result.soft), list(due.soft)))
        found.append(f"{len(wrong)} a-posteriori values differ, the first at {wrong[0]}")
    return found


def pass_clocks(options: Options, k: int, code: Code | None = None) -> int:
    """An estimate of a half-iteration's clocks: a segment, two windows, and the pipelines.

    For conv, it is of the whole block's: the steps, and the last trace-back.
    """
    if isinstance(code, ConvCode):
        step = 19 if options.ram == "single-port" else 16
        return step * (k + MEMORY) + 5 * final_columns(k) + 40
    rows = (options.cut(k, code).segment + 2 * options.bip * (options.window or 0)) // options.pt
    return 2 * rows + 60 if code and not code.contention_free else rows + 30


def count_passes(code: Code, control: Control) -> int:
    return 1 if isinstance(code, ConvCode) else control.half_iterations


def patience(options: Options, blocks: Sequence[Block]) -> int:
    """Clocks without a beat on any port, after which a core has surely hung."""
    controls = {replace(block.control, tag=0) for block in blocks}
    valid = {control: code for control in controls if (code := supported_code(options, control))}
    # Interlaced blocks wait for each other, so the longest pass and the most passes may combine.
    longest = max((pass_clocks(options, each.k, code) for each, code in valid.items()), default=0)
    most = max((count_passes(code, control) for control, code in valid.items()), default=0)
    return 6 * longest * (most + 4) + options.max_k + 1000
