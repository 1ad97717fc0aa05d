"""The preset 3gpp2 beside its chip: the area that sharing saves, and clocks a bit."""

from typing import Any

from turbogen.gen.benchmark.section import Run, section
from turbogen.gen.benchmark.sections.fpga import LARGEST, area_cells, tools_note
from turbogen.gen.benchmark.table import Cell, Row, Table, quoted_flags
from turbogen.gen.measure.core import MeasuredCore
from turbogen.spec.options.resolve import resolve

_CORES: dict[str, dict[str, Any]] = {
    "turbo": {"preset": "3gpp2", "code": "cdma2000"},
    "viterbi": {"code": "conv"},
    "shared": {"preset": "3gpp2"},
}


def _area(run: Run, name: str) -> Row:
    area = MeasuredCore(run.store, resolve(**_CORES[name])).synthesis(LARGEST).result.area
    return {"core": Cell("core", quoted_flags(_CORES[name])), **area_cells(area)}


def _speeds(run: Run) -> Table:
    rams = ("dual-port", "single-port")
    cores = {ram: MeasuredCore(run.store, resolve("3gpp2", ram=ram)) for ram in rams}

    def row(code: str, k: int, iterations: int | None, chip: float) -> Row:
        halves = 2 * (iterations or 0)
        clocks = {ram: c.clocks(c.options.find_code(code), k, halves) for ram, c in cores.items()}
        return {
            "code": Cell("code", code),
            "k": Cell("K", k, ","),
            "iterations": Cell("iterations", iterations, "d"),
            **{ram: Cell(ram, clocks[ram] / k, ".2f") for ram in rams},
            "chip": Cell("the chip", chip, "g"),
        }

    # The chip's clocks for a bit are those of 5.26 and 4.52 Mb/s at its 100 MHz.
    return Table([row("conv", 2000, None, chip=19), row("cdma2000", 20_730, 6, chip=22)])


@section(
    "The preset 3gpp2: the area that sharing saves, and clocks a bit.",
    "3gpp2-area",
    "3gpp2-speed",
    rows=(*_CORES, "speed"),
)
def sharing(run: Run) -> list[Table]:
    areas, note = run.rows(_CORES, _area), tools_note([LARGEST])
    if areas.keys() == _CORES.keys():
        luts = {name: row["luts"].value for name, row in areas.items()}
        saved = 1 - luts["shared"] / (luts["turbo"] + luts["viterbi"])
        note = f"The shared core has {saved:.1%} fewer LUTs than the other two together.\n{note}"
    return [Table(areas.values(), note), run.table("speed", _speeds)]
