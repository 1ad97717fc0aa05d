"""The flags with which encode and decode take CCSDS frames: sync markers and the randomiser."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import click

from turbogen.gen.commands.flags.decorators import together
from turbogen.gen.commands.reports.report import warn
from turbogen.gen.files.blocks.reader import open_matrix
from turbogen.gen.files.input import input_name
from turbogen.gen.link.capture import Capture, bare_frames, sync_frames
from turbogen.sim.link.sync_frames import SyncFrames
from turbogen.sim.link.transport import Link
from turbogen.spec.codes.ccsds import RANDOMISERS
from turbogen.spec.errors import RequestError

sync_flags = together(
    click.option(
        "--sync",
        is_flag=True,
        help="ccsds: a continuous capture, in which each codeword follows a sync marker.",
    ),
    click.option(
        "--randomiser",
        type=click.Choice(list(RANDOMISERS)),
        help="ccsds: the codewords' pseudo-randomiser. on has a period of 255 bits, and long of "
        "131,071. Default: on with --sync, else off.",
    ),
)


def frames_of(
    link: Link, rate: str | None, sync: bool, randomiser: str | None
) -> SyncFrames | None:
    """None where the codewords are sent as they are."""
    if sync:
        return sync_frames(link, rate, randomiser or "on")
    return None if randomiser in (None, "off") else bare_frames(link, randomiser or "off")


@contextmanager
def open_capture(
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
