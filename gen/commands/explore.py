"""``turbogen explore``: measure every combination of some options, and mark the best."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

from turbogen.gen.commands.flags.block import rate_option
from turbogen.gen.commands.flags.generator import sweep_flags
from turbogen.gen.commands.flags.help import GroupedCommand
from turbogen.gen.commands.flags.link import channel_flags, harq_flags
from turbogen.gen.commands.flags.measuring import open_store, placer_seed_option, store_option
from turbogen.gen.commands.reports.report import json_option, note, report, table, warn
from turbogen.gen.exploration.figures import Figures, Survey, mark_best, measure_point, write_plot
from turbogen.gen.exploration.grid import Lists, plan_grid
from turbogen.gen.files.forms import plot_form
from turbogen.gen.files.output import replacing, require_distinct, require_writable
from turbogen.gen.files.rows import csv_bytes
from turbogen.gen.link.links import Signal
from turbogen.gen.link.requests import count_halves, refuse_given
from turbogen.gen.measure.errors import Decibels
from turbogen.gen.synthesis.flow import require_target
from turbogen.gen.synthesis.targets import TARGETS, Area
from turbogen.sim.link.channel import Channel
from turbogen.spec.errors import JobError, RequestError
from turbogen.tb.simulators.tools import find_verilator


@click.command(cls=GroupedCommand, featured=("code", "max_k", "ps", "pt"))
@click.option(
    "--target",
    required=True,
    type=click.Choice([name for name in TARGETS if name != "asic"]),
    help="What to map to.",
)
@click.option(
    "--k",
    type=int,
    metavar="K",
    help="The block size to measure. Default: the largest that all the cores share, or else each "
    "core's own.",
)
@click.option(
    "--iterations",
    type=float,
    default=8,
    metavar="N",
    help="Iterations to run, with no early stop; halves are allowed. Default: 8.",
)
@click.option(
    "--route", is_flag=True, help="Also place and route, for the clock and Mb/s. It takes minutes."
)
@placer_seed_option
@click.option(
    "--loss", is_flag=True, help="Also measure the loss against floating point, at FER 1e-2."
)
@rate_option
@harq_flags
@channel_flags()
@store_option
@click.option("--csv", type=Path, metavar="FILE", help="The table. Default: DIR/explore.csv.")
@click.option(
    "--plot", type=Path, metavar="FILE", help="As .png, .svg or .pdf. Default: DIR/explore.png."
)
@sweep_flags
@json_option
def command(
    *,
    lists: Lists,
    target: str,
    k: int | None,
    iterations: float,
    route: bool,
    seed: int | None,
    loss: bool,
    out: Path,
    csv: Path | None,
    plot: Path | None,
    as_json: bool,
    **link: Any,
) -> None:
    """Measure the speed and area of every combination of options, such as --ps 1,2,4 --pt 1,2.

    Each core is a turbo decoder, measured with its first code. What is finished stays in --out, so
    that a sweep that was interrupted or is widened measures only what is new. It needs Verilator
    and the extra turbogen[synth].

    --rate, --e, --rv, --modulation and --channel name the link for --loss, as they do for ber.
    """
    if seed is not None and not route:
        raise RequestError("--seed is for the placer, so it needs --route")
    if not loss:
        names = ("rate", "e", "rv", "modulation", "channel")
        refuse_given(link, names, "describes the link of --loss, so it needs --loss")
    channel = Channel(link.pop("modulation") or "bpsk", link.pop("channel") or "awgn")
    signal = Signal(**link, channel=channel)
    survey = Survey(target, count_halves(iterations), route, seed or 1, loss, signal)
    grid = plan_grid(lists, k)
    for each in grid.notes:
        note(each)
    for point in grid.points:  # so that a wrong link is refused before hours are spent
        signal.transmission(point.options.find_code(), point.k)
    require_target(target, route=route)
    find_verilator()
    csv, plot = csv or out / "explore.csv", plot or out / "explore.png"
    form = plot_form(plot)
    require_distinct([csv, plot], lists.get("config", ()))
    # What goes into a folder that is yet to be made cannot be tried.
    require_writable(p for p in (csv, plot) if out.is_dir() or p.parent.resolve() != out.resolve())
    store = open_store(out)

    for label, reason in grid.skipped:
        warn(f"{label} is skipped: {reason}")
    points = []
    for number, point in enumerate(grid.points, start=1):
        click.echo(f"core {number} of {len(grid.points)}: {point.label}", err=True)
        points.append(measure_point(store, point, survey))
    mark_best(points, survey)

    with replacing(csv) as csv_file, replacing(plot) as plot_file:
        csv_file.write(csv_bytes([point.flat() for point in points]))
        write_plot(plot_file, form, points, survey)
    document = {
        "target": target,
        "iterations": survey.half_iterations / 2,
        "points": [vars(point) for point in points],
        "skipped": [{"core": label, "reason": reason} for label, reason in grid.skipped],
        "csv": str(csv),
        "plot": str(plot),
    }
    skipped = "".join(f"\nSkipped {label}: {reason}" for label, reason in grid.skipped)
    caption = f"\nThe loss is at {signal}." if str(signal) else ""
    report(
        as_json, document, f"{_table(points, survey)}\n{caption}{skipped}\nWrote {csv} and {plot}"
    )
    if failures := [f"{point.core}: {point.error}" for point in points if point.error]:
        raise JobError("\n".join(failures))


def _table(points: Sequence[Figures], survey: Survey) -> str:
    units = zip(Area._fields, TARGETS[survey.target].family.units, strict=True)
    columns = [
        ("k", "K", "d"),
        ("clocks_per_block", "clocks a block", ",.1f"),
        ("bits_per_clock", "bit/clock", ".3f"),
        ("efficiency", "efficiency", ".1%"),
        *((name, unit, ",.0f") for name, unit in units),
        *[("logic_depth", "gates in depth", "d")] * any(point.logic_depth for point in points),
        *[("fmax_mhz", "MHz", ".1f"), ("mbps", "Mb/s", ".1f")] * survey.route,
    ]

    def cells(point: Figures) -> list[str]:
        values = ((getattr(point, name), style) for name, _, style in columns)
        figures = ["-" if value is None else format(value, style) for value, style in values]
        loss = "-"
        if point.loss_db is not None:
            loss = str(Decibels(point.loss_db, point.loss_error_db or 0))
        return [point.core, point.measured_code, *figures, *[loss] * survey.loss, point.verdict]

    headings = (heading for _, heading, _ in columns)
    header = ["core", "code", *headings, *["loss (dB)"] * survey.loss, "verdict"]
    return table(header, map(cells, points))
