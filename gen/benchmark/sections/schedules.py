"""Tables I and III of Wong et al.: how much of the time a SISO's units are busy."""

from turbogen.gen.benchmark.section import Run, section
from turbogen.gen.benchmark.table import Cell, Row, Table
from turbogen.gen.measure.core import MeasuredCore
from turbogen.gen.measure.store import Store
from turbogen.spec.options.resolve import resolve

# The paper's window is 32, but LTE has no K=32. It has 40 times each number of windows used here.
_WINDOW, _PT, _HALF_ITERATIONS = 40, 4, 16
_WINDOW_CLOCKS = _WINDOW // _PT

_TABLE_I_WINDOWS = (128, 4)
_TABLE_III_WINDOWS = range(1, 9)


def _one_siso(store: Store, windows: int, *, boundary: str, interlace: bool) -> MeasuredCore:
    shape = {"ps": 1, "pt": _PT, "window": _WINDOW, "max_k": windows * _WINDOW}
    options = resolve(None, code="lte", boundary=boundary, interlace=interlace, **shape)
    return MeasuredCore(store, options)


def _period(core: MeasuredCore, windows: int) -> float:
    """Clocks from one of a block's half-iterations to its next."""
    clocks = core.clocks(core.options.find_code(), windows * _WINDOW, _HALF_ITERATIONS)
    return clocks / _HALF_ITERATIONS * (2 if core.options.interlace else 1)


def _table_i(store: Store) -> Table:
    core = _one_siso(store, max(_TABLE_I_WINDOWS), boundary="warmup", interlace=False)
    rows: list[Row] = []
    for windows in _TABLE_I_WINDOWS:
        cut, period = core.options.cut(windows * _WINDOW), _period(core, windows)
        for unit, steps, paper_windows in (
            ("alpha ACS", cut.acquisition + cut.segment, windows + 1),
            ("warm-up ACS, beta ACS, LLR unit", cut.segment, windows),
        ):
            rows.append(
                {
                    "windows": Cell("windows", windows, "d"),
                    "unit": Cell("unit", unit),
                    "busy_clocks": Cell("busy clocks", steps // _PT, ","),
                    "period_clocks": Cell("period, clocks", period, ",.1f"),
                    "efficiency": Cell("efficiency", steps // _PT / period, ".1%"),
                    "paper_efficiency": Cell("paper", paper_windows / (windows + 4), ".1%"),
                }
            )
    return Table(rows)


def _table_iii(store: Store) -> Table:
    rows = {n: {"windows": Cell("windows", n, "d")} for n in _TABLE_III_WINDOWS}
    for name, heading, blocks in (("single", "one block", 1), ("interlaced", "interlaced", 2)):
        core = _one_siso(store, max(rows), boundary="both", interlace=blocks > 1)
        for windows, row in rows.items():
            busy = blocks * windows
            period, papers = _period(core, windows) / _WINDOW_CLOCKS, max(windows + 3, busy)
            row[f"{name}_efficiency"] = Cell(f"{heading}: efficiency", busy / period, ".1%")
            row[f"paper_{name}_efficiency"] = Cell("paper", busy / papers, ".1%")
            row[f"{name}_period"] = Cell("ΔT / t_W", period, ".1f")
            row[f"paper_{name}_period"] = Cell("paper", papers, "d")
    return Table(rows.values())


@section("Wong's Tables I and III: the schedules' efficiency.", "wong-table-1", "wong-table-3")
def efficiencies(run: Run) -> list[Table]:
    return [_table_i(run.store), _table_iii(run.store)]
