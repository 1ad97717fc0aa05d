"""Area and delay of the ACS forms (Wong et al., Table II), and the gain of pipelining them."""

from collections.abc import Mapping
from typing import Any

from turbogen.gen.benchmark.bare_recursion import BareRecursion
from turbogen.gen.benchmark.section import Run, section
from turbogen.gen.benchmark.sections.fpga import LARGEST, area_cells, routed_core, tools_note
from turbogen.gen.benchmark.table import Cell, Row, Table, quoted_flags
from turbogen.gen.emit.verilog import component_verilog
from turbogen.gen.measure.synthesis import kept_synthesis
from turbogen.gen.synthesis.netlist import PINS
from turbogen.gen.synthesis.results import Synthesis
from turbogen.gen.synthesis.targets import TARGETS, Area
from turbogen.hdl.plan.arithmetic import AcsForm
from turbogen.spec.codes.trellis import TRELLIS_3GPP
from turbogen.spec.options.groups import OPTIONS
from turbogen.spec.options.resolve import resolve
from turbogen.spec.widths import Widths

_TOP = "lone_recursion"  # part of the key under which results are stored

# The paper's metrics, and its chips' channel and extrinsic values with their binary points aligned.
_METRIC_BITS = 9
_WIDTHS = Widths(TRELLIS_3GPP, llr_bits=5, ext_bits=6)

# By form and P_T. The paper gives no area for the relocated form.
PAPER_GATES = {
    ("direct", 1): 3_200,
    ("direct", 2): 11_900,
    ("two-stage", 2): 8_400,
    ("relocated", 2): None,
    ("direct", 4): 47_800,
    ("two-stage", 4): 21_300,
    ("relocated", 4): None,
}
FORMS = {f"{acs}-{pt}": (acs, pt) for acs, pt in PAPER_GATES}


def _synthesise(run: Run, form: AcsForm, widths: Widths, bits: int, target: str) -> Synthesis:
    """On a device it is routed too. There its inputs come from the pins' registers."""
    on_device = TARGETS[target].device is not None
    verilog = component_verilog(BareRecursion(form, widths, bits, between_pins=on_device), _TOP)
    return kept_synthesis(run.store, verilog, _TOP, target, route=on_device, seed=run.seed).result


def _own_area(result: Synthesis) -> Area:
    """As Yosys counts it, without the pins."""
    return Area.total(area for name, area in result.parts.items() if name != PINS)


def synthesise_form(run: Run, name: str, target: str) -> Synthesis:
    acs, pt = FORMS[name]
    form = AcsForm(trellis=_WIDTHS.trellis, lanes=pt, acs=acs)
    return _synthesise(run, form, _WIDTHS, _METRIC_BITS, target)


def _form(run: Run, name: str) -> Row:
    acs, pt = FORMS[name]
    gates, routed = (synthesise_form(run, name, target) for target in ("gates", LARGEST))
    return {
        "pt": Cell("P_T", pt, "d"),
        "acs": Cell("form", acs),
        "gates": Cell("NAND2 equivalents", gates.area.luts, ",.0f"),
        "paper_gates": Cell("paper's gates", PAPER_GATES[acs, pt], ","),
        "logic_depth": Cell("gates in depth", gates.logic_depth, "d"),
        "luts": Cell("LUTs", _own_area(routed).luts, ",.0f"),
        "fmax_mhz": Cell("MHz", routed.fmax_mhz, ".1f"),
        "msteps": Cell("million steps/s", routed.fmax_mhz and pt * routed.fmax_mhz, ",.0f"),
    }


@section(
    "Wong's Table II: area and delay of the ACS forms.", "wong-table-2", rows=FORMS, routes=True
)
def acs_forms(run: Run) -> list[Table]:
    return [Table(run.rows(FORMS, _form).values(), tools_note([LARGEST], run.seed))]


_RECURSIONS = {
    f"{kernel}-{bip}": (kernel, bip)
    for kernel in OPTIONS["kernel"].values or ()
    for bip in OPTIONS["bip"].values or ()
}
_CORE: dict[str, Any] = {"code": "lte", "ps": 1, "pt": 1, "boundary": "nii", "ram_registers": 2}
_CORES = {f"core-{bip}": bip for bip in (1, 2)}


def _recursion(run: Run, name: str) -> Row:
    kernel, bip = _RECURSIONS[name]
    widths = Widths.of(resolve(pt=1, kernel=kernel))
    form = AcsForm(
        trellis=widths.trellis, lanes=1, acs="direct", bip=bip, corrections=widths.corrections
    )
    bits = widths.metric_bits(form.steps)
    result = _synthesise(run, form, widths, bits, LARGEST)
    return {
        "kernel": Cell("kernel", kernel),
        "bip": Cell("`--bip`", bip, "d"),
        "metric_bits": Cell("metric bits", bits, "d"),
        **{key: cell for key, cell in area_cells(_own_area(result)).items() if key != "rams"},
        "fmax_mhz": Cell("MHz", result.fmax_mhz, ".1f"),
    }


def _core(run: Run, name: str) -> Row:
    _, figures = routed_core(run, {**_CORE, "bip": _CORES[name]}, LARGEST)
    return {"bip": Cell("`--bip`", _CORES[name], "d"), **figures}


def with_gains(rows: Mapping[str, Row], speed: str, note: str) -> Table:
    """Each row beside its like without pipelining, where that has been measured too."""
    plain = {row.get("kernel"): row[speed].value for row in rows.values() if row["bip"].value == 1}
    for row in rows.values():
        base, own = plain.get(row.get("kernel")), row[speed]
        row["gain"] = Cell(f"{own.heading} over `--bip 1`", base and own.value / base, ".2f")
    return Table(rows.values(), note)


@section(
    "The gain of --bip, routed.",
    "bip-recursion",
    "bip-core",
    rows=(*_RECURSIONS, *_CORES),
    routes=True,
)
def bip_gain(run: Run) -> list[Table]:
    return [
        with_gains(run.rows(_RECURSIONS, _recursion), "fmax_mhz", tools_note([LARGEST], run.seed)),
        with_gains(run.rows(_CORES, _core), "mbps", f"The core is {quoted_flags(_CORE)}."),
    ]
