"""Error rates of the presets for cdma2000 and CCSDS, at each of their rates."""

from typing import NamedTuple

from turbogen.gen.benchmark.section import Run, Section
from turbogen.gen.benchmark.table import Column, Row, Table
from turbogen.gen.measure.errors import Link
from turbogen.gen.measure.store import Store
from turbogen.sim.link.transmission import plan_transmission
from turbogen.spec.options.resolve import resolve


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

_COLUMNS = (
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
    link = Link(store, options, sent, 2 * curve.iterations)
    return {**curve._asdict(), "ebn0_db": link.crossing(near_db=3.5 * sent.rate - 0.4)}


def _measure(run: Run) -> dict[str, Table]:
    return {"curves": Table(_COLUMNS, list(run.rows(_CURVES, _crossing).values()))}


SECTION = Section("Error rates of cdma2000 and CCSDS.", ("curves",), _measure, rows=tuple(_CURVES))
