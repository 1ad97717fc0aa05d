"""Area and routed clock of whole cores on FPGAs."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from turbogen.gen.benchmark.section import Run, section
from turbogen.gen.benchmark.table import Column, Row, Table
from turbogen.gen.measure.core import MeasuredCore
from turbogen.gen.measure.loss import kept_loss
from turbogen.gen.measure.store import Store
from turbogen.gen.measure.synthesis import tool_versions
from turbogen.gen.synthesis.flow import Synthesis
from turbogen.gen.synthesis.targets import TARGETS, Area
from turbogen.sim.link.transmission import plan_transmission
from turbogen.spec.errors import listed
from turbogen.spec.options.presets import PRESETS
from turbogen.spec.options.resolve import resolve

LARGEST = "ecp5-85k"

# Each device's preset, with the first target that names it: the smallest that it fits.
DEVICE_PRESETS = {
    preset: targets[0]
    for preset in PRESETS
    if (targets := [n for n, t in TARGETS.items() if t.device and t.device.preset == preset])
}

# Decoders are compared at 5.5 iterations, and their error rates at 8.
_HALF_ITERATIONS, _STOPPING_HALF_ITERATIONS = 11, 16
_STOPPING = "crc-stop"

_CORES: dict[str, tuple[str, dict[str, Any], str]] = {
    "baseline": ("--ps 1 --pt 1", {"ps": 1, "pt": 1}, LARGEST),
    "lee": ("--preset lee", {"preset": "lee"}, LARGEST),
    "umts": ("--code umts --ps 4 --pt 1", {"code": "umts", "ps": 4, "pt": 1}, LARGEST),
    "ccsds": ("--preset ccsds", {"preset": "ccsds"}, LARGEST),
    "3gpp2": ("--preset 3gpp2", {"preset": "3gpp2"}, LARGEST),
    **{name: (f"--preset {name}", {"preset": name}, on) for name, on in DEVICE_PRESETS.items()},
}

AREA_COLUMNS = (
    Column("luts", "LUTs", ",.0f"),
    Column("ffs", "flip-flops", ","),
    Column("rams", "RAM blocks", ","),
)
ROUTED_COLUMNS = (
    *AREA_COLUMNS,
    Column("fmax_mhz", "MHz", ".1f"),
    Column("k", "K", "d"),
    Column("bits_per_clock", "bit/clock", ".3f"),
    Column("mbps", "Mb/s", ".1f"),
    Column("merit", "Mb/s × iterations per 1,000 LUTs", ".1f"),
)
_STOPPING_COLUMNS = (
    Column("point", "operating point"),
    Column("ebn0_db", "Eb/N0 (dB)", ".2f"),
    Column("blocks", "blocks", ","),
    Column("failed", "CRC not met", ","),
    Column("mean_iterations", "mean iterations", ".2f"),
    Column("bits_per_clock", "bit/clock", ".3f"),
    Column("mbps", "Mb/s", ",.1f"),
)


class Routed(NamedTuple):
    synthesis: Synthesis
    row: Row


def routed_core(store: Store, given: dict[str, Any], target: str, seed: int) -> Routed:
    """The figures of `ROUTED_COLUMNS`, for the largest block of the core's first code."""
    core = MeasuredCore(store, resolve(**given))
    code = core.options.find_code()
    k = code.sizes[-1]
    # First the quick one, so that a missing simulator does not show only after the route.
    rate = k / core.clocks(code, k, _HALF_ITERATIONS)
    result = core.synthesis(target, route=True, seed=seed).result
    row: dict[str, Any] = {"device": target, **result.area._asdict(), "k": k}
    row.update(bits_per_clock=rate, fmax_mhz=result.fmax_mhz)
    if result.fmax_mhz:
        row["mbps"] = rate * result.fmax_mhz
        row["merit"] = row["mbps"] * _HALF_ITERATIONS / 2 / (result.area.luts / 1000)
    else:
        row["device"] += " (does not fit)"
    return Routed(result, row)


