"""Area and routed clock of whole cores on FPGAs."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from turbogen.gen.benchmark.section import Run, section
from turbogen.gen.benchmark.table import Cell, Row, Table, quoted_flags
from turbogen.gen.measure.core import MeasuredCore
from turbogen.gen.measure.errors import kept_loss
from turbogen.gen.measure.synthesis import tool_versions
from turbogen.gen.synthesis.results import CriticalPath, Synthesis
from turbogen.gen.synthesis.targets import TARGETS, Area
from turbogen.sim.link.transmission import plan_transmission
from turbogen.spec.errors import listed
from turbogen.spec.options.presets import PRESETS
from turbogen.spec.options.resolve import resolve

LARGEST = "ecp5-85k"
_ZYNQ_7020 = Area(luts=53_200, ffs=106_400, rams=280)

# Each device's preset, with the first target that names it: the smallest that it fits.
DEVICE_PRESETS = {
    preset: targets[0]
    for preset in PRESETS
    if (targets := [n for n, t in TARGETS.items() if t.device and t.device.preset == preset])
}

# Decoders are compared at 5.5 iterations, and their error rates at 8.
_HALF_ITERATIONS, _STOPPING_HALF_ITERATIONS = 11, 16
# An Eb/N0 that does not move with the core: 1.1 dB above floating point's threshold.
_FIXED_DB = 1.63
_SEEDS, _SLOW, _STOPPING = "seeds", "grade-6", "crc-stop"

_CORES: dict[str, dict[str, Any]] = {
    "baseline": {"ps": 1, "pt": 1},
    "one-siso": {"preset": "ecp5-45k", "ps": 1, "interlace": False},
    "lee": {"preset": "lee"},
    "umts": {"code": "umts", "ps": 4, "pt": 1},
    **{name: {"preset": name} for name in ("ccsds", "3gpp2", *DEVICE_PRESETS)},
}


def area_cells(area: Area) -> Row:
    return {
        "luts": Cell("LUTs", area.luts, ",.0f"),
        "ffs": Cell("flip-flops", area.ffs, ","),
        "rams": Cell("RAM blocks", area.rams, ","),
    }


def routed_core(
    run: Run, given: dict[str, Any], target: str, speed: int | None = None
) -> tuple[Synthesis, Row]:
    """Its area, and its speed for the largest block of its first code."""
    core = MeasuredCore(run.store, resolve(**given))
    code = core.options.find_code()
    k = code.sizes[-1]
    # First the quick one, so that a missing simulator does not show only after the route.
    rate = k / core.clocks(code, k, _HALF_ITERATIONS)
    result = core.synthesis(target, route=True, seed=run.seed, speed=speed).result
    mbps = rate * result.fmax_mhz if result.fmax_mhz else None
    merit = mbps and mbps * _HALF_ITERATIONS / 2 / (result.area.luts / 1000)
    return result, {
        **area_cells(result.area),
        "fmax_mhz": Cell("MHz", result.fmax_mhz, ".1f"),
        "k": Cell("K", k, "d"),
        "bits_per_clock": Cell("bit/clock", rate, ".3f"),
        "mbps": Cell("Mb/s", mbps, ".1f"),
        "merit": Cell("Mb/s × iterations per 1,000 LUTs", merit, ".1f"),
    }


def tools_note(targets: Iterable[str], seed: int | None = None) -> str:
    versions = {tool: v for target in targets for tool, v in tool_versions(target).items()}
    tools = ", ".join(f"yowasp-{tool} {version}" for tool, version in versions.items())
    return f"Tools: {tools}{'' if seed is None else f'; placer seed {seed}'}."


def parts_table(parts: Mapping[str, Area], note: str = "") -> Table:
    """Yosys's counts, whose sum is below nextpnr's."""
    total, rows = Area(*map(sum, zip(*parts.values(), strict=True))), []
    for name, area in {**parts, "all": total}.items():
        share = Cell("share of LUTs", area.luts / total.luts, ".1%")
        rows.append({"part": Cell("part", name), **area_cells(area), "share": share})
    return Table(rows, note)


def _path_table(path: CriticalPath) -> Table:
    rows = [{"net": Cell("net, from the first flip-flop on", f"`{net}`")} for net in path.nets]
    return Table(rows, f"Logic takes {path.logic_ns} ns, and wires {path.routing_ns} ns.")


def _routed(run: Run, name: str) -> tuple[Synthesis, Row]:
    target = DEVICE_PRESETS.get(name, LARGEST)
    result, figures = routed_core(run, _CORES[name], target)
    device = Cell("device", target if result.fmax_mhz else f"{target} (does not fit)")
    return result, {"core": Cell("core", quoted_flags(_CORES[name])), "device": device, **figures}


def _placements(run: Run, name: str) -> list[Row]:
    """The largest preset with three seeds, or with one on the slowest grade."""
    grade, seeds = (8, range(run.seed, run.seed + 3)) if name == _SEEDS else (6, [run.seed])
    routed = {n: routed_core(replace(run, seed=n), _CORES[LARGEST], LARGEST, grade) for n in seeds}
    return [
        {"grade": Cell("speed grade", grade, "d"), "seed": Cell("seed", seed, "d")}
        | {key: row[key] for key in ("fmax_mhz", "mbps", "merit")}
        for seed, (_, row) in routed.items()
    ]


def _stopping_table(run: Run) -> Table:
    core = MeasuredCore(run.store, resolve(LARGEST))
    code = core.options.find_code("lte")
    k, halves = code.sizes[-1], _STOPPING_HALF_ITERATIONS
    fmax_mhz = core.synthesis(LARGEST, route=True, seed=run.seed).result.fmax_mhz
    crossing = kept_loss(run.store, core.options, plan_transmission(code, k), halves).core
    if crossing is None:
        return Table()

    def row(point: str, ebn0_db: float) -> Row:
        found = core.stopping(code, k, halves, ebn0_db)
        return {
            "point": Cell("operating point", point),
            "ebn0_db": Cell("Eb/N0 (dB)", ebn0_db, ".2f"),
            "blocks": Cell("blocks", found.blocks, ","),
            "failed": Cell("CRC not met", found.failed, ","),
            "mean_iterations": Cell("mean iterations", found.mean_iterations, ".2f"),
            "bits_per_clock": Cell("bit/clock", found.bits_per_clock, ".3f"),
            "mbps": Cell("Mb/s", fmax_mhz and fmax_mhz * found.bits_per_clock, ",.1f"),
        }

    points = {"FER 1e-2": crossing.value, "1 dB above": crossing.value + 1, "fixed": _FIXED_DB}
    return Table([row(point, round(db, 2)) for point, db in points.items()])


@section(
    "The device presets and a baseline, routed.",
    "fpga",
    "fpga-seeds",
    "fpga-parts",
    "fpga-path",
    "fpga-crc-stop",
    rows=(*_CORES, _SEEDS, _SLOW, _STOPPING),
    routes=True,
)
def routed_cores(run: Run) -> list[Table]:
    routed = run.rows(_CORES, _routed)
    note = tools_note((result.target for result, _ in routed.values()), run.seed)
    largest, _ = routed.get(LARGEST, (None, None))
    return [
        Table([row for _, row in routed.values()], note),
        Table([row for rows in run.rows([_SEEDS, _SLOW], _placements).values() for row in rows]),
        parts_table(largest.parts) if largest else Table(),
        _path_table(largest.critical_path) if largest and largest.critical_path else Table(),
        run.table(_STOPPING, _stopping_table),
    ]


@section("The default core's area on ECP5, by part.", "area")
def default_area(run: Run) -> list[Table]:
    result = MeasuredCore(run.store, resolve()).synthesis(LARGEST).result
    units = dict(zip(Area._fields, TARGETS[LARGEST].family.units, strict=True))
    needs = (f"{share:.0%} of the {units[field]}" for field, share in (result.use or {}).items())
    note = f"Packed by nextpnr, it needs {listed(needs, 'and')} of `{LARGEST}`."
    return [parts_table(result.parts, f"{note}\n{tools_note([LARGEST])}")]


@section("The preset for a Zynq-7020, by Yosys's area alone.", "zynq")
def zynq_area(run: Run) -> list[Table]:
    area = MeasuredCore(run.store, resolve("zynq-7020")).synthesis("xilinx7").result.area
    shares = {
        f"{field}_share": Cell("of the device", used / there, ".0%")
        for field, used, there in zip(Area._fields, area, _ZYNQ_7020, strict=True)
    }
    cells = area_cells(area) | shares
    row = {key: cells[key] for field in Area._fields for key in (field, f"{field}_share")}
    return [Table([row], tools_note(["xilinx7"]))]
