"""The attributes from which Vivado infers a core's clock, reset and buses."""

import re
from collections.abc import Mapping
from typing import Any

from amaranth import ClockDomain

INFO, PARAMETER = "X_INTERFACE_INFO", "X_INTERFACE_PARAMETER"


def mark_ports(ports: Mapping[str, Any], domain: ClockDomain) -> None:
    """Give them to the signals, by name, of a top module. One with no AXI4-Stream gets none."""
    buses: dict[str, None] = {}
    for name, signal in ports.items():
        if found := re.fullmatch(r"([sm]_axis_\w+)_(t[a-z]+)", name):
            bus, role = found.groups()
            signal.attrs[INFO] = f"xilinx.com:interface:axis:1.0 {bus} {role.upper()}"
            buses[bus] = None
    if buses and domain.rst is not None:
        domain.clk.attrs[INFO] = "xilinx.com:signal:clock:1.0 clk CLK"
        domain.clk.attrs[PARAMETER] = f"ASSOCIATED_BUSIF {':'.join(buses)}, ASSOCIATED_RESET rst"
        domain.rst.attrs[INFO] = "xilinx.com:signal:reset:1.0 rst RST"
        domain.rst.attrs[PARAMETER] = "POLARITY ACTIVE_HIGH"
