"""From Verilog to area, and on a device to a routed clock."""

import json
import re
from dataclasses import replace
from importlib.resources import files
from pathlib import Path
from typing import Any

from turbogen.gen.emit.ecp5.command import prepare
from turbogen.gen.emit.ecp5.floorplan import apply_floorplan, packed_decoders
from turbogen.gen.emit.verilog import component_verilog
from turbogen.gen.synthesis.asic import require_sta, synthesise_asic
from turbogen.gen.synthesis.netlist import area_by_part
from turbogen.gen.synthesis.pins import Pins
from turbogen.gen.synthesis.results import CriticalPath, Synthesis
from turbogen.gen.synthesis.targets import ASIC, GATES, TARGETS, Area, Device
from turbogen.gen.synthesis.tools import require_tool, run_script, run_tool
from turbogen.spec.errors import RequestError, listed

_Report = dict[str, Any]  # what nextpnr's --report writes

_CROWDED = 0.5  # of a device's LUTs, flip-flops or RAM blocks
# Ripping up slow wires wins less than a tenth of the clock. Further from its aim it is slow.
_WITHIN_REACH = 0.9


def require_target(
    name: str, *, route: bool, speed: int | None = None, liberty: Path | None = None
) -> None:
    """Refuse a target that cannot do what is asked, or whose tools are missing."""
    if name not in TARGETS:
        raise RequestError(f"--target {name} must be {listed(TARGETS)}")
    family, device = TARGETS[name]
    if family is ASIC and liberty is None:
        raise RequestError("--target asic needs a cell library, as in `synth --liberty FILE`")
    if liberty and family is not ASIC:
        raise RequestError(f"--liberty cannot go with --target {name}; it needs asic")
    if speed and not (route and device and device.grade):
        raise RequestError(
            "--speed is the grade of an ECP5, so it needs such a --target and --route"
        )
    if route and device is None:
        routable = listed(other for other, target in TARGETS.items() if target.device)
        raise RequestError(f"--route cannot go with --target {name}; it needs {routable}")
    require_tool("yosys")
    if family is ASIC:
        require_sta()
    if device:
        require_tool(f"nextpnr-{device.nextpnr}")


def synthesise(
    verilog: str,
    top: str,
    target: str,
    folder: Path,
    *,
    route: bool = False,
    seed: int = 1,
    speed: int | None = None,
    liberty: Path | None = None,
    progress: bool = False,
) -> Synthesis:
    """Run the flow in `folder`, which keeps scripts and logs. What does not fit is not routed."""
    require_target(target, route=route, speed=speed, liberty=liberty)
    family, device = TARGETS[target]
    if liberty:
        return synthesise_asic(verilog, top, liberty, folder, progress=progress)
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "design.v").write_text(verilog, encoding="utf-8")
    if device and speed:
        device = device.at_grade(speed)
    sources, root = "design.v", top
    if device:
        sources, root = "design.v pins.v", f"{top}__pins"
        (folder / "pins.v").write_text(component_verilog(Pins(verilog, top), root))

    script = [
        f"read_verilog {sources}",
        *(line.format(top=root) for line in family.script),
        "write_json netlist.json",
    ]
    if family is GATES:
        script += ["setattr -mod -unset keep_hierarchy", "flatten", "tee -o depth.txt ltp -noff"]
    run_script("synth", script, folder, progress=progress)

    netlist = json.loads((folder / "netlist.json").read_bytes())
    if device and device.is_ecp5:
        prepare(netlist)
        (folder / "netlist.json").write_text(json.dumps(netlist))
    parts = area_by_part(netlist, family, root=root, top=top, verilog=verilog)
    result = Synthesis(target, Area.total(parts.values()), parts)
    if family is GATES:
        depths = re.findall(r"length=(\d+)", (folder / "depth.txt").read_text())
        return replace(result, logic_depth=max(map(int, depths)))
    if device is None:
        return result

    result = _with_use(result, device, _nextpnr(device, folder, "pack", ["--pack-only"], progress))
    if not (route and result.fits):
        return result
    use = result.use or {}
    if use["luts"] > _CROWDED and "--85k" in device.arguments and packed_decoders(netlist):
        apply_floorplan(netlist)
        (folder / "netlist.json").write_text(json.dumps(netlist))
    crowded = max(use.values()) > _CROWDED
    return _with_timing(result, _route(device, folder, seed, crowded=crowded, progress=progress))


def _route(device: Device, folder: Path, seed: int, *, crowded: bool, progress: bool) -> _Report:
    """Place and route; a crowded ECP5 that just misses its aim, again with the rip-up."""
    arguments = ["--seed", str(seed), "--timing-allow-fail", *device.when_crowded * crowded]
    for stale in folder.glob("reroute.*"):
        stale.unlink()
    reports = [_nextpnr(device, folder, "route", arguments, progress)]
    clock = _clock(reports[0])
    if crowded and device.is_ecp5 and _WITHIN_REACH < clock["achieved"] / clock["constraint"] < 1:
        reports.append(_nextpnr(device, folder, "reroute", [*arguments, "--tmg-ripup"], progress))
    return max(reports, key=lambda report: _clock(report)["achieved"])


def _clock(report: _Report) -> dict[str, float]:
    (clock,) = report["fmax"].values()
    return clock


def _nextpnr(
    device: Device, folder: Path, job: str, arguments: list[str], progress: bool
) -> _Report:
    name = device.constraints
    (folder / name).write_text(files("turbogen.constraints").joinpath(name).read_text())
    common = [*device.arguments, f"--{name.rpartition('.')[2]}", name, "--json", "netlist.json"]
    run_tool(
        f"nextpnr-{device.nextpnr}",
        [*common, *arguments, "--report", f"{job}.json"],
        folder / f"{job}.log",
        progress=progress,
    )
    return json.loads((folder / f"{job}.json").read_bytes())


def _with_use(result: Synthesis, device: Device, report: _Report) -> Synthesis:
    named = dict(zip(Area._fields, device.resources, strict=True))
    counts = {field: report["utilization"][name] for field, name in named.items() if name}
    return replace(
        result,
        area=result.area._replace(**{field: count["used"] for field, count in counts.items()}),
        use={field: count["used"] / count["available"] for field, count in counts.items()},
    )


def _with_timing(result: Synthesis, report: _Report) -> Synthesis:
    (steps,) = (p["path"] for p in report["critical_paths"] if p["from"] == p["to"] != "<async>")
    routing = sum(step["delay"] for step in steps if step["type"] == "routing")
    # Synthesis names a net after the nearest signal, and the cells that lead to it.
    cell = r"(_(TRELLIS_|LUT4|CCU2C|DP16KD|PDPW|SB_)|\$CCU2|\$nextpnr).*"
    names = (re.sub(cell, "", step["net"]).removeprefix("core.") for step in steps if "net" in step)
    path = CriticalPath(
        nets=list(dict.fromkeys(filter(None, names))),
        logic_ns=round(sum(step["delay"] for step in steps) - routing, 2),
        routing_ns=round(routing, 2),
    )
    return replace(result, fmax_mhz=round(_clock(report)["achieved"], 2), critical_path=path)
