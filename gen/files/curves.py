"""Measured error rates, as CSV and as a plot."""

import csv
import io
from collections.abc import Sequence
from itertools import groupby
from pathlib import Path
from typing import BinaryIO, NamedTuple

from spec.errors import RequestError, listed

YARDSTICK = "yardstick"
_PLOT_FORMS = ("png", "svg", "pdf")


class Point(NamedTuple):
    """One measurement. The names are those of the CSV's columns and of the JSON's keys."""

    decoder: str
    code: str
    k: int
    n: int
    ebn0_db: float
    blocks: int
    block_errors: int
    bit_errors: int
    fer: float
    ber: float
    mean_iterations: float


def write_csv(file: BinaryIO, points: Sequence[Point]) -> None:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([Point._fields, *points])
    file.write(text.getvalue().encode(errors="replace"))


def plot_form(path: Path) -> str:
    form = path.suffix.lower().removeprefix(".")
    if form not in _PLOT_FORMS:
        raise RequestError(f"--plot {path} must end in {listed(f'.{f}' for f in _PLOT_FORMS)}")
    return form


def write_plot(file: BinaryIO, form: str, points: Sequence[Point]) -> None:
    """FER and BER side by side. A point without errors has no place on a log scale."""
    from matplotlib.figure import Figure  # takes longer to load than most commands to run

    figure = Figure(figsize=(10, 4.5), layout="constrained")
    fer_axes, ber_axes = figure.subplots(1, 2, sharex=True)
    for axes, title in ((fer_axes, "Frame error rate"), (ber_axes, "Bit error rate")):
        axes.set(xlabel="Eb/N0 (dB)", ylabel=title, yscale="log")
        axes.grid(which="both", alpha=0.3)
    labels = []
    for (decoder, code, k), curve in groupby(points, lambda p: (p.decoder, p.code, p.k)):
        shown = sorted((p for p in curve if p.block_errors), key=lambda p: p.ebn0_db)
        style = "x--" if decoder.startswith(YARDSTICK) else "o-"
        fer_axes.plot([p.ebn0_db for p in shown], [p.fer for p in shown], style)
        ber_axes.plot([p.ebn0_db for p in shown], [p.ber for p in shown], style)
        labels.append(f"{decoder}, {code} K={k}{'' if shown else ' (no errors)'}")
    for text in fer_axes.legend(fer_axes.lines, labels, fontsize="small").get_texts():
        text.set_parse_math(False)  # a folder's name may hold a $
    figure.savefig(file, format=form, dpi=150)
