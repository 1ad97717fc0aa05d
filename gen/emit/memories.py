"""The RAM modules of an emitted core. A module's name tells its shape."""

import re
from collections import Counter
from functools import cache
from typing import NamedTuple

from turbogen.hdl.lib.ram import RamShape

_NAME = re.compile(r"\w+__ram_(1rw|1r1w)_(\d+)x(\d+)(?:_we(\d+))?")


class RamModule(NamedTuple):
    """An entry of `memories` in core.json."""

    module: str
    width: int
    depth: int
    ports: str
    write_enables: int
    instances: int

    @property
    def shape(self) -> RamShape:
        return RamShape(self.depth, self.width, self.write_enables, self.ports == "single-port")

    @property
    def bits(self) -> int:
        return self.width * self.depth * self.instances


def ram_name(top: str, shape: RamShape) -> str:
    ports, enables = "1rw" if shape.single_port else "1r1w", f"_we{shape.columns}"
    return f"{top}__ram_{ports}_{shape.depth}x{shape.width}{enables * (shape.columns > 1)}"


def is_ram(module: str) -> bool:
    return bool(_NAME.fullmatch(module))


def ram_modules(verilog: str, top: str) -> list[RamModule]:
    """Those under the module `top`, the largest first."""
    bodies = dict(re.findall(r"(?ms)^module (\w+)\((.*?)^endmodule", verilog))

    @cache
    def instances(module: str) -> Counter[str]:
        inner = re.findall(r"(?m)^  (\w+__\w+) \w+ \($", bodies.get(module, ""))
        return sum((instances(each) for each in inner), Counter(inner))

    rams = []
    for name, count in instances(top).items():
        if found := _NAME.fullmatch(name):
            ports = "single-port" if found[1] == "1rw" else "simple-dual-port"
            depth, width, enables = (int(digits or 1) for digits in found.groups()[1:])
            rams.append(RamModule(name, width, depth, ports, enables, count))
    return sorted(rams, key=lambda ram: (-ram.width * ram.depth, ram.module))
