"""``turbogen synth``: a core's area and routed clock."""

from pathlib import Path
from typing import Any

import click

from turbogen.gen.commands.reports.report import json_option, report, table, warn
from turbogen.gen.synthesis.flow import require_target, synthesise
from turbogen.gen.synthesis.results import Synthesis
from turbogen.gen.synthesis.targets import SPEED_GRADES, TARGETS, Area
from turbogen.spec.cores.manifest import Core, load_core
from turbogen.spec.errors import JobError, RequestError
from turbogen.tb.engine import RtlEncoder, siso_clocks_per_block
from turbogen.tb.simulators.tools import MissingToolError
from turbogen.tb.throughput import clocks_per_block

# The figure that decoders are usually compared by.
_HALF_ITERATIONS = 11


@click.command()
@click.argument("folder", metavar="CORE", type=Path)
@click.option("--target", required=True, type=click.Choice(list(TARGETS)), help="What to map to.")
@click.option(
    "--route", is_flag=True, help="Also place and route, for the clock and Mb/s. It takes minutes."
)
@click.option(
    "--seed", type=click.IntRange(1, 2**31 - 1), help="The placer's seed, for --route. Default: 1."
)
@click.option(
    "--speed",
    type=click.Choice(SPEED_GRADES),
    help="An ECP5's speed grade, for --route. Default: 8.",
)
@click.option("--liberty", type=Path, metavar="FILE", help="The cell library, for --target asic.")
@json_option
def command(
    *,
    folder: Path,
    target: str,
    route: bool,
    seed: int | None,
    speed: int | None,
    liberty: Path | None,
    as_json: bool,
) -> None:
    """Synthesise the core in CORE with Yosys. On ECP5 and iCE40, nextpnr packs or routes it; on a
    cell library, OpenSTA times it before layout, with the RAMs as black boxes.

    The scripts and logs stay in CORE/synth/TARGET. Mb/s is the clock times the bits a clock
    that simulation shows at the ports, for the largest block of the core's first code; a turbo
    decoder runs 5.5 iterations. The tools come with the extra turbogen[synth].
    """
    core = load_core(folder)
    require_target(target, route=route, speed=speed, liberty=liberty)
    if seed is not None and not route:
        raise RequestError("--seed is for the placer, so it needs --route")
    logs = core.folder / "synth" / target
    verilog = core.verilog.read_text(encoding="utf-8", errors="replace")
    result = synthesise(
        verilog,
        core.options.name,
        target,
        logs,
        route=route,
        seed=seed or 1,
        speed=speed,
        liberty=liberty,
        progress=True,
    )
    device = TARGETS[target].device
    grade = speed or (device.grade if device and route else None)
    on_cells = {
        "cell_area": result.cell_area,
        "nand2_equivalents": result.area.luts,
        "ram_bits": result.area.rams,
    }
    document = {
        "target": target,
        "speed_grade": grade,
        **(on_cells if liberty else {}),
        **result.area._asdict(),
        "fmax_mhz": result.fmax_mhz,
        "fits": result.fits,
        "use": result.use,
        "logic_depth": result.logic_depth,
        "critical_path": result.critical_path and result.critical_path._asdict(),
        "throughput": _throughput(core, result.fmax_mhz) if result.fmax_mhz else None,
        "parts": {name: area._asdict() for name, area in result.parts.items()},
        "logs": str(logs),
    }
    report(as_json, document, _summary(result, grade, document["throughput"], logs))
    if result.fits is False:
        if route:
            raise JobError(_misfit(result))
        warn(_misfit(result))


def _throughput(core: Core, fmax_mhz: float) -> dict[str, Any] | None:
    code = core.options.all_codes[0]
    try:
        if core.options.top == "siso":
            k, half_iterations = core.options.max_k, 1
            rate = k / siso_clocks_per_block(core, k)
        elif core.options.top == "encoder":
            k, half_iterations = code.sizes[-1], 0
            rate = k / RtlEncoder(core).timing(code, k).period
        else:
            k, half_iterations = code.sizes[-1], _HALF_ITERATIONS * (code in core.options.codes)
            rate = k / clocks_per_block(core, code, k, half_iterations)
    except MissingToolError as error:
        warn(f"Mb/s is measured by simulation: {error}")
        return None
    return {
        "code": code.name,
        "k": k,
        "iterations": half_iterations / 2 or None,
        "bits_per_clock": round(rate, 4),
        "mbps": round(rate * fmax_mhz, 2),
    }


def _summary(
    result: Synthesis, grade: int | None, throughput: dict[str, Any] | None, logs: Path
) -> str:
    units = TARGETS[result.target].family.units
    use = result.use or {}
    lines = [f"On {result.target}" + f", speed grade {grade}" * bool(grade) + ":"]
    if result.cell_area:
        lines.append(f"{result.cell_area:10,.0f} of cell area, in the library's unit")
    for field, count, unit in zip(Area._fields, result.area, units, strict=True):
        share = f" ({use[field]:.0%} of the device)" if field in use else ""
        lines.append(f"{count:10,.0f} {unit}{share}")
    if result.logic_depth is not None:
        lines.append(f"{result.logic_depth:10} gates on the longest path")
    if result.fmax_mhz:
        lines.append(f"{result.fmax_mhz:10.1f} MHz" + ", before layout" * bool(result.cell_area))
    if throughput:
        block = "{code} K={k}".format(**throughput)
        if throughput["iterations"]:
            block += f", {throughput['iterations']} iterations"
        lines.append(f"{throughput['mbps']:10.1f} Mb/s for {block}")
    if path := result.critical_path:
        lines.append(f"\nCritical path, {path.logic_ns} ns of logic and {path.routing_ns} of wire:")
        lines += (f"  {net}" for net in path.nets)
    rows = [(name, *(f"{count:,.0f}" for count in area)) for name, area in result.parts.items()]
    lines.append("\n" + table(("part, as Yosys counts", *units), rows))
    return "\n".join([*lines, f"\nThe logs are in {logs}"])


def _misfit(result: Synthesis) -> str:
    family, device = TARGETS[result.target]
    units = dict(zip(Area._fields, family.units, strict=True))
    shares = (result.use or {}).items()
    needs = " and ".join(f"{share:.0%} of its {units[f]}" for f, share in shares if share > 1)
    hint = f"; --preset {device.preset} does" if device else ""
    return f"the core does not fit {result.target}: it needs {needs}{hint}"
