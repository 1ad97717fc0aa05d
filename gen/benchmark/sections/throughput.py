"""Throughput at the ports, in bits a clock."""

import io
from collections import defaultdict
from collections.abc import Sequence

from turbogen.gen.benchmark.section import Run, section
from turbogen.gen.benchmark.table import Column, Row, Table
from turbogen.gen.files.rows import csv_bytes
from turbogen.gen.measure.core import MeasuredCore, efficiency
from turbogen.gen.measure.store import Store
from turbogen.spec.options.resolve import resolve
from turbogen.spec.words import Check

_SIZES = "lte-sizes"

# For each core: the code, K, half-iterations and check of its blocks.
_BLOCKS = {
    "default": [
        ("lte", 6144, 16, Check.NONE),
        ("lte", 6144, 16, Check.CRC24A),
        ("lte", 6144, 11, Check.NONE),
        ("lte", 6144, 11, Check.CRC24A),
        ("ibp", 4096, 16, Check.NONE),
    ],
    "ecp5-85k": [("lte", 6144, 11, Check.NONE)],
    "ecp5-25k": [("lte", 6144, 11, Check.NONE)],
    "wong-1": [("ibp", 4096, 16, Check.NONE)],
    "wong-2": [("ibp", 4096, 16, Check.NONE)],
    "wang": [("lte", 6144, 11, Check.NONE), ("umts", 5114, 11, Check.NONE)],
    "ccsds": [("ccsds", 8920, 20, Check.NONE), ("ccsds", 8920, 20, Check.CRC16)],
    "dobkin": [("custom", 4096, 20, Check.NONE)],
}

_COLUMNS = (
    Column("core", "core"),
    Column("code", "code"),
    Column("k", "K", "d"),
    Column("iterations", "iterations", "g"),
    Column("check", "check, never met"),
    Column("clocks_per_block", "clocks a block", ",.1f"),
    Column("bits_per_clock", "bit/clock", ".3f"),
    Column("efficiency", "efficiency", ".1%"),
)
_SPAN_COLUMNS = (
    Column("sisos", "SISOs in use", "d"),
    Column("sizes", "sizes", "d"),
    Column("smallest_k", "smallest K", "d"),
    Column("largest_k", "largest K", "d"),
    Column("least_bits_per_clock", "least bit/clock", ".3f"),
    Column("most_bits_per_clock", "most bit/clock", ".3f"),
)


def _core_rows(store: Store, name: str) -> list[Row]:
    core = MeasuredCore(store, resolve(None if name == "default" else name))
    rows: list[Row] = []
    for code, k, halves, check in _BLOCKS[name]:
        clocks = core.clocks(core.options.find_code(code), k, halves, check)
        block = {"code": code, "k": k, "iterations": halves / 2, "check": check.name.lower()}
        speed = {"clocks_per_block": clocks, "bits_per_clock": k / clocks}
        used = efficiency(core.options, k, halves, clocks)
        rows.append({"core": name, **block, **speed, "efficiency": used})
    return rows


def sizes_table(core: MeasuredCore) -> Table:
    """Every LTE size at 8 iterations: in full as CSV and a plot, and in brief by SISOs in use."""
    code = core.options.find_code("lte")
    points: list[Row] = []
    by_sisos: dict[int, list[Row]] = defaultdict(list)
    for k in code.sizes:
        clocks, sisos = core.clocks(code, k, 16), core.options.cut(k, code).segments
        speed = {"clocks_per_block": round(clocks, 2), "bits_per_clock": round(k / clocks, 4)}
        points.append({"k": k, "sisos": sisos, **speed})
        by_sisos[sisos].append(points[-1])
    groups = dict(sorted(by_sisos.items()))
    spans = [
        {
            "sisos": sisos,
            "sizes": len(group),
            "smallest_k": group[0]["k"],
            "largest_k": group[-1]["k"],
            "least_bits_per_clock": min(point["bits_per_clock"] for point in group),
            "most_bits_per_clock": max(point["bits_per_clock"] for point in group),
        }
        for sisos, group in groups.items()
    ]
    note = (
        f"![Bits a clock against the block size]({_SIZES}.png)\n\n"
        f"Every size is in [{_SIZES}.csv]({_SIZES}.csv)."
    )
    files = {f"{_SIZES}.csv": csv_bytes(points), f"{_SIZES}.png": _plot(list(groups.values()))}
    return Table(_SPAN_COLUMNS, spans, note, files)


def _plot(groups: Sequence[Sequence[Row]]) -> bytes:
    from matplotlib.figure import Figure  # takes longer to load than most commands to run

    figure = Figure(figsize=(8, 4), layout="constrained")
    axes = figure.subplots()
    for group in groups:
        sizes, speeds = ([point[key] for point in group] for key in ("k", "bits_per_clock"))
        axes.plot(sizes, speeds, ".", label=str(group[0]["sisos"]))
    axes.set(xlabel="K", ylabel="bit/clock at 8 iterations", xlim=(0, None), ylim=(0, None))
    axes.grid(alpha=0.3)
    axes.legend(title="SISOs in use", loc="lower right")
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=110)
    return image.getvalue()


@section("Bits a clock at the ports.", "throughput", _SIZES, rows=(*_BLOCKS, _SIZES))
def bits_a_clock(run: Run) -> dict[str, Table]:
    cores = run.rows(_BLOCKS, _core_rows)
    sizes = run.rows([_SIZES], lambda store, _: sizes_table(MeasuredCore(store, resolve())))
    return {
        "throughput": Table(_COLUMNS, [row for rows in cores.values() for row in rows]),
        _SIZES: sizes.get(_SIZES, Table(_SPAN_COLUMNS, [])),
    }
