"""The picture of an interleaver."""

from typing import BinaryIO

import numpy as np

from turbogen.spec.codes.permutation import Permutation, inverse
from turbogen.spec.interleaver.analysis import Analysis

_MOST_MARKED_PATTERNS = 50


def write_table_plot(
    file: BinaryIO, form: str, title: str, table: Permutation, analysis: Analysis
) -> None:
    """The table with its shortest error patterns marked, and a histogram of the steps' spreads."""
    from matplotlib.figure import Figure  # takes longer to load than most commands to run

    figure = Figure(figsize=(11, 5.5), layout="constrained")
    figure.suptitle(title.encode(errors="replace").decode(), parse_math=False)
    points, histogram = figure.subplots(1, 2)
    points.set(xlabel="Step i of the second encoder", ylabel="Message bit pi[i]", aspect="equal")
    points.plot(table, ".", color="0.35", markersize=min(8, 150 / len(table) ** 0.5))
    steps = inverse(table)
    for (size, found), marker in zip(analysis.shortest.items(), "os", strict=True):
        if len(shown := found.bits[:: 1 + len(found.bits) // _MOST_MARKED_PATTERNS]):
            label = f"{size}-bit patterns of span {found.span} ({len(shown)} of {len(found.bits)})"
            points.plot(steps[shown.ravel()], shown.ravel(), marker, fillstyle="none", label=label)
    if analysis.lightest:
        figure.legend(loc="outside lower left", ncols=2, fontsize="small")
    histogram.set(xlabel=f"Spread of a step (least: {analysis.spread})", ylabel="Steps")
    histogram.bar(*np.unique(analysis.spreads, return_counts=True))
    histogram.set_xlim(left=0)
    figure.savefig(file, format=form, dpi=150)
