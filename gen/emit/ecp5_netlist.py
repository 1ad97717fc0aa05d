"""Prepares a Yosys netlist for nextpnr-ecp5. It needs only Python.

    yosys -p "synth_ecp5 -nowidelut -top TOP -json netlist.json" CORE.v YOUR_FILES
    python3 THIS_FILE netlist.json mapped.json
    nextpnr-ecp5 --json mapped.json YOUR_ARGUMENTS

It moves the flip-flops behind each RAM block into the block's own output register. Yosys never uses
that, and without it a word comes 4.3 ns after the clock, which is the critical path. It also joins
pairs of LUTs into five-input ones, which saves the wire between them. The circuit behaves as
before, clock for clock. A LUT cell of your own with the attribute `keep` or `BEL` stays as it is.

If your design fills over 60% of the device's LUTs or RAM blocks, give nextpnr `--placer static`.
That placer scatters RAM blocks. If one decoder takes most of an 85F, add `--floorplan-85k` here.
"""

import argparse
import json
import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from copy import deepcopy
from itertools import combinations, count, permutations, product
from pathlib import Path
from statistics import fmean
from typing import Any

Cell = dict[str, Any]
Net = Any  # a number; a constant is "0" or "1"
Site = tuple[int, int, int]  # a RAM block's column, row and number

_RAM, _WIDE, _BEL = "DP16KD", "PFUMX", "X{}/Y{}/EBR{}"
_OPEN = "x"  # a pin with no net; nextpnr needs every pin of a carry cell named
# Yosys sets all of these. A block without them was placed by hand, and is left alone.
_INFERRED = {"DATA_WIDTH_B", "CLKAMUX", "CLKBMUX", "REGMODE_A", "REGMODE_B"}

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


def absorb_output_registers(netlist: dict[str, Any]) -> tuple[int, int]:
    """Changes Yosys's JSON `netlist` in place. Gives how many RAM blocks changed, and their
    number. A module that has several instances counts once."""
    changed = [done for module in netlist["modules"].values() for done in _absorb_in(module)]
    return sum(changed), len(changed)


def _users(module: dict[str, Any]) -> dict[Net, list[Any]]:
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


def _absorb_in(module: dict[str, Any]) -> list[bool]:
    cells, users = module.get("cells", {}), _users(module)

    def absorb(ram: Cell) -> bool:
        wires, settings = ram["connections"], ram["parameters"]
        if not settings.keys() >= _INFERRED:
            return False
        # At 36 bits, port B reads through the outputs of both.
        wide = int(settings["DATA_WIDTH_B"], 2) == 36
        changed = False
        for port, sides in [("B", "AB")] if wide else [("A", "A"), ("B", "B")]:
            outputs = (f"DO{side}{bit}" for side in sides for bit in range(18))
            behind = {pin: users[wires[pin][0]] for pin in outputs if wires.get(pin)}
            behind = {pin: loads for pin, loads in behind.items() if loads}
            if not behind or not all(
                len(loads) == 1 and _only_delays(cells.get(loads[0]), ram, port, wires[pin])
                for pin, loads in behind.items()
            ):
                continue
            for pin, (register,) in behind.items():
                wires[pin] = cells.pop(register)["connections"]["Q"]
            for side in sides:
                settings[f"REGMODE_{side}"] = "OUTREG"
                wires[f"OCE{side}"] = wires[f"CE{port}"]
            changed = True
        return changed

    return [absorb(cell) for cell in list(cells.values()) if cell["type"] == _RAM]


def _only_delays(register: Any, ram: Cell, port: str, data: list[Net]) -> bool:
    """Whether `register` takes `data` just when that port of the RAM reads, and nothing resets."""
    if register is None or register["type"] != "TRELLIS_FF":
        return False
    own, wires = register["connections"], ram["connections"]
    # Yosys ends a string that looks like a number with a space.
    settings = {name: value.strip() for name, value in register["parameters"].items()}
    enable = {"1": ["1"], "CE": own.get("CE")}.get(settings.get("CEMUX", ""), [])
    return (
        (own["DI"], own["CLK"], enable) == (data, wires.get(f"CLK{port}"), wires.get(f"CE{port}"))
        and own.get("LSR", ["0"]) == wires.get(f"RST{port}") == ["0"]
        and [*map(settings.get, ("CLKMUX", "LSRMUX", "REGSET"))] == ["CLK", "LSR", "RESET"]
        and ram["parameters"][f"CLK{port}MUX"] == f"CLK{port}"
        and ram["parameters"][f"REGMODE_{port}"] == "NOREG"
    )


def join_luts(netlist: dict[str, Any]) -> int:
    """Make each LUT and one that feeds it alone into the halves of a five-input LUT, if they have
    just five inputs and no other LUT drives one. Changes `netlist` in place, and counts the pairs.

    Yosys would make such LUTs without -nowidelut, but at the price of many more in all.
    """
    return sum(map(_join_in, netlist["modules"].values()))


