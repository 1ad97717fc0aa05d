"""Fixing a netlist's RAM blocks where an earlier placement put them.

nextpnr's static placer gives the RAMs their sites when the logic has all but settled. Some land
far from their output registers, which can follow only if the RAMs are fixed from the start.
"""

from typing import Any


def sites_of(placed: dict[str, Any], kind: str) -> dict[str, str]:
    """Where nextpnr put each cell of a `kind`, by its path in the hierarchy."""
    (top,) = placed["modules"].values()
    cells = top["cells"].items()
    return {name: cell["attributes"]["NEXTPNR_BEL"] for name, cell in cells if cell["type"] == kind}


def anchored(netlist: dict[str, Any], root: str, sites: dict[str, str]) -> dict[str, Any]:
    """Yosys's `netlist`, with those cells tied to their `sites`. No logic changes.

    Each instance of a module that holds such a cell gets its own copy of the module.
    """
    modules = dict(netlist["modules"])

    def tied(module: str, prefix: str) -> dict[str, Any]:
        cells = dict(netlist["modules"][module]["cells"])
        for name, cell in cells.items():
            path = prefix + name
            if path in sites:
                cells[name] = {**cell, "attributes": {**cell["attributes"], "BEL": sites[path]}}
            elif cell["type"] in modules and any(held.startswith(f"{path}.") for held in sites):
                modules[path] = tied(cell["type"], f"{path}.")
                cells[name] = {**cell, "type": path}
        return {**netlist["modules"][module], "cells": cells}

    modules[root] = tied(root, "")
    return {**netlist, "modules": modules}