def tools_note(targets: Iterable[str], seed: int | None = None) -> str:
    versions = {tool: v for target in targets for tool, v in tool_versions(target).items()}
    tools = ", ".join(f"yowasp-{tool} {version}" for tool, version in versions.items())
    return f"Tools: {tools}{'' if seed is None else f'; placer seed {seed}'}."


def parts_table(result: Synthesis | None, note: str = "") -> Table:
    """Yosys's counts, whose sum is below nextpnr's."""
    columns = (Column("part", "part"), *AREA_COLUMNS, Column("share", "share of LUTs", ".1%"))
    if result is None:
        return Table(columns, [])
    total = Area(*map(sum, zip(*result.parts.values(), strict=True)))
    rows = [
        {"part": name, **area._asdict(), "share": area.luts / total.luts}
        for name, area in {**result.parts, "all": total}.items()
    ]
    return Table(columns, rows, note)


def _path_table(result: Synthesis | None) -> Table:
    columns = (Column("net", "net, from the first flip-flop on"),)
    if result is None or (path := result.critical_path) is None:
        return Table(columns, [])
    note = f"Logic takes {path.logic_ns} ns, and wires {path.routing_ns} ns."
    return Table(columns, [{"net": f"`{net}`"} for net in path.nets], note)


def _stopping_rows(store: Store, seed: int) -> list[Row]:
    core = MeasuredCore(store, resolve(LARGEST))
    code = core.options.find_code("lte")
    k, halves = code.sizes[-1], _STOPPING_HALF_ITERATIONS
    fmax_mhz = core.synthesis(LARGEST, route=True, seed=seed).result.fmax_mhz
    crossing = kept_loss(store, core.options, plan_transmission(code, k), halves).core
    if crossing is None:
        return []
    rows: list[Row] = []
    for point, margin in (("FER 1e-2", 0), ("1 dB above", 1)):
        ebn0_db = round(crossing.value + margin, 2)
        found = core.stopping(code, k, halves, ebn0_db)
        mbps = fmax_mhz and fmax_mhz * found.bits_per_clock
        rows.append({"point": point, "ebn0_db": ebn0_db, **found._asdict(), "mbps": mbps})
    return rows


@section(
    "The device presets and a baseline, routed.",
    "fpga",
    "fpga-parts",
    "fpga-path",
    "fpga-crc-stop",
    rows=(*_CORES, _STOPPING),
    routes=True,
)
def routed_cores(run: Run) -> dict[str, Table]:
    routed = run.rows(_CORES, lambda store, name: routed_core(store, *_CORES[name][1:], run.seed))
    stopping = run.rows([_STOPPING], lambda store, _: _stopping_rows(store, run.seed))
    largest = routed[LARGEST].synthesis if LARGEST in routed else None
    return {
        "fpga": Table(
            (Column("core", "core"), Column("device", "device"), *ROUTED_COLUMNS),
            [{"core": f"`{_CORES[name][0]}`", **each.row} for name, each in routed.items()],
            tools_note((each.synthesis.target for each in routed.values()), run.seed),
        ),
        "fpga-parts": parts_table(largest),
        "fpga-path": _path_table(largest),
        "fpga-crc-stop": Table(_STOPPING_COLUMNS, stopping.get(_STOPPING, [])),
    }


@section("The default core's area on ECP5, by part.", "area")
def default_area(run: Run) -> dict[str, Table]:
    result = MeasuredCore(run.store, resolve()).synthesis(LARGEST).result
    units = dict(zip(Area._fields, TARGETS[LARGEST].family.units, strict=True))
    needs = (f"{share:.0%} of the {units[field]}" for field, share in (result.use or {}).items())
    note = f"Packed by nextpnr, it needs {listed(needs, 'and')} of `{LARGEST}`."
    return {"area": parts_table(result, f"{note}\n{tools_note([LARGEST])}")}
