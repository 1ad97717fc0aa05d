"""The attributes from which Vivado infers a core's clock, reset and buses."""

import re
from collections.abc import Sequence

_INFO, _PARAMETER = '(* X_INTERFACE_INFO = "xilinx.com:{}" *)', '(* X_INTERFACE_PARAMETER = "{}" *)'


def port_preambles(ports: Sequence[str]) -> dict[str, list[str]]:
    """The lines that go before each port. A module with no AXI4-Stream gets none."""
    lines: dict[str, list[str]] = {name: [] for name in ports}
    buses: list[str] = []
    for name in ports:
        if found := re.fullmatch(r"([sm]_axis_\w+)_(t[a-z]+)", name):
            bus, role = found.groups()
            if bus not in buses:
                buses.append(bus)
                lines[name].append(
                    f"// {bus}: AXI4-Stream {'input' if bus[0] == 's' else 'output'}"
                )
            lines[name].append(_INFO.format(f"interface:axis:1.0 {bus} {role.upper()}"))
    if buses:
        associated = f"ASSOCIATED_BUSIF {':'.join(buses)}, ASSOCIATED_RESET rst"
        lines["clk"] = [_INFO.format("signal:clock:1.0 clk CLK"), _PARAMETER.format(associated)]
        lines["rst"] = [
            _INFO.format("signal:reset:1.0 rst RST"),
            _PARAMETER.format("POLARITY ACTIVE_HIGH"),
        ]
    return lines
