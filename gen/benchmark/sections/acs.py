"""Area and delay of the ACS forms (Wong et al., Table II), and the gain of pipelining them."""

from collections.abc import Mapping
from typing import Any

from turbogen.gen.benchmark.bare_recursion import own_area, synthesise_recursion
from turbogen.gen.benchmark.section import Run, section
from turbogen.gen.benchmark.sections.fpga import (
    AREA_COLUMNS,
    LARGEST,
    ROUTED_COLUMNS,
    routed_core,
    tools_note,
)
from turbogen.gen.benchmark.table import Column, Row, Table
from turbogen.gen.measure.store import Store
from turbogen.hdl.plan.arithmetic import AcsForm
from turbogen.spec.codes.trellis import TRELLIS_3GPP
from turbogen.spec.options.flags import flag
from turbogen.spec.options.groups import OPTIONS
from turbogen.spec.options.resolve import resolve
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

_FORM_COLUMNS = (
    Column("pt", "P_T", "d"),
    Column("acs", "form"),
    Column("gates", "NAND2 equivalents", ",.0f"),
    Column("paper_gates", "paper's gates", ","),
    Column("logic_depth", "gates in depth", "d"),
    Column("luts", "LUTs", ",.0f"),
    Column("fmax_mhz", "MHz", ".1f"),
    Column("msteps", "million steps/s", ",.0f"),
)


def _form(store: Store, acs: str, pt: int, seed: int) -> Row:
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


@section(
    "Wong's Table II: area and delay of the ACS forms.", "wong-table-2", rows=_FORMS, routes=True
)
def acs_forms(run: Run) -> dict[str, Table]:
    rows = run.rows(_FORMS, lambda store, name: _form(store, *_FORMS[name], run.seed))
    return {
        "wong-table-2": Table(_FORM_COLUMNS, list(rows.values()), tools_note([LARGEST], run.seed))
    }


_RECURSIONS = {
    f"{kernel}-{bip}": (kernel, bip)
    for kernel in OPTIONS["kernel"].values or ()
    for bip in OPTIONS["bip"].values or ()
}
_CORE: dict[str, Any] = {"code": "lte", "ps": 1, "pt": 1, "boundary": "nii", "ram_registers": 2}
_CORES = {f"core-{bip}": bip for bip in (1, 2)}

_BIP = Column("bip", "`--bip`", "d")
_RECURSION_COLUMNS = (
    Column("kernel", "kernel"),
    _BIP,
    Column("metric_bits", "metric bits", "d"),
    *AREA_COLUMNS[:2],
    Column("fmax_mhz", "MHz", ".1f"),
    Column("gain", "MHz over `--bip 1`", ".2f"),
)
_CORE_COLUMNS = (_BIP, *ROUTED_COLUMNS, Column("gain", "Mb/s over `--bip 1`", ".2f"))


def _recursion(store: Store, kernel: str, bip: int, seed: int) -> Row:
    widths = Widths.of(resolve(pt=1, kernel=kernel))
    form = AcsForm(
        trellis=widths.trellis, lanes=1, acs="direct", bip=bip, corrections=widths.corrections
    )
    bits = widths.metric_bits(form.steps)
    result = synthesise_recursion(store, form, widths, bits, LARGEST, seed)
    figures = {**own_area(result)._asdict(), "fmax_mhz": result.fmax_mhz}
    return {"kernel": kernel, "bip": bip, "metric_bits": bits, **figures}


def _core(store: Store, bip: int, seed: int) -> Row:
    return {"bip": bip, **routed_core(store, {**_CORE, "bip": bip}, LARGEST, seed).row}


def _with_gains(rows: Mapping[str, Row], speed: str) -> list[Row]:
    """Each row beside its like without pipelining, where that has been measured too."""
    plain = {row.get("kernel"): row[speed] for row in rows.values() if row["bip"] == 1}
    return [
        {**row, "gain": (base := plain.get(row.get("kernel"))) and row[speed] / base}
        for row in rows.values()
    ]


@section(
    "The gain of --bip, routed.",
    "bip-recursion",
    "bip-core",
    rows=(*_RECURSIONS, *_CORES),
    routes=True,
)
def bip_gain(run: Run) -> dict[str, Table]:
    alone = run.rows(_RECURSIONS, lambda store, n: _recursion(store, *_RECURSIONS[n], run.seed))
    cores = run.rows(_CORES, lambda store, name: _core(store, _CORES[name], run.seed))
    note = tools_note([LARGEST], run.seed)
    core = " ".join(flag(name, value) for name, value in _CORE.items())
    return {
        "bip-recursion": Table(_RECURSION_COLUMNS, _with_gains(alone, "fmax_mhz"), note),
        "bip-core": Table(_CORE_COLUMNS, _with_gains(cores, "mbps"), f"The core is `{core}`."),
    }
