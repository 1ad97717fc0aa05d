"""Cached results of synthesis and routing: area and clock."""

from dataclasses import replace
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path
from typing import Any, NamedTuple

from turbogen.gen.measure.store import Store, circuit_fingerprint
from turbogen.gen.synthesis.asic import ABC_SCRIPT, osu018
from turbogen.gen.synthesis.flow import require_target, synthesise
from turbogen.gen.synthesis.results import CriticalPath, Synthesis
from turbogen.gen.synthesis.targets import ASIC, TARGETS, Area
from turbogen.gen.synthesis.tools import require_tool
from turbogen.sim.cache import digest
from turbogen.spec.cores.result_migrations import released_hardware_key

_KIND = "synthesis"
# Raise them when gen/synthesis or the ECP5 script would give other figures for the same circuit,
# settings and tools.
_METHOD, _ECP5_METHOD = 1, 2


class Synthesised(NamedTuple):
    result: Synthesis
    logs: Path


def kept_synthesis(
    store: Store,
    verilog: str,
    top: str,
    target: str,
    *,
    route: bool = False,
    seed: int = 1,
    speed: int | None = None,
) -> Synthesised:
    family, device = TARGETS[target]
    liberty = osu018() if family is ASIC else None
    require_target(target, route=route, speed=speed, liberty=liberty)
    key = {
        "verilog": circuit_fingerprint(verilog),
        "top": top,
        "target": target,
        "seed": seed if route else None,  # none without a route
        **({"speed": speed} if device and speed not in (None, device.grade) else {}),
        "settings": _settings(target),
        "tools": tool_versions(target),
        "method": _ECP5_METHOD if device and device.is_ecp5 else _METHOD,
    }
    released = released_hardware_key(key)
    logs = store.path(_KIND, key, released).with_suffix("")

    def measure() -> dict[str, Any]:
        store.announce(f"{'routing on' if route else 'synthesising for'} {target}, in {logs}")
        found = synthesise(
            verilog,
            top,
            target,
            logs,
            route=route,
            seed=seed,
            speed=speed,
            liberty=liberty,
            progress=store.progress,
        )
        return _stored(found)

    return Synthesised(_restored(store.keep(_KIND, key, measure, released)), logs)


def tool_versions(target: str) -> dict[str, str]:
    device = TARGETS[target].device
    tools = ["yosys", f"nextpnr-{device.nextpnr}"] if device else ["yosys"]
    return {tool: version(require_tool(tool)) for tool in tools}


def _settings(target: str) -> list[str]:
    family, device = TARGETS[target]
    if family is ASIC:
        return [repr(family), ABC_SCRIPT, digest(osu018().read_text(encoding="utf-8"))]
    if device is None:
        return [repr(family)]
    constraints = files("turbogen.constraints").joinpath(device.constraints).read_text()
    # The preset is only a hint for users.
    return [repr(family), repr(replace(device, preset="")), constraints]


def _stored(result: Synthesis) -> dict[str, Any]:
    return {
        **vars(result),
        "area": result.area._asdict(),
        "parts": {name: area._asdict() for name, area in result.parts.items()},
        "critical_path": result.critical_path and result.critical_path._asdict(),
    }


def _restored(stored: dict[str, Any]) -> Synthesis:
    fields = {
        **stored,
        "area": Area(**stored["area"]),
        "parts": {name: Area(**area) for name, area in stored["parts"].items()},
        "critical_path": stored["critical_path"] and CriticalPath(**stored["critical_path"]),
    }
    return Synthesis(**fields)
