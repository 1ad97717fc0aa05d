"""Table II of Wong et al.: the area and delay of each form of the add-compare-select."""

from turbogen.gen.benchmark.lone_recursion import own_area, synthesise_recursion
from turbogen.gen.benchmark.section import Run, Section
from turbogen.gen.benchmark.sections.fpga import LARGEST, tools_note
from turbogen.gen.benchmark.table import Column, Row, Table
from turbogen.gen.measure.store import Store
from turbogen.hdl.siso.recursion import AcsForm
from turbogen.spec.codes.trellis import TRELLIS_3GPP
from turbogen.spec.widths import Widths

# The paper's metrics, and its chips' channel and extrinsic values with their binary points aligned.
_METRIC_BITS = 9
_WIDTHS = Widths(TRELLIS_3GPP, llr_bits=5, ext_bits=6)

# By form and P_T. The paper gives no area for the relocated form.
_PAPER_GATES = {
    ("direct", 1): 3_200,
    ("direct", 2): 11_900,
    ("two-stage", 2): 8_400,
    ("relocated", 2): None,
    ("direct", 4): 47_800,
    ("two-stage", 4): 21_300,
    ("relocated", 4): None,
}
_FORMS = {f"{acs}-{pt}": (acs, pt) for acs, pt in _PAPER_GATES}

_COLUMNS = (
    Column("pt", "P_T", "d"),
    Column("acs", "form"),
    Column("gates", "NAND2 equivalents", ",.0f"),
    Column("paper_gates", "paper's gates", ","),
    Column("logic_depth", "gates in depth", "d"),
    Column("luts", "LUTs", ",.0f"),
    Column("fmax_mhz", "MHz", ".1f"),
    Column("msteps", "million steps/s", ",.0f"),
)


def _row(store: Store, acs: str, pt: int, seed: int) -> Row:
    form = AcsForm(trellis=_WIDTHS.trellis, lanes=pt, acs=acs)
    gates, routed = (
        synthesise_recursion(store, form, _WIDTHS, _METRIC_BITS, target, seed)
        for target in ("gates", LARGEST)
    )
    return {
        "pt": pt,
        "acs": acs,
        "gates": gates.area.luts,
        "paper_gates": _PAPER_GATES[acs, pt],
        "logic_depth": gates.logic_depth,
        "luts": own_area(routed).luts,
        "fmax_mhz": routed.fmax_mhz,
        "msteps": routed.fmax_mhz and pt * routed.fmax_mhz,
    }


def _measure(run: Run) -> dict[str, Table]:
    rows = run.rows(_FORMS, lambda store, name: _row(store, *_FORMS[name], run.seed))
    return {"wong-table-2": Table(_COLUMNS, list(rows.values()), tools_note([LARGEST], run.seed))}


SECTION = Section(
    "Wong's Table II: area and delay of the ACS forms.",
    ("wong-table-2",),
    _measure,
    rows=tuple(_FORMS),
    routes=True,
)
