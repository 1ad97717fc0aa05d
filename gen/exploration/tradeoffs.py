"""The Pareto front of the explored cores, and its plot."""

import math
from collections.abc import Sequence
from operator import le
from typing import BinaryIO

from turbogen.gen.exploration.figures import Figures, Survey
from turbogen.gen.synthesis.targets import TARGETS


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
    styles = {"best trade-offs": "C3o" if survey.loss else "C3o-", "others": "C0."}
    for legend, style in {**styles, "does not fit": "C7x"}.items():
        if shown := [(area, speed) for area, speed, point in placed if _kind(point) == legend]:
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


def _kind(point: Figures) -> str:
    if point.fits is False:
        return "does not fit"
    return "best trade-offs" if point.best else "others"
