"""What synthesis reports."""

from dataclasses import dataclass
from typing import NamedTuple

from turbogen.gen.synthesis.targets import Area


class CriticalPath(NamedTuple):
    nets: list[str]
    logic_ns: float
    routing_ns: float


@dataclass(frozen=True)
class Synthesis:
    """`parts` are Yosys's counts; on a device, `area` is nextpnr's."""

    target: str
    area: Area
    parts: dict[str, Area]
    use: dict[str, float] | None = None  # the share of each of the device's resources
    logic_depth: int | None = None
    fmax_mhz: float | None = None
    critical_path: CriticalPath | None = None
    cell_area: float | None = None  # in a cell library's own unit

    @property
    def fits(self) -> bool | None:
        return None if self.use is None else max(self.use.values()) <= 1
