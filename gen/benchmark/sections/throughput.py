"""Throughput at the ports, in bits a clock."""

import io
from collections import defaultdict

from turbogen.gen.benchmark.section import Run, section
from turbogen.gen.benchmark.table import Cell, Row, Table
from turbogen.gen.files.rows import csv_bytes
from turbogen.gen.measure.core import MeasuredCore, efficiency
from turbogen.spec.options.resolve import resolve
from turbogen.spec.words import Check

_SIZES = "lte-sizes"
_ON_DEVICES = ("ecp5-85k", "ecp5-45k", "ecp5-25k", "zynq-7020")

# For each core: the code, K, half-iterations and check of its blocks.
_BLOCKS = {
    "default": [
        ("lte", 6144, 16, Check.NONE),
        ("lte", 6144, 16, Check.CRC24A),
        ("lte", 6144, 11, Check.NONE),
        ("lte", 6144, 11, Check.CRC24A),
        ("ibp", 4096, 16, Check.NONE),
    ],
    **{name: [("lte", 6144, 11, Check.NONE)] for name in _ON_DEVICES},
    "wong-1": [("ibp", 4096, 16, Check.NONE)],
    "wong-2": [("ibp", 4096, 16, Check.NONE)],
    "wang": [("lte", 6144, 11, Check.NONE), ("umts", 5114, 11, Check.NONE)],
    "ccsds": [("ccsds", 8920, 20, Check.NONE), ("ccsds", 8920, 20, Check.CRC16)],
    "dobkin": [("custom", 4096, 20, Check.NONE)],
}


def _core_rows(run: Run, name: str) -> list[Row]:
    core = MeasuredCore(run.store, resolve(None if name == "default" else name))

    def row(code: str, k: int, halves: int, check: Check) -> Row:
        clocks = core.clocks(core.options.find_code(code), k, halves, check)
        return {
            "core": Cell("core", name),
            "code": Cell("code", code),
            "k": Cell("K", k, "d"),
            "iterations": Cell("iterations", halves / 2, "g"),
            "check": Cell("check, never met", check.name.lower()),
            "clocks_per_block": Cell("clocks a block", clocks, ",.1f"),
            "bits_per_clock": Cell("bit/clock", k / clocks, ".3f"),
            "efficiency": Cell("efficiency", efficiency(core.options, k, halves, clocks), ".1%"),
        }

    return [row(*block) for block in _BLOCKS[name]]


def sizes_table(core: MeasuredCore) -> Table:
    """Every LTE size at 8 iterations: in full as CSV and a plot, and in brief by SISOs in use."""
    code = core.options.find_code("lte")
    points = []
    by_sisos: dict[int, dict[int, float]] = defaultdict(dict)
    for k in code.sizes:
        clocks, sisos = core.clocks(code, k, 16), core.options.cut(k, code).segments
        speed = {"clocks_per_block": round(clocks, 2), "bits_per_clock": round(k / clocks, 4)}
        points.append({"k": k, "sisos": sisos, **speed})
        by_sisos[sisos][k] = speed["bits_per_clock"]
    spans = [
        {
            "sisos": Cell("SISOs in use", sisos, "d"),
            "sizes": Cell("sizes", len(speeds), "d"),
            "smallest_k": Cell("smallest K", min(speeds), "d"),
            "largest_k": Cell("largest K", max(speeds), "d"),
            "least_bits_per_clock": Cell("least bit/clock", min(speeds.values()), ".3f"),
            "most_bits_per_clock": Cell("most bit/clock", max(speeds.values()), ".3f"),
        }
        for sisos, speeds in sorted(by_sisos.items())
    ]
    note = (
        f"![Bits a clock against the block size]({_SIZES}.png)\n\n"
        f"Every size is in [{_SIZES}.csv]({_SIZES}.csv)."
    )
    files = {f"{_SIZES}.csv": csv_bytes(points), f"{_SIZES}.png": _plot(by_sisos)}
    return Table(spans, note, files)


def _plot(by_sisos: dict[int, dict[int, float]]) -> bytes:
    from matplotlib.figure import Figure  # takes longer to load than most commands to run

    figure = Figure(figsize=(8, 4), layout="constrained")
    axes = figure.subplots()
    for sisos, speeds in sorted(by_sisos.items()):
        axes.plot(list(speeds), list(speeds.values()), ".", label=str(sisos))
    axes.set(xlabel="K", ylabel="bit/clock at 8 iterations", xlim=(0, None), ylim=(0, None))
    axes.grid(alpha=0.3)
    axes.legend(title="SISOs in use", loc="lower right")
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=110)
    return image.getvalue()


@section("Bits a clock at the ports.", "throughput", _SIZES, rows=(*_BLOCKS, _SIZES))
def bits_a_clock(run: Run) -> list[Table]:
    return [
        Table([row for rows in run.rows(_BLOCKS, _core_rows).values() for row in rows]),
        run.table(_SIZES, lambda run: sizes_table(MeasuredCore(run.store, resolve()))),
    ]


def _traffic_row(run: Run, name: str) -> Row:
    core = MeasuredCore(run.store, resolve(None if name == "default" else name))
    code = core.options.find_code("lte")
    speeds = {
        f"k_{k}": Cell(f"K={k}", k / core.clocks(code, k, 11), ".3f") for k in (6144, 1024, 40)
    }
    return {
        "core": Cell("core", name),
        "mixed": Cell("all sizes, shuffled", core.mixed(code, 11), ".3f"),
        **speeds,
        "latency": Cell("latency at K=6144, clocks", core.latency(code, 6144, 11), ",d"),
    }


@section("Bits a clock on LTE's mixed sizes.", "traffic", rows=("default", *_ON_DEVICES))
def mixed_traffic(run: Run) -> list[Table]:
    return [Table(list(run.rows(("default", *_ON_DEVICES), _traffic_row).values()))]
