"""``turbogen decode``: soft values to message bits."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path

import click
import numpy as np
from click.core import ParameterSource
from tqdm import tqdm

from turbogen.gen.commands.flags.block import core_files, decoding_flags, engine_option, file_flags
from turbogen.gen.commands.flags.link import LinkFlags, frames_of, link_flags, link_of
from turbogen.gen.commands.reports.misreading import accept_reading
from turbogen.gen.commands.reports.report import counted, json_option, warn
from turbogen.gen.commands.reports.statuses import Statuses
from turbogen.gen.files.blocks.layout import BlockShape
from turbogen.gen.files.blocks.reader import BlockReader, block_reader, open_matrix
from turbogen.gen.files.blocks.writer import block_writer
from turbogen.gen.files.forms import BITS, SOFT, STANDARD_INPUT
from turbogen.gen.files.input import input_name
from turbogen.gen.files.output import require_distinct
from turbogen.gen.link.capture import Capture
from turbogen.gen.link.engines import Receiver
from turbogen.gen.link.links import block_link
from turbogen.gen.link.readings import Reading, find_reading, has_complements, sample_messages
from turbogen.gen.link.requests import checked_floats, stop_check
from turbogen.sim.link.sync_frames import SyncFrames
from turbogen.sim.link.transport import Link
from turbogen.sim.model.decoder import batch_blocks
from turbogen.sim.types import Floats
from turbogen.spec.codes.conv import ConvCode
from turbogen.spec.cores.manifest import load_core
from turbogen.spec.errors import JobError, RequestError
from turbogen.spec.words import Check


@click.command()
@click.argument("folder", metavar="CORE", type=Path)
@click.argument("soft", type=Path, nargs=-1, required=True)
@link_flags
@file_flags
@click.option(
    "--soft-out",
    type=Path,
    metavar="FILE",
    help="Also write each message bit's a-posteriori value, in the form of FILE's extension. "
    "Positive or zero means 1. The core needs --soft-output.",
)
@decoding_flags
@click.option("--strict", is_flag=True, help="Exit with 1 if any block fails its check.")
@click.option(
    "--scale",
    type=float,
    metavar="X",
    help="Multiply the values by X; 1 passes integers as they are. "
    "Default: each block gets the scale at which it decodes, whatever the unit.",
)
@click.option(
    "--shift",
    type=int,
    metavar="N",
    help="For a core with --rate-matching: it divides the combined values by 2^N, 0 to 3. "
    "Default: 0 with --scale, or if no values are added; else what a byte has room for.",
)
@click.option(
    "--positive-is",
    type=click.Choice(["1", "0"]),
    default="1",
    help="The bit that a positive value stands for. Default: 1, or 0 if only that decodes.",
)
@engine_option("The bit-exact model, or the core's Verilog in a simulator.")
@json_option
def command(
    *,
    folder: Path,
    soft: tuple[Path, ...],
    sending: LinkFlags,
    out: Path,
    form: str | None,
    layout: str | None,
    out_form: str | None,
    soft_out: Path | None,
    iterations: float | None,
    stop: str,
    strict: bool,
    scale: float | None,
    shift: int | None,
    positive_is: str,
    engine: str,
    as_json: bool,
) -> None:
    """Decode the soft values in SOFT with the core in CORE.

    SOFT is raw (.i8, .i16, .f32, .f64), .npy or text (.txt, .csv, .tsv), or - for standard input.
    OUT gets every block's message bits (.bin, .u8, .npy, .hex or text), and each block's status is
    printed.

    With --tbs, the messages are LTE transport blocks, which stop on their own CRCs. To combine
    transmissions (HARQ), list their versions, as in --rv 0,2, and give a SOFT for each; or give one
    that holds each block's transmissions end to end. A core with --rate-matching is sent
    the values as they were received, and with --harq combines the transmissions itself.

    With --sync, SOFT is a CCSDS pass. Its frames are found by their markers, in either polarity and
    across slips and gaps, and --stop is crc16 unless it is given.
    """
    core = load_core(folder)
    link = link_of(sending, core.options)
    check, sync = stop_check(stop), sending["sync"]
    frames = frames_of(sending, link)
    given = Reading(link.lengths, negated=positive_is == "0", randomiser=frames.randomiser)
    if sync and _is_given("positive_is"):
        raise RequestError("--positive-is cannot go with --sync: each marker tells the polarity")
    if sync and not _is_given("stop"):
        stop, check = "crc16", Check.CRC16
    if link.segmentation:
        if _is_given("stop"):
            raise RequestError("--stop cannot go with --tbs: each code block stops on its own CRC")
        stop, check = "crc24a", link.own_check
    receiver = Receiver(core, link, iterations, check, scale, engine, shift)
    if strict and check == Check.NONE:
        raise RequestError("--strict needs a check to be strict about; give --stop")
    if soft_out and not core.options.soft_output:
        raise RequestError(f"--soft-out needs a core with --soft-output, and {folder} has none")
    require_distinct([out, soft_out], [*soft, *core_files(core)])
    forms = [SOFT.form_of(path, form, "--format") for path in soft]
    out_form = BITS.form_of(out, out_form, "--out-format")
    size = link.limit_batch(batch_blocks(core.options, link.blocks[-1].k))
    soft_form = SOFT.form_of(soft_out) if soft_out else ""

    capture, middle = None, 0
    unsigned: set[str] = set()  # the files in which no value has been negative yet
    rows: Callable[[int, int], Floats]
    with ExitStack() as stack:
        if sync:
            capture = stack.enter_context(_open_capture(frames, soft, forms[0], layout))
            blocks, rows = len(capture), capture.rows
        else:
            opened = partial(
                block_reader,
                layout=layout,
                others=partial(_other_shapes, sending, link),
                may_be_positive=given.negated or has_complements(link),
                warn=warn,
            )
            readers = [
                stack.enter_context(opened(path, own, SOFT, shape))
                for path, own, shape in zip(soft, forms, _shapes(sending, link, soft), strict=True)
            ]
            blocks, middle = _count_blocks(readers), readers[0].range.middle
            unsigned = {reader.origin for reader in readers if not reader.range.middle}
            rows = partial(_rows, readers, unsigned)
        sample = sample_messages(link, rows, blocks)
        reading = find_reading(
            core.options, link, sample, given, check, planar=layout == "planar", synchronised=sync
        )
        if reading != given:
            origins = [input_name(path) for path in soft]
            accept_reading(reading, given, _reading_flags(), origins, forms[0], middle)
        statuses = Statuses(link, stop, capture)
        write = stack.enter_context(block_writer(out, out_form, blocks))
        write_soft = soft_out and stack.enter_context(block_writer(soft_out, soft_form, blocks))
        progress = stack.enter_context(
            tqdm(total=blocks, unit="block", disable=None, leave=False, delay=1)
        )
        for first in range(0, blocks, size):
            decoded = receiver.decode(reading.apply(rows(first, min(first + size, blocks))))
            write(decoded.bits)
            if write_soft and decoded.soft is not None:
                write_soft(decoded.soft)
            statuses.add(decoded)
            progress.update(len(decoded.bits))
        for origin in () if reading.middles else sorted(unsigned):
            warn(
                f"{origin} holds no negative value; "
                "soft values are signed, and 0 means no information"
            )

    total = counted(blocks, statuses.noun)
    if as_json:
        statuses.print_json()
    else:
        statuses.print_text()
        click.echo(f"Wrote {out}: {total} of {link.code.name} {link.size_name}")
        if soft_out:
            click.echo(f"Wrote {soft_out}: their a-posteriori values")
    if strict and (failed := statuses.passed.count(False)):
        raise JobError(f"{failed} of {total} failed {'' if link.segmentation else '--stop '}{stop}")


def _is_given(name: str) -> bool:
    return click.get_current_context().get_parameter_source(name) != ParameterSource.DEFAULT


def _reading_flags() -> dict[str, object]:
    """Those that the user gave, with their values."""
    given = click.get_current_context().params
    names = filter(_is_given, ("positive_is", "layout", "randomiser", "sync"))
    return {f"--{name.replace('_', '-')}": given[name] for name in names}


def _count_blocks(readers: Sequence[BlockReader]) -> int:
    """The blocks in each file. All must have as many, and some file must hold more than zeros."""
    first, *others = readers
    for other in others:
        if other.blocks != first.blocks:
            raise RequestError(
                f"{first.origin} holds {counted(first.blocks, 'block')} and {other.origin} "
                f"{other.blocks}; each transmission must hold every block, if only as zeros"
            )
    if all(reader.range.blank for reader in readers):
        raise RequestError(
            f"{first.origin} is (nearly) all 0, which may be bits or erased soft "
            "values; give bits as .bin, and soft values as .i8 or .f32"
        )
    return first.blocks


def _rows(readers: Sequence[BlockReader], unsigned: set[str], first: int, stop: int) -> Floats:
    """Each holds a message's transmissions end to end. Signed files are taken off `unsigned`."""
    parts = []
    for reader in readers:
        parts.append(checked_floats(reader.rows(first, stop), reader.origin, first))
        if (parts[-1] < 0).any():
            unsigned.discard(reader.origin)
    return np.hstack(parts)


