"""The floorplan of a decoder that fills an 85F."""

import re
from collections import defaultdict
from collections.abc import Collection
from copy import deepcopy
from itertools import combinations
from statistics import fmean
from typing import Any

from turbogen.gen.emit.ecp5.cells import RAM, Net, all_cells

Site = tuple[int, int, int]  # a RAM block's column, row and number

_BEL = "X{}/Y{}/EBR{}"
# An 85F's size in tiles, and its RAM blocks, which come in fours. A 45F does better with no plan.
_WIDTH, _HEIGHT, _CENTRE = 126, 95, "X63/Y45/SLICEA.FF0"
_SITES = [
    (x + 2 * n, y, n)
    for y in (22, 46, 70, 82)
    for x in (4, 13, 22, 31, 40, 49, 58, 69, 78, 87, 96, 105, 114)
    for n in range(4)
]
# The SISOs' way through 8×4 cells. Each touches the next, and a quarter of them fills a quadrant.
_TOUR = [
    (x, y)
    for side, rows in [(-1, (1, 0)), (1, (0, 1)), (1, (2, 3)), (-1, (3, 2))]
    for way, y in zip((1, -1), rows, strict=True)
    for x in [(7 + side) // 2 + side * n for n in range(4)][::way]
]
_RINGS = "array.rings_0."
# The second number in a channel RAM's name is that of a SISO that it serves.
_CHANNEL = re.compile(r"(?:exchange\.(systematic)|parities\.(parity))_\d+_(\d+)_")
_OWN = re.compile(r"(siso|array\.rings)_(\d+)")


def packed_decoders(netlist: dict[str, Any]) -> list[tuple[str, str]]:
    """Of each decoder with `--pack-rams`: its module, and how the names of its cells begin."""
    modules = netlist["modules"]
    found = {
        (title, name.partition(_RINGS)[0])
        for title, name, cell in all_cells(modules)
        if cell["type"] == RAM and _RINGS in name
    }
    return [each for each in found for _ in range(_instances(modules, each[0]))]


def _instances(modules: dict[str, Any], title: str) -> int:
    parents = (parent for parent, _, cell in all_cells(modules) if cell["type"] == title)
    return sum(_instances(modules, parent) for parent in parents) or 1


def apply_floorplan(netlist: dict[str, Any]) -> int:
    """Give each RAM block of a core that fills an 85F a site near the SISOs that it serves,
    unless it has one, and likewise the reset's flip-flop. Changes `netlist` in place, and counts
    the blocks."""
    modules, decoders = netlist["modules"], packed_decoders(netlist)
    if len(decoders) > 1:
        raise ValueError(f"it is for one decoder, and there are {len(decoders)}")
    if not decoders:
        raise ValueError(
            "no decoder has its windows in shared RAM blocks; that needs --pack-rams, a long "
            "--window, and synth_ecp5 without -noflatten"
        )
    ((title, core),) = decoders
    named = modules[title]["cells"].items()
    cells = {name.removeprefix(core): cell for name, cell in named if name.startswith(core)}
    sisos = sum(bool(re.fullmatch(r"array\.siso_\d+", name)) for name in cells)
    if not sisos:
        raise ValueError("the SISOs have been flattened; keep the hierarchy that the Verilog marks")
    for number in range(sisos):
        # A site belongs to a module's cell, so each instance needs a module of its own.
        siso = cells[f"array.siso_{number}"]
        own = modules[f"{siso['type']}_{number}"] = deepcopy(modules[siso["type"]])
        siso["type"] += f"_{number}"
        cells |= {f"siso_{number}.{name}": cell for name, cell in own["cells"].items()}
    rams = {name: cell for name, cell in cells.items() if cell["type"] == RAM}
    served = {
        n: own for n, own in _served(rams, sisos).items() if "BEL" not in rams[n]["attributes"]
    }

    taken = {cell["attributes"].get("BEL") for _, _, cell in all_cells(modules)}
    sites = [site for site in _SITES if _BEL.format(*site) not in taken]
    if len(served) > len(sites):
        raise ValueError(f"the core needs {len(served)} RAM blocks, and {len(sites)} are free")
    aims = [_middle(own, sisos) for own in served.values()]
    for name, site in zip(served, _nearest(aims, sites), strict=False):
        rams[name]["attributes"]["BEL"] = _BEL.format(*site)
    if _CENTRE not in taken:
        _anchor_reset(modules[title], cells["array.siso_0"]["connections"].get("rst"))
    return len(served)


def _anchor_reset(module: dict[str, Any], reset: list[Net] | None) -> None:
    """Put the flip-flop that drives `reset` in the middle. Its loads are everywhere, so the placer
    leaves it anywhere. One behind a LUT is tied to that LUT, and stays free."""
    flops = (cell for cell in module["cells"].values() if cell["type"] == "TRELLIS_FF")
    drivers = {net: cell for cell in flops for net in cell["connections"].get("Q", ())}
    for net in reset or ():
        if net in drivers and drivers.keys() & drivers[net]["connections"].get("DI", ()):
            drivers[net]["attributes"].setdefault("BEL", _CENTRE)


def _served(rams: Collection[str], sisos: int) -> dict[str, range]:
    """The adjacent SISOs that each RAM serves."""
    numbers = defaultdict(set)
    for found in filter(None, map(_CHANNEL.match, rams)):
        numbers[found[1] or found[2]].add(int(found[3]))
    rings = {found[2] for found in map(_OWN.match, rams) if found and found[1] != "siso"}
    # Rows are skewed over a group of SISOs. Packing joins two, and leaves a gap in the names.
    group = min({*range(sisos), sisos} - numbers["systematic"]) or sisos

    def served(name: str) -> range:
        number, many = 0, sisos
        if found := _CHANNEL.match(name):
            number, many = int(found[3]), group * sisos // len(numbers[found[1] or found[2]])
        elif found := _OWN.match(name):
            number, many = int(found[2]), 1 if found[1] == "siso" else sisos // len(rings)
        return range(sisos)[number // many * many :][:many]

    return {name: served(name) for name in rams}


def _middle(served: range, sisos: int) -> tuple[float, float]:
    cells = _TOUR[served.start * len(_TOUR) // sisos : -(-served.stop * len(_TOUR) // sisos)]
    x, y = (fmean(axis) + 0.5 for axis in zip(*cells, strict=True))
    return x * _WIDTH / 8, y * _HEIGHT / 4


def _nearest(aims: list[tuple[float, float]], sites: list[Site]) -> list[Site]:
    """The `sites` in an order in which no exchange of two brings them nearer to the `aims`."""

    def cost(n: int, site: Site) -> float:
        return (aims[n][0] - site[0]) ** 2 + (aims[n][1] - site[1]) ** 2 if n < len(aims) else 0

    sites, improved = list(sites), True
    while improved:
        improved = False
        for i, j in combinations(range(len(sites)), 2):
            if cost(i, sites[j]) + cost(j, sites[i]) < cost(i, sites[i]) + cost(j, sites[j]):
                sites[i], sites[j], improved = sites[j], sites[i], True
    return sites
