"""Error rates of the bit-exact model, and its loss against floating point."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from turbogen.gen.benchmark.section import Run, section
from turbogen.gen.benchmark.sections.fpga import DEVICE_PRESETS
from turbogen.gen.benchmark.table import Column, Row, Table
from turbogen.gen.measure.errors import MeasuredLink
from turbogen.gen.measure.loss import Loss, kept_loss
from turbogen.gen.measure.store import Store
from turbogen.sim.link.transmission import plan_transmission
from turbogen.spec.options.resolve import resolve

_HALF_ITERATIONS = 16

# For the default core: bits sent (None for all), and Eb/N0.
_POINTS = {"0.60dB": (None, 0.60), "5.40dB": (6468, 5.40)}

_LTE_CORES = ("default", *DEVICE_PRESETS, "lee", "wang")
_SIZES, _RATES = (6144, 1280, 320), ("1/3", "3/4", "0.93")

# At rate 1/3 only: a core's options, and K.
_OTHERS: dict[str, tuple[dict[str, Any], int]] = {
    "lee-max-log": ({"preset": "lee", "kernel": "max-log"}, 1280),
    "wang-umts": ({"preset": "wang", "code": "umts"}, 5114),
}

_POINT_COLUMNS = (
    Column("k", "K", "d"),
    Column("n", "bits sent", "d"),
    Column("rate", "rate", ".3f"),
    Column("ebn0_db", "Eb/N0 (dB)", ".2f"),
    Column("blocks", "blocks", ","),
    Column("failed", "failed", ","),
    Column("fer", "FER", ".1e"),
)
_LOSS_COLUMNS = (
    Column("k", "K", "d"),
    Column("core", "core"),
    *(Column(rate, f"rate {rate}", ".2f") for rate in _RATES),
)


def _point(store: Store, name: str) -> Row:
    (e, ebn0_db), options = _POINTS[name], resolve()
    code = options.find_code("lte")
    sent = plan_transmission(code, code.sizes[-1], e=e)
    errors = MeasuredLink(store, options, sent, _HALF_ITERATIONS).errors(ebn0_db)
    place = {"k": sent.k, "n": sent.length, "rate": sent.rate, "ebn0_db": ebn0_db}
    return {**place, **errors._asdict(), "fer": errors.failed / errors.blocks}


def _losses(store: Store, name: str) -> list[Row]:
    """A core's row for each size, each after floating point's."""
    if name in _OTHERS:
        given, k = _OTHERS[name]
        return _size_rows(store, given, k, _RATES[:1])
    given = {} if name == "default" else {"preset": name}
    sizes = [k for k in _SIZES if k <= resolve(**given).max_k]
    return [row for k in sizes for row in _size_rows(store, given, k, _RATES)]


def _size_rows(store: Store, given: dict[str, Any], k: int, rates: Iterable[str]) -> list[Row]:
    options = resolve(**given)

    def measure(rate: str) -> Loss:
        sent = plan_transmission(options.find_code(), k, rate=rate)
        return kept_loss(store, options, sent, _HALF_ITERATIONS)

    found = {rate: measure(rate) for rate in rates}
    flags = " ".join(f"--{option} {value}" for option, value in given.items())
    return [
        {"k": k, "core": "floating point's Eb/N0", **{r: f.yardstick for r, f in found.items()}},
        {"k": k, "core": f"`{flags}`" if flags else "default"}
        | {rate: each.loss for rate, each in found.items()},
    ]


@section(
    "Error rates, and the loss against floating point.",
    "error-rates",
    "loss",
    rows=(*_POINTS, *_LTE_CORES, *_OTHERS),
)
def lte_losses(run: Run) -> dict[str, Table]:
    points = run.rows(_POINTS, _point)
    merged: dict[tuple[int, str], Row] = {}
    for rows in run.rows((*_LTE_CORES, *_OTHERS), _losses).values():
        for row in rows:
            merged.setdefault((row["k"], row["core"]), row)
    return {
        "error-rates": Table(_POINT_COLUMNS, list(points.values())),
        "loss": Table(_LOSS_COLUMNS, sorted(merged.values(), key=lambda row: -row["k"])),
    }


class _Curve(NamedTuple):
    preset: str
    kernel: str
    k: int
    rate: str
    iterations: int


# The sizes and iterations are those for which other decoders' curves are at hand.
_CURVES = {
    **{f"cdma2000-{n}": _Curve("3gpp2", "max-log", 1530, f"1/{n}", 6) for n in (2, 3, 4, 5)},
    **{f"ccsds-{n}": _Curve("ccsds", "max-log", 1784, f"1/{n}", 10) for n in (2, 3, 4, 6)},
    "ccsds-log-map": _Curve("ccsds", "log-map", 1784, "1/3", 10),
}

_CURVE_COLUMNS = (
    Column("preset", "preset"),
    Column("kernel", "kernel"),
    Column("k", "K", "d"),
    Column("rate", "rate"),
    Column("iterations", "iterations", "d"),
    Column("ebn0_db", "Eb/N0 at FER 1e-2 (dB)", ".2f"),
)


def _crossing(store: Store, name: str) -> Row:
    curve = _CURVES[name]
    options = resolve(curve.preset, kernel=curve.kernel)
    sent = plan_transmission(options.find_code(), curve.k, rate=curve.rate)
    link = MeasuredLink(store, options, sent, 2 * curve.iterations)
    return {**curve._asdict(), "ebn0_db": link.crossing(near_db=3.5 * sent.rate - 0.4)}


@section("Error rates of cdma2000 and CCSDS.", "curves", rows=_CURVES)
def other_codes(run: Run) -> dict[str, Table]:
    return {"curves": Table(_CURVE_COLUMNS, list(run.rows(_CURVES, _crossing).values()))}