def _shapes(sending: LinkFlags, link: Link, paths: Sequence[Path]) -> list[BlockShape]:
    """What each file holds of a message."""
    lengths = link.lengths
    name = f"a block of {link.size_name}" + (", as sent," if sending["e"] or sending["g"] else "")
    if len(paths) == 1:
        return [BlockShape(name, sum(lengths), link.streams)]
    if len(paths) != len(lengths):
        raise RequestError(
            f"there are {len(paths)} files for {counted(len(lengths), 'transmission')}; "
            "for HARQ, list each file's version, as in --rv 0,2"
        )
    if paths.count(STANDARD_INPUT) > 1:
        raise RequestError("standard input can be read only once; name the other files")
    return [BlockShape(name, length) for length in lengths]


def _other_shapes(sending: LinkFlags, link: Link) -> Iterator[tuple[int, BlockShape]]:
    """Each K, and the block that is sent of it, where that depends on K."""
    if sending["tbs"] is None and sending["e"] is None:
        for k in link.code.sizes:
            if isinstance(link.code, ConvCode):  # it has too many sizes to plan each
                length = link.code.length(k)
            else:
                length = sum(block_link(link.code, k, {"rate": sending["rate"]}).lengths)
            yield k, BlockShape("", length, link.streams)


@contextmanager
def _open_capture(
    frames: SyncFrames, paths: Sequence[Path], form: str, layout: str | None
) -> Iterator[Capture]:
    """A file's values are taken row after row, unless `layout` is ``columns``."""
    if len(paths) > 1:
        raise RequestError(f"--sync reads one capture, not {len(paths)}; join the files")
    if layout not in (None, "flat", "rows", "columns"):
        raise RequestError(f"--layout {layout} cannot go with --sync; give flat, rows or columns")
    origin = input_name(paths[0])
    with open_matrix(paths[0], form, warn) as matrix:
        if layout == "columns":
            matrix = matrix.transposed()
        if matrix.size < frames.period:
            raise RequestError(
                f"{origin} holds {matrix.size} values, and one frame has {frames.period}"
            )
        capture = Capture(frames, matrix.values, matrix.size, origin)
        if not capture:
            other = "" if matrix.is_flat or layout else ", or give --layout columns"
            raise RequestError(
                f"{origin} holds no whole frame behind the sync marker of rate {frames.rate}; "
                f"check --rate, and that it has one signed value a bit{other}"
            )
        if doubt := capture.doubt_size():
            warn(doubt)
        yield capture
