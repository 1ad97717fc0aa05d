"""The cells and nets of Yosys's JSON netlists."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

Cell = dict[str, Any]
Net = Any  # a number; a constant is "0" or "1"

RAM = "DP16KD"


def all_cells(modules: dict[str, Any]) -> Iterator[tuple[str, str, Cell]]:
    """Each cell, after the name of its module and its own."""
    for title, module in modules.items():
        for name, cell in module.get("cells", {}).items():
            yield title, name, cell


def net_users(module: dict[str, Any]) -> dict[Net, list[Any]]:
    """For each net, the names of the cells that take it, and None for a port."""
    users: dict[Net, list[Any]] = defaultdict(list)
    for name, cell in module.get("cells", {}).items():
        for pin, nets in cell["connections"].items():
            if cell.get("port_directions", {}).get(pin) != "output":
                for net in nets:
                    users[net].append(name)
    for port in module.get("ports", {}).values():
        for net in port["bits"]:
            users[net].append(None)
    return users


def may_change(cell: Cell, table: str, pins: Iterable[str]) -> bool:
    """Whether it has that `table` and those `pins`, and is not marked to stay as it is."""
    bits = cell["parameters"].get(table)
    return (
        isinstance(bits, str)
        and bool(re.fullmatch("[01]+", bits))
        and all(map(cell["connections"].get, pins))
        and not cell["attributes"].keys() & {"keep", "BEL"}
    )


def is_plain_lut(cell: Cell) -> bool:
    return cell["type"] == "LUT4" and may_change(cell, "INIT", "ABCDZ")


def cell_beside(cell: Cell, kind: str, pins: dict[str, list[Net]], **parameters: str) -> Cell:
    """A new cell with the output Z, which comes from the same line of Verilog."""
    ways = dict.fromkeys(pins, "input") | {"Z": "output"}
    own = {"type": kind, "parameters": parameters, "port_directions": ways, "connections": pins}
    return cell | own


def wired(names: Iterable[str], nets: list[Net]) -> dict[str, list[Net]]:
    return {name: [net] for name, net in zip(names, nets, strict=True)}


def lut_inputs(lut: Cell) -> list[Net]:
    return [lut["connections"][pin][0] for pin in "ABCD"]


def table_row(nets: Iterable[Net], known: dict[Any, int]) -> int:
    return sum(known.get(net, 0) << n for n, net in enumerate(nets))


def lut_output(lut: Cell, known: dict[Any, int]) -> int:
    return int(lut["parameters"]["INIT"], 2) >> table_row(lut_inputs(lut), known) & 1
