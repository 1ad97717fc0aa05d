"""Five-input LUTs."""

from itertools import count
from typing import Any

from turbogen.gen.emit.ecp5.cells import (
    Cell,
    Net,
    cell_beside,
    is_plain_lut,
    lut_inputs,
    lut_output,
    net_users,
    wired,
)

_WIDE = "PFUMX"


def join_luts(netlist: dict[str, Any]) -> int:
    """Make each LUT and one that feeds it alone into the halves of a five-input LUT, if they have
    just five inputs and no other LUT drives one. Changes `netlist` in place, and counts the pairs.

    Yosys would make such LUTs without -nowidelut, but at the price of many more in all.
    """
    return sum(map(_join_in, netlist["modules"].values()))


def _join_in(module: dict[str, Any]) -> int:
    cells, users = module.get("cells", {}), net_users(module)
    luts = {cell["connections"]["Z"][0]: name for name, cell in cells.items() if is_plain_lut(cell)}
    named = (net for each in module.get("netnames", {}).values() for net in each["bits"])
    unused = count(1 + max((net for net in named if isinstance(net, int)), default=1))
    joined: set[Net] = set()
    for out, name in luts.items():
        if f"{name}_wide" in cells or f"{name}_halves" in module["netnames"]:
            continue
        if any(user and cells[user]["type"] == _WIDE for user in users[out]):
            continue
        links = [net for net in lut_inputs(cells[name]) if net in luts]
        if len(links) != 1 or len(users[links[0]]) != 1:
            continue
        pair = [cells[luts[links[0]]], cells[name]]
        nets = [net for lut in pair for net in lut_inputs(lut) if isinstance(net, int)]
        five = [net for net in dict.fromkeys(nets) if net != links[0]]
        # An input from a further LUT comes late, and the wide LUT would slow it.
        if links[0] in joined or len(five) != 5 or any(net in luts for net in five):
            continue
        halves = [next(unused), next(unused)]
        for lut, table, half in zip(pair, _tables(pair, five), halves, strict=True):
            lut["parameters"]["INIT"] = table
            lut["connections"] = wired("ABCDZ", [*five[:4], half])
        module["netnames"][f"{name}_halves"] = {"hide_name": 0, "bits": halves, "attributes": {}}
        pins = wired(("BLUT", "ALUT", "C0", "Z"), [*halves, five[4], out])
        cells[f"{name}_wide"] = cell_beside(cells[name], _WIDE, pins)
        joined.add(out)
    return len(joined)


def _tables(chain: list[Cell], five: list[Net]) -> list[str]:
    """What a chain of LUTs gives for each value of four nets, with the fifth low and high."""
    bits = ""
    for row in range(32):
        known = {"1": 1} | {net: row >> n & 1 for n, net in enumerate(five)}
        for lut in chain:
            known[lut["connections"]["Z"][0]] = bit = lut_output(lut, known)
        bits = f"{bit}{bits}"
    return [bits[16:], bits[:16]]
