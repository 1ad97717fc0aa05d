"""The output registers of RAM blocks."""

from typing import Any

from turbogen.gen.emit.ecp5.cells import RAM, Cell, Net, net_users

# Yosys sets all of these. A block without them was placed by hand, and is left alone.
_INFERRED = {"DATA_WIDTH_B", "CLKAMUX", "CLKBMUX", "REGMODE_A", "REGMODE_B"}


def absorb_output_registers(netlist: dict[str, Any]) -> tuple[int, int]:
    """Changes Yosys's JSON `netlist` in place. Gives how many RAM blocks changed, and their
    number. A module that has several instances counts once."""
    changed = [done for module in netlist["modules"].values() for done in _absorb_in(module)]
    return sum(changed), len(changed)


def _absorb_in(module: dict[str, Any]) -> list[bool]:
    cells, users = module.get("cells", {}), net_users(module)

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

    return [absorb(cell) for cell in list(cells.values()) if cell["type"] == RAM]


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
