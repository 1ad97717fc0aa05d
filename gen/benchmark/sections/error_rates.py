"""Error rates of the bit-exact model, and its loss against floating point."""

from collections.abc import Sequence
from typing import Any

from turbogen.gen.benchmark.section import Run, section
from turbogen.gen.benchmark.sections.fpga import DEVICE_PRESETS
from turbogen.gen.benchmark.table import Cell, Row, Table, quoted_flags
from turbogen.gen.measure.errors import Decibels, MeasuredLink, kept_loss
from turbogen.sim.link.transmission import plan_transmission
from turbogen.spec.options.resolve import resolve

_HALF_ITERATIONS = 16

# For the default core: bits sent (None for all), and Eb/N0.
_POINTS = {"0.60dB": (None, 0.60), "5.40dB": (6468, 5.40)}

_SIZES, _RATES = (6144, 1280, 320), ("1/3", "3/4", "0.93")

# A core's options, and the sizes and rates at which its loss is measured.
_CORES: dict[str, tuple[dict[str, Any], Sequence[int], Sequence[str]]] = {
    "default": ({}, _SIZES, _RATES),
    **{name: ({"preset": name}, _SIZES, _RATES) for name in (*DEVICE_PRESETS, "lee", "wang")},
    "lee-max-log": ({"preset": "lee", "kernel": "max-log"}, [1280], ["1/3"]),
    "wang-umts": ({"preset": "wang", "code": "umts"}, [5114], ["1/3"]),
}


def _point(run: Run, name: str) -> Row:
    (e, ebn0_db), options = _POINTS[name], resolve()
    code = options.find_code("lte")
    sent = plan_transmission(code, code.sizes[-1], e=e)
    errors = MeasuredLink(run.store, options, sent, _HALF_ITERATIONS).errors(ebn0_db)
    return {
        "k": Cell("K", sent.k, "d"),
        "n": Cell("bits sent", sent.length, "d"),
        "rate": Cell("rate", sent.rate, ".3f"),
        "ebn0_db": Cell("Eb/N0 (dB)", ebn0_db, ".2f"),
        "blocks": Cell("blocks", errors.blocks, ","),
        "failed": Cell("failed", errors.failed, ","),
        "fer": Cell("FER", errors.failed / errors.blocks, ".1e"),
    }


def _losses(run: Run, name: str) -> list[Row]:
    """A core's row for each size, each after floating point's."""
    given, sizes, rates = _CORES[name]
    options, rows = resolve(**given), []
    for k in (k for k in sizes if k <= options.max_k):
        sent = {rate: plan_transmission(options.find_code(), k, rate=rate) for rate in rates}
        found = {r: kept_loss(run.store, options, sent[r], _HALF_ITERATIONS) for r in rates}
        core = quoted_flags(given) if given else "default"
        rows.append(_row(k, "floating point's Eb/N0", {r: found[r].yardstick for r in rates}))
        rows.append(_row(k, core, {r: found[r].loss for r in rates}))
    return rows


def _row(k: int, core: str, by_rate: dict[str, Decibels | None]) -> Row:
    figures = {rate: Cell(f"rate {rate}", by_rate.get(rate), ".2f") for rate in _RATES}
    return {"k": Cell("K", k, "d"), "core": Cell("core", core), **figures}


@section(
    "Error rates, and the loss against floating point.",
    "error-rates",
    "loss",
    rows=(*_POINTS, *_CORES),
)
def lte_losses(run: Run) -> list[Table]:
    points = run.rows(_POINTS, _point)
    merged: dict[tuple[Cell, Cell], Row] = {}
    for rows in run.rows(_CORES, _losses).values():
        for row in rows:
            merged.setdefault((row["k"], row["core"]), row)
    return [Table(points.values()), Table(sorted(merged.values(), key=lambda row: -row["k"].value))]


# Preset, kernel, K, rate and iterations: those for which other decoders' curves are at hand.
_CURVES = {
    **{f"cdma2000-{n}": ("3gpp2", "max-log", 1530, f"1/{n}", 6) for n in (2, 3, 4, 5)},
    **{f"ccsds-{n}": ("ccsds", "max-log", 1784, f"1/{n}", 10) for n in (2, 3, 4, 6)},
    "ccsds-log-map": ("ccsds", "log-map", 1784, "1/3", 10),
}


def _crossing(run: Run, name: str) -> Row:
    preset, kernel, k, rate, iterations = _CURVES[name]
    options = resolve(preset, kernel=kernel)
    sent = plan_transmission(options.find_code(), k, rate=rate)
    link = MeasuredLink(run.store, options, sent, 2 * iterations)
    return {
        "preset": Cell("preset", preset),
        "kernel": Cell("kernel", kernel),
        "k": Cell("K", k, "d"),
        "rate": Cell("rate", rate),
        "iterations": Cell("iterations", iterations, "d"),
        "ebn0_db": Cell("Eb/N0 at FER 1e-2 (dB)", link.crossing(3.5 * sent.rate - 0.4), ".2f"),
    }


@section("Error rates of cdma2000 and CCSDS.", "curves", rows=_CURVES)
def other_codes(run: Run) -> list[Table]:
    return [Table(run.rows(_CURVES, _crossing).values())]
