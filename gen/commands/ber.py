"""``turbogen ber``: error rates of the bit-exact model."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import NamedTuple

import click
from tqdm import tqdm

from gen.commands.block_flags import (
    core_files,
    decoding_flags,
    require_ebn0,
    seed_option,
    transmission_flags,
)
from gen.commands.ranges import parse_integers, parse_numbers
from gen.commands.report import json_option, report, table
from gen.files.curves import YARDSTICK, Point, plot_form, write_csv, write_plot
from gen.files.output import replacing, require_distinct
from gen.requests import count_halves, stop_check
from sim.error_rate import ErrorCount, count_errors
from sim.transmission import Transmission, plan_transmission
from spec.errors import RequestError
from spec.manifest import Core, load_core
from spec.options import Options


class _Curve(NamedTuple):
    decoder: str
    options: Options | None  # None for the yardstick
    transmission: Transmission


@click.command()
@click.argument("folders", metavar="CORE...", type=Path, nargs=-1, required=True)
@click.option("--k", "sizes", required=True, metavar="K,...", help="Block sizes, CRC included.")
@click.option(
    "--ebn0",
    required=True,
    metavar="START:STEP:STOP",
    help="Eb/N0 in dB: an inclusive range, a number, or a comma list of those.",
)
@click.option(
    "--blocks",
    type=click.IntRange(1),
    default=1000,
    metavar="N",
    help="Blocks at each point. Default: 1000.",
)
@seed_option
@transmission_flags
@decoding_flags
@click.option(
    "--yardstick",
    is_flag=True,
    help="Also measure a floating-point, unwindowed decoder, which never stops early.",
)
@click.option("--csv", type=Path, metavar="FILE", help="Write the table as CSV.")
@click.option("--plot", type=Path, metavar="FILE", help="Draw the curves: .png, .svg or .pdf.")
@json_option
def command(
    *,
    folders: Sequence[Path],
    sizes: str,
    ebn0: str,
    blocks: int,
    seed: int | None,
    code: str | None,
    rate: str | None,
    e: int | None,
    rv: int | None,
    iterations: float,
    stop: str,
    yardstick: bool,
    csv: Path | None,
    plot: Path | None,
    as_json: bool,
) -> None:
    """Measure each CORE's frame and bit error rates, over BPSK and white Gaussian noise.

    Every core meets the same messages and noise, at its own best input level; a log-map core gets
    true LLRs. Messages carry the CRC that --stop names.
    """
    cores = [load_core(folder) for folder in dict.fromkeys(folders)]
    plan = partial(plan_transmission, rate=rate, e=e, rv=rv)
    curves = _core_curves(cores, code, parse_integers("--k", sizes), plan)
    if yardstick:
        curves += _yardstick_curves(curves)
    levels = parse_numbers("--ebn0", ebn0)
    for level in levels:
        require_ebn0(level)
    measure = partial(
        count_errors,
        blocks=blocks,
        seed=seed or 0,
        half_iterations=count_halves(iterations),
        check=stop_check(stop),
    )
    require_distinct([csv, plot], [path for core in cores for path in core_files(core)])

    # The outputs are opened first, so that a wrong path does not cost a long run.
    with ExitStack() as outputs:
        writers: list[Callable[[list[Point]], None]] = []
        if csv:
            writers.append(partial(write_csv, outputs.enter_context(replacing(csv))))
        if plot:
            form = plot_form(plot)
            writers.append(partial(write_plot, outputs.enter_context(replacing(plot)), form))
        points = _sweep(curves, levels, blocks, measure)
        for write in writers:
            write(points)
    report(as_json, {"points": [point._asdict() for point in points]}, _table(points))


def _core_curves(
    cores: Sequence[Core], code: str | None, sizes: Sequence[int], plan: Callable[..., Transmission]
) -> list[_Curve]:
    curves = []
    for core in cores:
        try:
            chosen = core.options.find_code(code)
            curves += [_Curve(str(core.folder), core.options, plan(chosen, k)) for k in sizes]
        except RequestError as error:
            raise RequestError(f"{core.folder}: {error}") from None
    return curves


def _yardstick_curves(curves: Sequence[_Curve]) -> list[_Curve]:
    """One for each code and size. Cores may differ in a code's interleaver."""
    firsts: dict[object, _Curve] = {}
    for curve in curves:
        firsts.setdefault((curve.transmission.code.interleaver, curve.transmission.k), curve)
    alike = len({curve.transmission.code.interleaver for curve in curves}) == 1
    return [
        _Curve(YARDSTICK if alike else f"{YARDSTICK} for {curve.decoder}", None, curve.transmission)
        for curve in firsts.values()
    ]


def _sweep(
    curves: Sequence[_Curve],
    levels: Sequence[float],
    blocks: int,
    measure: Callable[..., ErrorCount],
) -> list[Point]:
    points = []
    total = len(curves) * len(levels) * blocks
    with tqdm(total=total, unit="block", disable=None, leave=False) as progress:
        for decoder, options, sent in curves:
            for level in levels:
                progress.set_description(f"{decoder} K={sent.k} {level:g} dB")
                count = measure(options, sent, level, progress=progress.update)
                place = (decoder, sent.code.name, sent.k, sent.length, level)
                errors = (count.blocks, count.block_errors, count.bit_errors)
                points.append(Point(*place, *errors, count.fer, count.ber, count.mean_iterations))
    return points


def _table(points: Sequence[Point]) -> str:
    header = ("decoder", "code", "K", "N", "Eb/N0", "blocks", "failed", "FER", "BER", "iterations")
    return table(
        header,
        (
            (
                *(p.decoder, p.code, p.k, p.n, f"{p.ebn0_db:g}", p.blocks, p.block_errors),
                *(f"{p.fer:.2e}", f"{p.ber:.2e}", f"{p.mean_iterations:.2f}"),
            )
            for p in points
        ),
    )
