"""The datasheet's section on speed and latency."""

from collections.abc import Iterator

from turbogen.gen.emit.datasheet.markdown import heading, paragraph, table
from turbogen.gen.timing.figures import Tolerance, timings
from turbogen.spec.codes.code import Code
from turbogen.spec.options.options import Options

_ITERATIONS = (4, 8)


def timing(options: Options) -> Iterator[str]:
    if options.top != "decoder":
        return
    yield heading("Speed and latency")
    yield paragraph(
        "Both are in clocks, with no check, and with a source and sinks that never wait. *Clocks* "
        "lie between blocks of one K that come back to back. *Latency* is from the last beat in to "
        "the first beat out, for a block alone. Mb/s is K × MHz / clocks. A check can end a block "
        "sooner, but costs some clocks itself."
    )
    for code in options.codes:
        yield from _of_code(options, code)
    if options.conv_codes:
        yield from _of_conv(options)


def _of_code(options: Options, code: Code) -> Iterator[str]:
    sizes = _listed_sizes(code)
    columns = [timings(options, code, sizes, 2 * count) for count in _ITERATIONS]
    note = " A new K needs new tables, which only the latency counts." * (code.name == "umts")
    yield paragraph(
        f"For `{code.name}`, the figures are {_accuracy(columns[0][0].tolerance)}.{note}"
    )
    header = [f"{figure}, {n} iterations" for n in _ITERATIONS for figure in ("clocks", "latency")]
    rows = (
        [k, *(cell for each in own for cell in (f"{round(each.clocks, 1):.10g}", each.latency))]
        for k, *own in zip(sizes, *columns, strict=True)
    )
    yield table(("K", *header), rows)


def _of_conv(options: Options) -> Iterator[str]:
    codes, sizes = options.conv_codes, _listed_sizes(options.conv_codes[0])
    columns = [timings(options, code, sizes, 0) for code in codes]
    yield paragraph(f"For `conv`, the figures are {_accuracy(columns[0][0].tolerance)}.")
    header = [f"{figure}, 1/{c.step_values}" for c in codes for figure in ("clocks", "latency")]
    rows = (
        [k, *(cell for each in own for cell in (each.clocks, each.latency))]
        for k, *own in zip(sizes, *columns, strict=True)
    )
    yield table(("K", *header), rows)


def _listed_sizes(code: Code) -> list[int]:
    """The smallest, the largest, and the first from each power of two."""
    firsts = {k.bit_length(): k for k in reversed(code.sizes)}
    return sorted({*firsts.values(), code.sizes[-1]})


def _accuracy(tolerance: Tolerance) -> str:
    if tolerance.share:
        return (
            f"estimates, within {tolerance.share:.0%} of a simulation, as the DBCF stalls at random"
        )
    if tolerance.clocks:
        return f"computed, and within {tolerance.clocks} clocks of a simulation"
    return "computed, and equal to a simulation's"