def _join_in(module: dict[str, Any]) -> int:
    cells, users = module.get("cells", {}), _users(module)
    luts = {cell["connections"]["Z"][0]: name for name, cell in cells.items() if _is_plain(cell)}
    named = (net for each in module.get("netnames", {}).values() for net in each["bits"])
    unused = count(1 + max((net for net in named if isinstance(net, int)), default=1))
    joined: set[Net] = set()
    for out, name in luts.items():
        if f"{name}_wide" in cells or f"{name}_halves" in module["netnames"]:
            continue
        if any(user and cells[user]["type"] == _WIDE for user in users[out]):
            continue
        links = [net for net in _inputs(cells[name]) if net in luts]
        if len(links) != 1 or len(users[links[0]]) != 1:
            continue
        pair = [cells[luts[links[0]]], cells[name]]
        nets = [net for lut in pair for net in _inputs(lut) if isinstance(net, int)]
        five = [net for net in dict.fromkeys(nets) if net != links[0]]
        # An input from a further LUT comes late, and the wide LUT would slow it.
        if links[0] in joined or len(five) != 5 or any(net in luts for net in five):
            continue
        halves = [next(unused), next(unused)]
        for lut, table, half in zip(pair, _tables(pair, five), halves, strict=True):
            lut["parameters"]["INIT"] = table
            lut["connections"] = _pins("ABCDZ", [*five[:4], half])
        module["netnames"][f"{name}_halves"] = {"hide_name": 0, "bits": halves, "attributes": {}}
        pins = _pins(("BLUT", "ALUT", "C0", "Z"), [*halves, five[4], out])
        cells[f"{name}_wide"] = _beside(cells[name], _WIDE, pins)
        joined.add(out)
    return len(joined)


def _is_plain(cell: Cell) -> bool:
    return cell["type"] == "LUT4" and _may_change(cell, "INIT", "ABCDZ")


def _may_change(cell: Cell, table: str, pins: Iterable[str]) -> bool:
    """Whether it has that `table` and those `pins`, and is not marked to stay as it is."""
    bits = cell["parameters"].get(table)
    return (
        isinstance(bits, str)
        and bool(re.fullmatch("[01]+", bits))
        and all(map(cell["connections"].get, pins))
        and not cell["attributes"].keys() & {"keep", "BEL"}
    )


def _beside(cell: Cell, kind: str, pins: dict[str, list[Net]], **parameters: str) -> Cell:
    """A new cell with the output Z, which comes from the same line of Verilog."""
    ways = dict.fromkeys(pins, "input") | {"Z": "output"}
    own = {"type": kind, "parameters": parameters, "port_directions": ways, "connections": pins}
    return cell | own


def _inputs(lut: Cell) -> list[Net]:
    return [lut["connections"][pin][0] for pin in "ABCD"]


def _pins(names: Iterable[str], nets: list[Net]) -> dict[str, list[Net]]:
    return {name: [net] for name, net in zip(names, nets, strict=True)}


def _tables(chain: list[Cell], five: list[Net]) -> list[str]:
    """What a chain of LUTs gives for each value of four nets, with the fifth low and high."""
    bits = ""
    for row in range(32):
        known = {"1": 1} | {net: row >> n & 1 for n, net in enumerate(five)}
        for lut in chain:
            known[lut["connections"]["Z"][0]] = bit = _output(lut, known)
        bits = f"{bit}{bits}"
    return [bits[16:], bits[:16]]


def fold_into_adders(netlist: dict[str, Any]) -> int:
    """Let the spare inputs of each adder's bit do the work of a small LUT before it. Changes
    `netlist` in place, and counts those bits."""
    return sum(map(_fold_in, netlist["modules"].values()))


def _fold_in(module: dict[str, Any]) -> int:
    cells = module.get("cells", {})
    luts = {cell["connections"]["Z"][0]: name for name, cell in cells.items() if _is_plain(cell)}
    folded = []
    for cell, half in product(cells.values(), "01"):
        pins = [f"{pin}{half}" for pin in "ABCD"]
        if not _is_adder(cell, half):
            continue
        a, b = (cell["connections"][pin][0] for pin in pins[:2])
        for net, other in [(a, b), (b, a)]:
            if net in luts and (found := _folded(cell, half, cells[luts[net]], other)):
                cell["parameters"][f"INIT{half}"] = found[0]
                cell["connections"] |= _pins(pins, found[1])
                folded.append(net)
                break
    users = _users(module)
    for net in set(folded):
        if not users[net]:
            del cells[luts[net]]
    return len(folded)


def _is_adder(cell: Cell, half: str) -> bool:
    """Whether that half of a carry cell has only two inputs besides the carry, as Yosys's do."""
    return (
        cell["type"] == "CCU2C"
        and _may_change(cell, f"INIT{half}", (f"{pin}{half}" for pin in "ABCD"))
        and cell["parameters"].get(f"INJECT1_{half}") == "NO"
        and all(cell["connections"][f"{pin}{half}"] in (["0"], ["1"]) for pin in "CD")
    )


