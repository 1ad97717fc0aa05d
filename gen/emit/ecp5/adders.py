"""Carry chains: the spare inputs of their cells, and their ends."""

from itertools import permutations, product
from typing import Any

from turbogen.gen.emit.ecp5.cells import (
    Cell,
    Net,
    cell_beside,
    is_plain_lut,
    lut_inputs,
    lut_output,
    may_change,
    net_users,
    table_row,
    wired,
)

_OPEN = "x"  # a pin with no net; nextpnr needs every pin of a carry cell named


def fold_into_adders(netlist: dict[str, Any]) -> int:
    """Let the spare inputs of each adder's bit do the work of a small LUT before it. Changes
    `netlist` in place, and counts those bits."""
    return sum(map(_fold_in, netlist["modules"].values()))


def _fold_in(module: dict[str, Any]) -> int:
    cells = module.get("cells", {})
    luts = {cell["connections"]["Z"][0]: name for name, cell in cells.items() if is_plain_lut(cell)}
    folded = []
    for cell, half in product(cells.values(), "01"):
        pins = [f"{pin}{half}" for pin in "ABCD"]
        if not _is_adder(cell, half):
            continue
        a, b = (cell["connections"][pin][0] for pin in pins[:2])
        for net, other in [(a, b), (b, a)]:
            if net in luts and (found := _folded(cell, half, cells[luts[net]], other)):
                cell["parameters"][f"INIT{half}"] = found[0]
                cell["connections"] |= wired(pins, found[1])
                folded.append(net)
                break
    users = net_users(module)
    for net in set(folded):
        if not users[net]:
            del cells[luts[net]]
    return len(folded)


def _is_adder(cell: Cell, half: str) -> bool:
    """Whether that half of a carry cell has only two inputs besides the carry, as Yosys's do."""
    return (
        cell["type"] == "CCU2C"
        and may_change(cell, f"INIT{half}", (f"{pin}{half}" for pin in "ABCD"))
        and cell["parameters"].get(f"INJECT1_{half}") == "NO"
        and all(cell["connections"][f"{pin}{half}"] in (["0"], ["1"]) for pin in "CD")
    )


def _folded(adder: Cell, half: str, lut: Cell, other: Net) -> tuple[str, list[Net]] | None:
    """The table and inputs with which that half also does the work of `lut`, if there are any."""
    nets = list(dict.fromkeys(net for net in [other, *lut_inputs(lut)] if isinstance(net, int)))
    if len(nets) > 4:
        return None
    old = int(adder["parameters"][f"INIT{half}"], 2)
    before = [adder["connections"][f"{pin}{half}"][0] for pin in "ABCD"]
    cases = []
    for row in range(1 << len(nets)):
        known = {"1": 1} | {net: row >> n & 1 for n, net in enumerate(nets)}
        known[lut["connections"]["Z"][0]] = lut_output(lut, known)
        cases.append((known, table_row(before, known)))
    for order in permutations([*nets, "1", "1", "1", "1"][:4]):
        needed = set()
        for known, was in cases:
            now = table_row(order, known)
            needed.add((now, old >> was & 1))
            if not old >> was & 1:
                needed.add((now & 3, old >> (was & 3) & 1))
        if len(dict(needed)) == len(needed):
            return f"{sum(bit << row for row, bit in needed):016b}", list(order)
    return None


def trim_carry_chains(netlist: dict[str, Any]) -> int:
    """Open each end of a carry chain that carries nothing, or nextpnr would add two LUTs there.
    Changes `netlist` in place, and counts those ends."""
    return sum(map(_trim_in, netlist["modules"].values()))


def _trim_in(module: dict[str, Any]) -> int:
    cells, users, opened = module.get("cells", {}), net_users(module), 0
    for name, cell in list(cells.items()):
        if cell["type"] != "CCU2C" or not may_change(cell, "INIT0", ("A0", "B0", "C0", "D0")):
            continue
        wires = cell["connections"]
        if wires.get("COUT", [_OPEN]) not in ([], [_OPEN]) and not users[wires["COUT"][0]]:
            wires["COUT"], opened = [_OPEN], opened + 1
        starts_chain = _is_adder(cell, "0") and wires.get("CIN") in (["0"], ["1"])
        if starts_chain and f"{name}_sum" not in cells:
            lowest, opened = _take_lowest_bit(cell), opened + 1
            if any(users[net] for net in lowest["connections"]["Z"]):
                cells[f"{name}_sum"] = lowest
    return opened


def _take_lowest_bit(cell: Cell) -> Cell:
    """Make a chain's first cell ignore its carry input. Gives a LUT for the sum that it loses.

    The lower half passes that input on where its LUT gives 1, and otherwise the carry from the
    table's four lowest bits. With C and D high the LUT reads the four highest, which become 0.
    """
    wires, table = cell["connections"], int(cell["parameters"]["INIT0"], 2)
    given, c, d = (int(wires[pin][0]) for pin in ("CIN", "C0", "D0"))
    passes, everywhere = table >> (8 * d + 4 * c) & 0b1111, 0b1111 * given
    carry = (passes & everywhere | ~passes & table) & 0b1111
    pins = {"A": wires["A0"], "B": wires["B0"], "C": ["0"], "D": ["0"], "Z": wires.get("S0", [])}
    cell["parameters"]["INIT0"] = f"{carry:016b}"
    wires |= wired(("CIN", "C0", "D0"), [_OPEN, "1", "1"])
    if wires.get("S0"):
        wires["S0"] = [_OPEN]
    return cell_beside(cell, "LUT4", pins, INIT=f"{passes ^ everywhere:016b}")
