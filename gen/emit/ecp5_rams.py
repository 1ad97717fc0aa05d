"""Prepares the RAM blocks of a Yosys netlist for nextpnr-ecp5. It needs only Python.

    yosys -p "synth_ecp5 -nowidelut -top TOP -json netlist.json" CORE.v YOUR_FILES
    python3 THIS_FILE netlist.json mapped.json
    nextpnr-ecp5 --json mapped.json YOUR_ARGUMENTS

It moves the flip-flops behind each block into the block's own output register. Yosys never uses
that, and without it a word comes 4.3 ns after the clock, which is the critical path. The circuit
behaves as before, clock for clock.

If your design fills over 60% of the device's LUTs or RAM blocks, give nextpnr `--placer static`.
"""

import argparse
import json
from collections import defaultdict
from pathlib import Path
from typing import Any

Cell = dict[str, Any]
Net = Any  # a number; a constant is "0" or "1"

_RAM = "DP16KD"
# Yosys sets all of these. A block without them was placed by hand, and is left alone.
_INFERRED = {"DATA_WIDTH_B", "CLKAMUX", "CLKBMUX", "REGMODE_A", "REGMODE_B"}


def absorb_output_registers(netlist: dict[str, Any]) -> tuple[int, int]:
    """Changes Yosys's JSON `netlist` in place. Gives how many RAM blocks changed, and their
    number. A module that has several instances counts once."""
    changed = [done for module in netlist["modules"].values() for done in _absorb_in(module)]
    return sum(changed), len(changed)


def _absorb_in(module: dict[str, Any]) -> list[bool]:
    cells = module.get("cells", {})
    users: dict[Net, list[Any]] = defaultdict(list)
    for name, cell in cells.items():
        for pin, nets in cell["connections"].items():
            if cell.get("port_directions", {}).get(pin) != "output":
                for net in nets:
                    users[net].append(name)
    for port in module.get("ports", {}).values():
        for net in port["bits"]:
            users[net].append(None)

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


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("netlist", type=_read, help="what Yosys wrote")
    parser.add_argument("mapped", type=Path, help="the netlist for nextpnr")
    given = parser.parse_args()
    netlist = given.netlist
    print("Output registers: {} of {} RAM blocks".format(*absorb_output_registers(netlist)))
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
