"""The preset 3gpp2 beside its chip: the area that sharing saves, and clocks a bit."""

from typing import Any, NamedTuple

from turbogen.gen.benchmark.section import Run, section
from turbogen.gen.benchmark.sections.fpga import AREA_COLUMNS, LARGEST, tools_note
from turbogen.gen.benchmark.table import Column, Row, Table
from turbogen.gen.measure.core import MeasuredCore
from turbogen.gen.measure.store import Store
from turbogen.spec.options.flags import flag
from turbogen.spec.options.resolve import resolve

_CORES: dict[str, dict[str, Any]] = {
    "turbo": {"preset": "3gpp2", "code": "cdma2000"},
    "viterbi": {"code": "conv"},
    "shared": {"preset": "3gpp2"},
}


class _Speed(NamedTuple):
    code: str
    k: int
    iterations: int | None
    chip: float  # clocks of its 100 MHz for a bit: 5.26 and 4.52 Mb/s


_SPEEDS = (_Speed("conv", 2000, None, 19), _Speed("cdma2000", 20_730, 6, 22))
_RAMS = ("dual-port", "single-port")

_AREA_COLUMNS = (Column("core", "core"), *AREA_COLUMNS)
_SPEED_COLUMNS = (
    Column("code", "code"),
    Column("k", "K", ","),
    Column("iterations", "iterations", "d"),
    *(Column(ram, ram, ".2f") for ram in _RAMS),
    Column("chip", "the chip", "g"),
)


def _area(store: Store, name: str) -> Row:
    given = _CORES[name]
    area = MeasuredCore(store, resolve(**given)).synthesis(LARGEST).result.area
    return {"core": f"`{' '.join(flag(*each) for each in given.items())}`", **area._asdict()}


def _speeds(store: Store, _: str) -> list[Row]:
    cores = {ram: MeasuredCore(store, resolve("3gpp2", ram=ram)) for ram in _RAMS}

    def a_bit(core: MeasuredCore, speed: _Speed) -> float:
        code = core.options.find_code(speed.code)
        return core.clocks(code, speed.k, 2 * (speed.iterations or 0)) / speed.k

    return [
        {**speed._asdict(), **{ram: a_bit(core, speed) for ram, core in cores.items()}}
        for speed in _SPEEDS
    ]


@section(
    "The preset 3gpp2: the area that sharing saves, and clocks a bit.",
    "3gpp2-area",
    "3gpp2-speed",
    rows=(*_CORES, "speed"),
)
def sharing(run: Run) -> dict[str, Table]:
    areas, note = run.rows(_CORES, _area), tools_note([LARGEST])
    if areas.keys() == _CORES.keys():
        saved = 1 - areas["shared"]["luts"] / (areas["turbo"]["luts"] + areas["viterbi"]["luts"])
        note = f"The shared core has {saved:.1%} fewer LUTs than the other two together.\n{note}"
    return {
        "3gpp2-area": Table(_AREA_COLUMNS, list(areas.values()), note),
        "3gpp2-speed": Table(_SPEED_COLUMNS, run.rows(["speed"], _speeds).get("speed", [])),
    }