def _folded(adder: Cell, half: str, lut: Cell, other: Net) -> tuple[str, list[Net]] | None:
    """The table and inputs with which that half also does the work of `lut`, if there are any."""
    nets = list(dict.fromkeys(net for net in [other, *_inputs(lut)] if isinstance(net, int)))
    if len(nets) > 4:
        return None
    old = int(adder["parameters"][f"INIT{half}"], 2)
    before = [adder["connections"][f"{pin}{half}"][0] for pin in "ABCD"]
    for order in permutations([*nets, "1", "1", "1", "1"][:4]):
        needed = set()
        for row in range(1 << len(nets)):
            known = {"1": 1} | {net: row >> n & 1 for n, net in enumerate(nets)}
            known[lut["connections"]["Z"][0]] = _output(lut, known)
            was, now = _row(before, known), _row(order, known)
            needed.add((now, old >> was & 1))
            if not old >> was & 1:
                needed.add((now & 3, old >> (was & 3) & 1))
        if len(dict(needed)) == len(needed):
            return f"{sum(bit << row for row, bit in needed):016b}", list(order)
    return None


def _row(nets: Iterable[Net], known: dict[Any, int]) -> int:
    return sum(known.get(net, 0) << n for n, net in enumerate(nets))


def _output(lut: Cell, known: dict[Any, int]) -> int:
    return int(lut["parameters"]["INIT"], 2) >> _row(_inputs(lut), known) & 1


def trim_carry_chains(netlist: dict[str, Any]) -> int:
    """Open each end of a carry chain that carries nothing, or nextpnr would add two LUTs there.
    Changes `netlist` in place, and counts those ends."""
    return sum(map(_trim_in, netlist["modules"].values()))


def _trim_in(module: dict[str, Any]) -> int:
    cells, users, opened = module.get("cells", {}), _users(module), 0
    for name, cell in list(cells.items()):
        if cell["type"] != "CCU2C" or not _may_change(cell, "INIT0", ("A0", "B0", "C0", "D0")):
            continue
        wires = cell["connections"]
        if wires.get("COUT", [_OPEN]) not in ([], [_OPEN]) and not users[wires["COUT"][0]]:
            wires["COUT"], opened = [_OPEN], opened + 1
        fixed = all(wires.get(pin) in (["0"], ["1"]) for pin in ("CIN", "C0", "D0"))
        if fixed and cell["parameters"].get("INJECT1_0") == "NO" and f"{name}_sum" not in cells:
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
    wires |= _pins(("CIN", "C0", "D0", "S0"), [_OPEN, "1", "1", _OPEN])
    return _beside(cell, "LUT4", pins, INIT=f"{passes ^ everywhere:016b}")


def _all_cells(modules: dict[str, Any]) -> Iterator[tuple[str, str, Cell]]:
    """Each cell, after the name of its module and its own."""
    for title, module in modules.items():
        for name, cell in module.get("cells", {}).items():
            yield title, name, cell


def packed_decoders(netlist: dict[str, Any]) -> list[tuple[str, str]]:
    """Of each decoder with `--pack-rams`: its module, and how the names of its cells begin."""
    modules = netlist["modules"]
    found = {
        (title, name.partition(_RINGS)[0])
        for title, name, cell in _all_cells(modules)
        if cell["type"] == _RAM and _RINGS in name
    }
    return [each for each in found for _ in range(_instances(modules, each[0]))]


def _instances(modules: dict[str, Any], title: str) -> int:
    parents = (parent for parent, _, cell in _all_cells(modules) if cell["type"] == title)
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
    rams = {name: cell for name, cell in cells.items() if cell["type"] == _RAM}
    served = {
        n: own for n, own in _served(rams, sisos).items() if "BEL" not in rams[n]["attributes"]
    }

    taken = {cell["attributes"].get("BEL") for _, _, cell in _all_cells(modules)}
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
    drivers = {cell["connections"]["Q"][0]: cell for cell in flops}
    for net in reset or ():
        if net in drivers and drivers[net]["connections"]["DI"][0] in drivers:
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


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("netlist", type=_read, help="what Yosys wrote")
    parser.add_argument("mapped", type=Path, help="the netlist for nextpnr")
    parser.add_argument(
        "--floorplan-85k", action="store_true", help="fix the decoder's RAM blocks on an 85F"
    )
    given = parser.parse_args()
    netlist = given.netlist
    print("Output registers: {} of {} RAM blocks".format(*absorb_output_registers(netlist)))
    print(f"LUTs folded into adders: {fold_into_adders(netlist)}")
    print(f"Five-input LUTs: {join_luts(netlist)}")
    print(f"Open ends of carry chains: {trim_carry_chains(netlist)}")
    if given.floorplan_85k:
        try:
            print(f"Floorplan: {apply_floorplan(netlist)} RAM blocks")
        except ValueError as error:
            parser.error(f"--floorplan-85k: {error}")
    given.mapped.write_text(json.dumps(netlist))


def _read(name: str) -> dict[str, Any]:
    try:
        netlist = json.loads(Path(name).read_bytes())
    except (OSError, ValueError) as error:
        raise argparse.ArgumentTypeError(f"{name} is no JSON netlist: {error}") from None
    if not (isinstance(netlist, dict) and "modules" in netlist):
        raise argparse.ArgumentTypeError(f"{name} is no JSON netlist: it has no modules")
    return netlist


if __name__ == "__main__":
    main()
