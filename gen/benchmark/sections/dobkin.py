"""The preset dobkin against the number of SISOs: latency beside the paper's eq. (17), and area."""

from turbogen.gen.benchmark.section import Run, Section
from turbogen.gen.benchmark.sections.fpga import AREA_COLUMNS, LARGEST, tools_note
from turbogen.gen.benchmark.table import Column, Row, Table
from turbogen.gen.measure.core import MeasuredCore
from turbogen.gen.measure.store import Store
from turbogen.spec.options.options import Options
from turbogen.spec.options.resolve import resolve

_SISOS = tuple(str(1 << n) for n in range(6))
_HALF_ITERATIONS = 20
# The paper's c: its SISO's delay, in windows.
_DELAY_WINDOWS = 5

_COLUMNS = (
    Column("ps", "M", "d"),
    Column("latency", "latency (clocks)", ","),
    Column("paper", "eq. (17)", ","),
    *AREA_COLUMNS,
    Column("share", "exchange's share of LUTs", ".1%"),
)


def papers_latency(options: Options, half_iterations: int) -> int:
    cut = options.cut(options.max_k)
    return half_iterations * (cut.segment + _DELAY_WINDOWS * cut.window)


def _row(store: Store, sisos: str) -> Row:
    core = MeasuredCore(store, options := resolve("dobkin", ps=int(sisos)))
    latency = core.latency(options.find_code(), options.max_k, _HALF_ITERATIONS)
    result = core.synthesis(LARGEST).result
    luts = {name: area.luts for name, area in result.parts.items()}
    return {
        "ps": options.ps,
        "latency": latency,
        "paper": papers_latency(options, _HALF_ITERATIONS),
        **result.area._asdict(),
        "share": sum(n for name, n in luts.items() if "exchange" in name) / sum(luts.values()),
    }


def _measure(run: Run) -> dict[str, Table]:
    rows = list(run.rows(_SISOS, _row).values())
    return {"dobkin": Table(_COLUMNS, rows, tools_note([LARGEST]))}


SECTION = Section(
    "The preset dobkin's latency and area, by SISOs.", ("dobkin",), _measure, rows=_SISOS
)
