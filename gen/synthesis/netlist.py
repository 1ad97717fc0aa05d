"""The area of each part of a design, from Yosys's netlist."""

import re
from bisect import bisect
from collections import defaultdict, deque
from functools import cache
from typing import Any

from turbogen.gen.emit.memories import is_ram
from turbogen.gen.synthesis.targets import Area, Family

PINS = "pins"


def area_by_part(
    netlist: dict[str, Any], family: Family, *, root: str, top: str, verilog: str
) -> dict[str, Area]:
    """`root` is the netlist's top module: the design's own `top`, or the pins around it.

    Flattening keeps the line of Verilog behind most flip-flops and adders, and the names of RAMs.
    Any other cell counts for the nearest of those that it feeds.
    """
    modules = netlist["modules"]
    starts = [
        (number, found[1])
        for number, line in enumerate(verilog.splitlines(), start=1)
        if (found := re.match(r"module (\w+)", line))
    ]

    @cache
    def cell_area(kind: str) -> Area:
        areas = (area for pattern, area in family.cells.items() if re.fullmatch(pattern, kind))
        return next(areas, Area())

    def known_part(module: str, name: str, cell: dict[str, Any]) -> str | None:
        source = cell["attributes"].get("src", "")
        if line := re.search(r"design\.v:(\d+)", source):
            owner = starts[bisect(starts, (int(line[1]), "~")) - 1][1]
            if not is_ram(owner):
                return _part(owner.split("__")[1:])
        if "pins.v" in source:
            return PINS
        if path := re.fullmatch(r"(?:core\.)?(.*?)\.?(\w+_r[ao]m|storage)(\.words)?[\d.]*", name):
            return _part([*module.split("__")[1:] * (module != root), *re.findall(r"\w+", path[1])])
        return None

    totals: dict[str, Area] = defaultdict(Area)

    def count(module: str, copies: int) -> None:
        cells = modules[module]["cells"]
        parts = {name: known_part(module, name, cell) for name, cell in cells.items()}
        _spread_upstream(cells, parts)
        inner: dict[str, int] = defaultdict(int)
        for name, cell in cells.items():
            kind, area = cell["type"], cell_area(cell["type"])
            if kind == top or (kind.startswith(f"{top}__") and not is_ram(kind)):
                inner[kind] += copies
            elif kind == "$mem_v2":
                area = Area(
                    rams=int(cell["parameters"]["SIZE"], 2) * int(cell["parameters"]["WIDTH"], 2)
                )
            if any(area):
                part = parts[name] or _part(module.split("__")[1:])
                totals[part] = totals[part].plus(area, copies)
        for kind, number in inner.items():
            count(kind, number)

    count(root, 1)
    return dict(sorted(totals.items(), key=lambda item: -item[1].luts))


def _part(path: list[str]) -> str:
    """The part that holds the module at `path` below the top. The SISOs are told apart further."""
    if not path:
        return "top level"
    if any(name.startswith("dbcf") for name in path):
        return "DBCF"
    if path[:2] == ["exchange", "store"]:
        return "exchange: scattered store"
    if "scatter" in path or path[0] == "umts_lane":
        return "scatter addresses"
    if path[0] != "siso":
        return path[0]
    inner = re.sub(r"(_gamma)?_\d+$", "", path[1]) if len(path) > 1 else "window buffers"
    return f"SISOs: {inner.replace('_', ' ')}"


def _spread_upstream(cells: dict[str, Any], parts: dict[str, str | None]) -> None:
    def bits(name: str, direction: str) -> list[Any]:
        cell = cells[name]
        ports = (p for p, way in cell.get("port_directions", {}).items() if way == direction)
        return [bit for port in ports for bit in cell["connections"].get(port, ())]

    drivers = {bit: name for name in cells if not parts[name] for bit in bits(name, "output")}
    waiting = deque(name for name in cells if parts[name])
    while waiting:
        name = waiting.popleft()
        for driver in filter(None, map(drivers.get, bits(name, "input"))):
            if not parts[driver]:
                parts[driver] = parts[name]
                waiting.append(driver)
