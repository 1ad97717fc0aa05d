"""The figures of the cores that `explore` compares, their Pareto front, and its plot."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from operator import le
from typing import Any, BinaryIO

from turbogen.gen.exploration.grid import Point
from turbogen.gen.link.links import Signal
from turbogen.gen.measure.core import MeasuredCore, efficiency
from turbogen.gen.measure.errors import kept_loss
from turbogen.gen.measure.store import Store
from turbogen.gen.synthesis.targets import TARGETS
from turbogen.spec.errors import JobError


@dataclass(frozen=True)
class Survey:
    """The measurements to make of every core."""

    target: str
    half_iterations: int
    route: bool = False
    seed: int = 1
    loss: bool = False
    signal: Signal = field(default_factory=Signal)  # on which the loss is measured


@dataclass(kw_only=True)
class Figures:
    """One core's results, named as in the CSV and the JSON. None is not measured."""

    core: str
    measured_code: str
    k: int
    clocks_per_block: float | None = None
    bits_per_clock: float | None = None
    efficiency: float | None = None
    luts: float | None = None
    ffs: int | None = None
    rams: int | None = None
    fits: bool | None = None
    logic_depth: int | None = None
    fmax_mhz: float | None = None
    mbps: float | None = None
    loss_db: float | None = None
    loss_error_db: float | None = None
    best: bool = False
    error: str | None = None
    logs: str | None = None
    options: dict[str, Any] = field(default_factory=dict)
    loss_link: str | None = None

    @property
    def verdict(self) -> str:
        if self.error:
            return "failed"
        if self.fits is False:
            return "does not fit"
        return "best" if self.best else "beaten"

    def flat(self) -> dict[str, Any]:
        """For a spreadsheet: each option in a column of its own."""
        cells = {**vars(self), **self.options}
        del cells["options"]
        cells["loss_link"] = cells.pop("loss_link")  # after the options
        return {name: ",".join(v) if isinstance(v, tuple) else v for name, v in cells.items()}


def measure_point(store: Store, point: Point, survey: Survey) -> Figures:
    """A tool that fails leaves its message in `error`, so that the sweep can go on."""
    label, options, k = point
    code = options.find_code()
    figures = Figures(core=label, measured_code=code.name, k=k, options=options.as_dict())
    try:
        _measure_hardware(figures, MeasuredCore(store, options), survey)
    except JobError as error:
        figures.error = str(error)
    if survey.loss:
        sent = survey.signal.transmission(code, k)
        figures.loss_link = str(survey.signal) or None
        found = kept_loss(store, options, sent, survey.half_iterations, survey.signal.channel)
        if loss := found.loss:
            figures.loss_db, figures.loss_error_db = (round(part, 3) for part in loss)
    return figures


def _measure_hardware(figures: Figures, core: MeasuredCore, survey: Survey) -> None:
    k, halves = figures.k, survey.half_iterations
    clocks = core.clocks(core.options.find_code(), k, halves)
    figures.clocks_per_block = round(clocks, 2)
    figures.bits_per_clock = round(k / clocks, 5)
    figures.efficiency = round(efficiency(core.options, k, halves, clocks), 4)

    result, logs = core.synthesis(survey.target, route=survey.route, seed=survey.seed)
    figures.luts, figures.ffs, figures.rams = result.area
    figures.fits, figures.logic_depth, figures.logs = result.fits, result.logic_depth, str(logs)
    if result.fmax_mhz:
        figures.fmax_mhz, figures.mbps = result.fmax_mhz, round(k / clocks * result.fmax_mhz, 2)


def mark_best(points: Sequence[Figures], survey: Survey) -> None:
    """Mark the Pareto front of logic area, speed and, if measured, loss, among those that fit."""
    usable = [
        (point, (point.luts, -speed, math.inf if point.loss_db is None else point.loss_db))
        for point in points
        if (speed := _speed(point, survey)) and point.luts and point.fits is not False
    ]
    for point, costs in usable:
        point.best = not any(other != costs and all(map(le, other, costs)) for _, other in usable)


def _speed(point: Figures, survey: Survey) -> float | None:
    return point.mbps if survey.route else point.bits_per_clock


def write_plot(file: BinaryIO, form: str, points: Sequence[Figures], survey: Survey) -> None:
    """Speed against area. A core that could not be routed has no speed, and no place."""
    from matplotlib.figure import Figure  # takes longer to load than most commands to run
    from matplotlib.ticker import LogLocator, NullFormatter

    figure = Figure(figsize=(8, 5), layout="constrained")
    axes = figure.subplots()
    placed = [(p.luts, speed, p) for p in points if p.luts and (speed := _speed(p, survey))]
    placed.sort(key=lambda each: each[:2])
    # With loss as a third cost, the front is no line in this plane.
    for verdict, legend, style in (
        ("best", "best trade-offs", "C3o" if survey.loss else "C3o-"),
        ("beaten", "others", "C0."),
        ("does not fit", "does not fit", "C7x"),
    ):
        if shown := [(area, speed) for area, speed, point in placed if point.verdict == verdict]:
            axes.plot(*zip(*shown, strict=True), style, label=legend)
    for area, speed, point in placed:
        loss = "" if point.loss_db is None else f", {point.loss_db:z.2f} dB"
        # Slanted and facing away from the front, so that cores of one speed keep apart.
        side = -1 if point.best else 1
        axes.annotate(
            point.core + loss,
            (area, speed),
            xytext=(5 * side, -3 * side),
            textcoords="offset points",
            horizontalalignment="right" if point.best else "left",
            verticalalignment="center",
            rotation=-25,
            rotation_mode="anchor",
            fontsize="x-small",
            parse_math=False,  # a file's name may hold a $
        )
    axes.set(
        xlabel=f"{TARGETS[survey.target].family.units[0]} on {survey.target}",
        ylabel=f"{'Mb/s' if survey.route else 'bit/clock'} at "
        f"{survey.half_iterations / 2:g} iterations",
    )
    if link := str(survey.signal):
        axes.set_title(f"Loss at {link}", fontsize="medium")
    if placed:
        axes.loglog()
        axes.legend(loc="best")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axis.set_major_formatter("{x:,.10g}")
        axis.set_minor_formatter(NullFormatter())
    axes.margins(0.2)
    axes.grid(which="both", alpha=0.3)
    figure.savefig(file, format=form, dpi=150)
