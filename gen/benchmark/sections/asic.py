"""The papers' chips beside their presets, on a 0.18 µm cell library and before layout."""

from typing import Any, NamedTuple

from turbogen.gen.benchmark.section import Run, section
from turbogen.gen.benchmark.sections.acs import FORMS, PAPER_GATES, synthesise_form, with_gains
from turbogen.gen.benchmark.sections.fpga import tools_note
from turbogen.gen.benchmark.table import Cell, Row, Table, quoted_flags
from turbogen.gen.measure.core import MeasuredCore
from turbogen.gen.synthesis.results import Synthesis
from turbogen.spec.options.resolve import resolve

_NODE_NM = 180


class _Chip(NamedTuple):
    """As its paper gives it. Mb/s is at `iterations`."""

    iterations: float | None
    node_nm: int | None = None
    gates: int | None = None
    mhz: float | None = None
    mbps: float | None = None


_SISO: dict[str, Any] = {"preset": "lee", "top": "siso"}
_CHIPS: dict[str, tuple[dict[str, Any], _Chip]] = {
    "default": ({}, _Chip(5.5)),
    "wong-1": ({"preset": "wong-1"}, _Chip(8, 130, 2_670_000, 265, 530)),
    "wong-2": ({"preset": "wong-2"}, _Chip(8, 90, 2_660_000, 250, 1000)),
    "lee": ({"preset": "lee"}, _Chip(5, 180, None, 285, 27.6)),
    "lee-siso": (_SISO, _Chip(None, 180, 150_000 // 4, 285)),  # four transistors to a NAND2
    "wang": ({"preset": "wang"}, _Chip(5.5, 45, 1_470_000, 600, 1670)),
    "wang-lte": ({"preset": "wang", "code": "lte"}, _Chip(5.5)),
    "3gpp2": ({"preset": "3gpp2"}, _Chip(6, 180, 115_000, 100, 4.52)),
    "dobkin": ({"preset": "dobkin"}, _Chip(10)),
}
_BIPS = {f"bip-{bip}": bip for bip in (1, 2, 3, 4)}


def _figures(result: Synthesis) -> Row:
    return {
        "nand2_equivalents": Cell("NAND2 equivalents", result.area.luts, ",.0f"),
        "fmax_mhz": Cell("MHz", result.fmax_mhz, ".0f"),
    }


def _with_rams(result: Synthesis) -> Row:
    return {"ram_bits": Cell("RAM bits", result.area.rams, ","), **_figures(result)}


def _chip(run: Run, name: str) -> Row:
    given, chip = _CHIPS[name]
    core = MeasuredCore(run.store, resolve(**given))
    result, mbps = core.synthesis("asic").result, None
    if chip.iterations and result.fmax_mhz:
        code = core.options.codes[0]
        clocks = core.clocks(code, code.sizes[-1], round(2 * chip.iterations))
        mbps = result.fmax_mhz * code.sizes[-1] / clocks

    def scaled(speed: float | None) -> float | None:
        """Delay goes with the feature size, as Wang et al. take it in their Table IV."""
        return speed and chip.node_nm and speed * chip.node_nm / _NODE_NM

    return {
        "core": Cell("core", quoted_flags(given) if given else name),
        **_with_rams(result),
        "iterations": Cell("iterations", chip.iterations, "g"),
        "mbps": Cell("Mb/s", mbps, ",.1f"),
        "chip_nm": Cell("chip: nm", chip.node_nm, "d"),
        "chip_gates": Cell("gates", chip.gates, ","),
        "chip_mhz": Cell("MHz", chip.mhz, "g"),
        "chip_mbps": Cell("Mb/s", chip.mbps, ",g"),
        "scaled_mhz": Cell("at 180 nm: MHz", scaled(chip.mhz), ".0f"),
        "scaled_mbps": Cell("Mb/s", scaled(chip.mbps), ",.1f"),
    }


def _form(run: Run, name: str) -> Row:
    acs, pt = FORMS[name]
    return {
        "pt": Cell("P_T", pt, "d"),
        "acs": Cell("form", acs),
        "paper_gates": Cell("paper's gates", PAPER_GATES[acs, pt], ","),
        **_figures(synthesise_form(run, name, "asic")),
    }


def _siso(run: Run, name: str) -> Row:
    core = MeasuredCore(run.store, resolve(**_SISO, bip=_BIPS[name]))
    result = core.synthesis("asic").result
    return {"bip": Cell("`--bip`", _BIPS[name], "d"), **_with_rams(result)}


@section(
    "The papers' chips, Wong's Table II and the gain of --bip, on Debian's qflow-tech-osu018.",
    "asic-chips",
    "asic-acs",
    "asic-bip",
    rows=(*_CHIPS, *FORMS, *_BIPS),
)
def on_cells(run: Run) -> list[Table]:
    return [
        Table(run.rows(_CHIPS, _chip).values(), tools_note(["asic"])),
        Table(run.rows(FORMS, _form).values()),
        with_gains(run.rows(_BIPS, _siso), "fmax_mhz", ""),
    ]
