"""The bit-exact model's loss against floating point."""

from collections.abc import Iterable
from typing import Any

from turbogen.gen.benchmark.section import Run, Section
from turbogen.gen.benchmark.sections.fpga import DEVICE_PRESETS
from turbogen.gen.benchmark.table import Column, Row, Table
from turbogen.gen.measure.errors import Link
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
    errors = Link(store, options, sent, _HALF_ITERATIONS).errors(ebn0_db)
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


def _measure(run: Run) -> dict[str, Table]:
    points = run.rows(_POINTS, _point)
    merged: dict[tuple[int, str], Row] = {}
    for rows in run.rows((*_LTE_CORES, *_OTHERS), _losses).values():
        for row in rows:
            merged.setdefault((row["k"], row["core"]), row)
    return {
        "error-rates": Table(_POINT_COLUMNS, list(points.values())),
        "loss": Table(_LOSS_COLUMNS, sorted(merged.values(), key=lambda row: -row["k"])),
    }


SECTION = Section(
    "Error rates, and the loss against floating point.",
    ("error-rates", "loss"),
    _measure,
    rows=(*_POINTS, *_LTE_CORES, *_OTHERS),
)
