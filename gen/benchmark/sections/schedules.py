"""Tables I and III of Wong et al.: how much of the time a SISO's units are busy."""

from turbogen.gen.benchmark.section import Run, section
from turbogen.gen.benchmark.table import Column, Row, Table
from turbogen.gen.measure.core import MeasuredCore
from turbogen.gen.measure.store import Store
from turbogen.spec.options.resolve import resolve

# The paper's window is 32, but LTE has no K=32. It has 40 times each number of windows used here.
_WINDOW, _PT, _HALF_ITERATIONS = 40, 4, 16
_WINDOW_CLOCKS = _WINDOW // _PT

_TABLE_I_WINDOWS = (128, 4)
_TABLE_III_WINDOWS = range(1, 9)

_TABLE_I_COLUMNS = (
    Column("windows", "windows", "d"),
    Column("unit", "unit"),
    Column("busy_clocks", "busy clocks", ","),
    Column("period_clocks", "period, clocks", ",.1f"),
    Column("efficiency", "efficiency", ".1%"),
    Column("paper_efficiency", "paper", ".1%"),
)
_TABLE_III_COLUMNS = (
    Column("windows", "windows", "d"),
    Column("single_efficiency", "one block: efficiency", ".1%"),
    Column("paper_single_efficiency", "paper", ".1%"),
    Column("single_period", "ΔT / t_W", ".1f"),
    Column("paper_single_period", "paper", "d"),
    Column("interlaced_efficiency", "interlaced: efficiency", ".1%"),
    Column("paper_interlaced_efficiency", "paper", ".1%"),
    Column("interlaced_period", "ΔT / t_W", ".1f"),
    Column("paper_interlaced_period", "paper", "d"),
)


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
                    "windows": windows,
                    "unit": unit,
                    "busy_clocks": steps // _PT,
                    "period_clocks": period,
                    "efficiency": steps // _PT / period,
                    "paper_efficiency": paper_windows / (windows + 4),
                }
            )
    return Table(_TABLE_I_COLUMNS, rows)


def _table_iii(store: Store) -> Table:
    rows: dict[int, dict[str, float]] = {n: {"windows": n} for n in _TABLE_III_WINDOWS}
    for schedule, blocks in (("single", 1), ("interlaced", 2)):
        core = _one_siso(store, max(rows), boundary="both", interlace=blocks > 1)
        for windows, row in rows.items():
            busy = blocks * windows
            periods = {
                schedule: _period(core, windows) / _WINDOW_CLOCKS,
                f"paper_{schedule}": max(windows + 3, busy),
            }
            for name, period in periods.items():
                row.update({f"{name}_period": period, f"{name}_efficiency": busy / period})
    return Table(_TABLE_III_COLUMNS, list(rows.values()))


@section("Wong's Tables I and III: the schedules' efficiency.", "wong-table-1", "wong-table-3")
def efficiencies(run: Run) -> dict[str, Table]:
    return {"wong-table-1": _table_i(run.store), "wong-table-3": _table_iii(run.store)}
