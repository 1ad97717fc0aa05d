"""``turbogen ber``: error rates of the bit-exact model."""

from collections.abc import Sequence
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any

import click

from turbogen.gen.commands.flags.block import (
    RATE_HELP,
    code_option,
    core_files,
    decoding_flags,
    seed_option,
)
from turbogen.gen.commands.flags.link import channel_flags, harq_flags
from turbogen.gen.commands.flags.ranges import parse_integers, parse_numbers
from turbogen.gen.commands.reports.report import counted, json_option, report, table, warn
from turbogen.gen.files.forms import plot_form
from turbogen.gen.files.output import replace_together, require_distinct, require_writable
from turbogen.gen.files.rows import csv_bytes
from turbogen.gen.sweep.plan import (
    BLOCKS,
    BLOCKS_WITH_ERRORS,
    Curve,
    Point,
    plan_limits,
    plan_sweep,
)
from turbogen.gen.sweep.plot import draw
from turbogen.gen.sweep.run import run_sweep
from turbogen.gen.sweep.tally import BATCH_BITS, reached
from turbogen.gen.sweep.workers import Cluster, Workers, local_workers, processor_cores
from turbogen.sim.cache import cache_folder, writable_folder
from turbogen.spec.cores.manifest import load_core
from turbogen.spec.errors import RequestError

_MOST_JOBS = 1024

_tell = partial(click.echo, err=True)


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
    "--errors", type=click.IntRange(1), metavar="N", help="End a point once N blocks have failed."
)
@click.option(
    "--blocks",
    type=click.IntRange(1),
    metavar="N",
    help=f"Most blocks at a point. Default: {BLOCKS}, or {BLOCKS_WITH_ERRORS} with --errors.",
)
@click.option(
    "--bits", type=float, metavar="N", help="That limit in message bits, such as 1e8, for any K."
)
@click.option(
    "--until-ber",
    type=float,
    metavar="BER",
    help="End a curve at its first point, from the lowest Eb/N0, below this bit error rate.",
)
@seed_option
@code_option
@click.option(
    "--rate",
    "rates",
    multiple=True,
    metavar="1/2",
    help=f"{RATE_HELP} Repeat the flag to compare.",
)
@harq_flags
@channel_flags(multiple=True)
@decoding_flags
@click.option(
    "--yardstick",
    is_flag=True,
    help="Also measure the floating-point reference: unwindowed max-log, with no early stop.",
)
@click.option(
    "--jobs",
    type=click.IntRange(1, _MOST_JOBS),
    metavar="N",
    help="Processes to use. Default: one for each of the processor's cores.",
)
@click.option(
    "--scheduler",
    metavar="ADDRESS",
    help="Run on this Dask cluster, as tcp://HOST:PORT. It needs the same version of turbogen.",
)
@click.option(
    "--keep",
    type=Path,
    metavar="DIR",
    help="Where counts are kept, and found again. Default: your cache folder, or $TURBOGEN_CACHE.",
)
@click.option("--csv", type=Path, metavar="FILE", help="Write the table as CSV.")
@click.option("--plot", type=Path, metavar="FILE", help="Draw the curves: .png, .svg or .pdf.")
@json_option
def command(
    *,
    folders: Sequence[Path],
    sizes: str,
    ebn0: str,
    errors: int | None,
    blocks: int | None,
    bits: float | None,
    until_ber: float | None,
    jobs: int | None,
    scheduler: str | None,
    keep: Path | None,
    csv: Path | None,
    plot: Path | None,
    as_json: bool,
    **request: Any,
) -> None:
    """Measure each CORE's frame and bit error rates, by default for BPSK in white Gaussian noise.

    Every core meets the same messages and noise, at its own best input level. With QAM or fading,
    and for a log-map core, the values are true LLRs. With HARQ, as in --rv 0,2, every transmission
    is sent, and Eb/N0 counts them all. Messages carry the CRC that --stop names.

    After an interruption, the same command goes on where it stopped. One seed gives one result,
    on any number of processes or on a cluster.
    """
    cores = [load_core(folder) for folder in dict.fromkeys(folders)]
    named = {str(core.folder): core.options for core in cores}
    ks, levels = parse_integers("--k", sizes), parse_numbers("--ebn0", ebn0)
    limits = plan_limits(blocks, bits, errors, until_ber)
    sweep = plan_sweep(named, ks, levels, limits, **request)
    form = plot_form(plot) if plot else ""
    require_distinct([csv, plot], [path for core in cores for path in core_files(core)])
    require_writable([csv, plot])

    with closing(_workers(jobs, scheduler, sweep.most_bits)) as workers:
        folder = _open_folder(keep)
        tallies = sweep.tallies(folder)
        if kept := sum(tally.count.blocks for row in tallies for tally in reached(row, limits)):
            _tell(f"Found the counts of {counted(kept, 'block')} in {folder}")
        try:
            run_sweep(tallies, limits, workers)
        except KeyboardInterrupt:
            if folder:
                _tell("\nThe counts so far are kept, and the same command goes on from them.")
            raise

    measured = list(zip(sweep.curves, sweep.points(tallies), strict=True))
    rows = [point._asdict() for _, points in measured for point in points]
    files = {csv: csv_bytes(rows)} if csv else {}
    replace_together({**files, plot: draw(form, measured)} if plot else files)
    report(as_json, {"points": rows}, _table(measured))


def _workers(jobs: int | None, scheduler: str | None, most_bits: float) -> Workers:
    if scheduler is not None:
        if jobs:
            raise RequestError("--jobs cannot go with --scheduler, whose workers do the counting")
        if not scheduler.strip():
            raise RequestError("--scheduler is empty; give a Dask scheduler, as tcp://HOST:PORT")
        return Cluster(scheduler, warn)
    # A sweep that is no longer than a batch is over before a process has started.
    return local_workers(jobs or (processor_cores() if most_bits > BATCH_BITS else 1))


def _open_folder(keep: Path | None) -> Path | None:
    """A cache that cannot be written costs only the means to resume."""
    if keep:
        return writable_folder(keep, "counts")
    try:
        return writable_folder(cache_folder() / "error-counts", "counts")
    except RequestError as error:
        warn(f"{error}; give --keep DIR to be able to resume")
        return None


def _table(curves: Sequence[tuple[Curve, Sequence[Point]]]) -> str:
    described = any(str(curve.signal) for curve, _ in curves)
    header = ("decoder", "code", "K", "N", "Eb/N0", "blocks", "failed", "FER", "BER", "iterations")
    return table(
        (*header, "FER, 95%", "BER, 95%", *["link"] * described),
        (
            (
                *(p.decoder, p.code, p.k, p.n, f"{p.ebn0_db:g}", p.blocks, p.block_errors),
                *(f"{p.fer:.2e}", f"{p.ber:.2e}", f"{p.mean_iterations:.2f}"),
                *(f"{p.fer_low:.1e}..{p.fer_high:.1e}", f"{p.ber_low:.1e}..{p.ber_high:.1e}"),
                *[str(curve.signal) or str(curve.signal.channel)] * described,
            )
            for curve, points in curves
            for p in points
        ),
    )
