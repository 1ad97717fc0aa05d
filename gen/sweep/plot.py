"""The plot of error-rate curves."""

from collections.abc import Sequence
from io import BytesIO

from turbogen.gen.sweep.plan import Curve, Point

_MARKERS = "os^vD<>p"
_LEGEND_COLUMNS, _LEGEND_ROW_INCHES = 3, 0.2
_LEGEND_LETTERS, _SAMPLE_LETTERS = 160, 10  # the width of the figure, and of a line's sample


def draw(form: str, curves: Sequence[tuple[Curve, Sequence[Point]]]) -> bytes:
    """FER and BER side by side. The floating-point reference is dashed, in its core's colour."""
    from matplotlib.figure import Figure  # takes longer to load than most commands to run

    labels = [
        curve.name + ("" if any(p.block_errors for p in points) else " (no errors)")
        for curve, points in curves
    ]
    fitting = _LEGEND_LETTERS // (_SAMPLE_LETTERS + max(map(len, labels)))
    columns = max(1, min(fitting, _LEGEND_COLUMNS))
    legend_rows = -(-len(curves) // columns)
    figure = Figure(figsize=(10, 4.5 + _LEGEND_ROW_INCHES * legend_rows), layout="constrained")
    fer_axes, ber_axes = figure.subplots(1, 2, sharex=True)
    for axes, title in ((fer_axes, "Frame error rate"), (ber_axes, "Bit error rate")):
        axes.set(xlabel="Eb/N0 (dB)", ylabel=title, yscale="log")
        axes.grid(which="both", alpha=0.3)
    colours: dict[object, str] = {}
    lines = []
    for number, (curve, points) in enumerate(curves):
        if curve.options:
            colour, style = f"C{number}", f"{_MARKERS[number // 10 % len(_MARKERS)]}-"
            colours[curve.transmission] = colour
        else:
            colour, style = colours[curve.transmission], "x--"
        # A point without errors has no place on a log scale.
        shown = sorted((p for p in points if p.block_errors), key=lambda p: p.ebn0_db)
        levels = [p.ebn0_db for p in shown]
        for axes, rate in ((fer_axes, "fer"), (ber_axes, "ber")):
            mean, low, high = (
                [getattr(p, rate + end) for p in shown] for end in ("", "_low", "_high")
            )
            (line,) = axes.plot(levels, mean, style, color=colour, markersize=4, linewidth=1.2)
            axes.vlines(levels, low, high, color=colour, linewidth=0.8, alpha=0.6)
        lines.append(line)
    if any(p.block_errors for _, points in curves for p in points):
        for axes in (fer_axes, ber_axes):
            axes.relim()  # by the lines alone: the bar of a single error would dwarf them
            axes.autoscale_view()
    legend = figure.legend(
        lines, labels, loc="outside lower center", ncols=columns, fontsize="small"
    )
    for text in legend.get_texts():
        text.set_parse_math(False)  # a folder's name may hold a $
    image = BytesIO()
    figure.savefig(image, format=form, dpi=120)
    return image.getvalue()
