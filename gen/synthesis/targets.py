"""What a design can be synthesised for, and what its cells count as."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import reduce
from typing import NamedTuple


class Area(NamedTuple):
    """For the targets `gates` and `asic`, `luts` is in NAND2 equivalents and `rams` is in bits."""

    luts: float = 0
    ffs: int = 0
    rams: int = 0

    def plus(self, other: "Area", times: int = 1) -> "Area":
        luts, ffs, rams = other
        return Area(self.luts + times * luts, self.ffs + times * ffs, self.rams + times * rams)

    @classmethod
    def total(cls, areas: Iterable["Area"]) -> "Area":
        return reduce(cls.plus, areas, cls())


@dataclass(frozen=True)
class Family:
    """`script` is Yosys's, given the top module. `cells` maps patterns of cell types to areas."""

    script: tuple[str, ...]
    cells: dict[str, Area]
    units: tuple[str, str, str]


@dataclass(frozen=True)
class Device:
    """An FPGA that nextpnr routes. `resources` are its names for LUTs, flip-flops and RAMs."""

    nextpnr: str
    arguments: tuple[str, ...]
    constraints: str
    resources: tuple[str, str | None, str]
    preset: str  # one that fits
    when_crowded: tuple[str, ...] = ()  # further arguments for a nearly full device

    @property
    def is_ecp5(self) -> bool:
        return self.nextpnr == "ecp5"

    @property
    def grade(self) -> int | None:
        """Its speed grade, if it has a choice of them."""
        return int(self.arguments[-1]) if "--speed" in self.arguments else None

    def at_grade(self, grade: int) -> "Device":
        return replace(self, arguments=(*self.arguments[:-1], str(grade)))


class Target(NamedTuple):
    family: Family
    device: Device | None = None


_LUT, _FF, _RAM = Area(luts=1), Area(ffs=1), Area(rams=1)

_ECP5 = Family(
    ("synth_ecp5 -nowidelut -top {top}",),
    {
        "LUT4": _LUT,
        "CCU2C": Area(luts=2),
        "TRELLIS_DPR16X4": Area(luts=6),
        "TRELLIS_FF": _FF,
        "DP16KD|PDPW16KD": _RAM,
    },
    ("LUT4s", "flip-flops", "18-kbit RAM blocks"),
)
_ICE40 = Family(
    ("synth_ice40 -top {top}",),
    {"SB_LUT4": _LUT, r"SB_DFF\w*": _FF, r"SB_RAM40_4K\w*": _RAM},
    ("logic cells", "flip-flops", "4-kbit RAM blocks"),
)
_XILINX7 = Family(
    ("synth_xilinx -family xc7 -flatten -noiopad -noclkbuf -top {top}",),
    {
        r"LUT\d|INV|SRL16E|SRLC32E|RAM(32|64)X1S": _LUT,
        "RAM(32|64)X1D|RAM128X1S": Area(luts=2),
        "RAM(32|64)M|RAM128X1D|RAM256X1S": Area(luts=4),
        r"FD[RSCP]E": _FF,
        "RAMB18E1": _RAM,
        "RAMB36E1": Area(rams=2),
    },
    ("LUT6s", "flip-flops", "18-kbit RAM blocks"),
)
_INTEL_ALM = Family(
    ("synth_intel_alm -family cyclonev -noiopad -noclkbuf -top {top}",),
    {r"MISTRAL_(ALUT\w+|NOT|MLAB)": _LUT, "MISTRAL_FF": _FF, "MISTRAL_M10K": _RAM},
    ("ALUTs", "flip-flops", "M10K blocks"),
)
# With no cell library: static CMOS gates, at four transistors to a NAND2. RAMs stay whole.
GATES = Family(
    (
        "synth -flatten -run :fine -top {top}",
        "memory_map -rom-only",
        "opt -fast -full",
        "techmap",
        "opt -fast",
        "dfflegalize -cell $_DFF_P_ 01",
        "abc -g cmos2",
        "opt_clean",
    ),
    {r"\$_N(AND|OR)_": _LUT, r"\$_NOT_": Area(luts=0.5), r"\$_DFF_P_": Area(luts=4, ffs=1)},
    ("NAND2 equivalents", "flip-flops among them", "bits of RAM"),
)
# The user's library gives the cells. Adders are parallel-prefix, as a timing-driven tool's are.
ASIC = Family(
    (
        "synth -flatten -run :fine -top {top}",
        "memory_map",
        "opt -full",
        "techmap -map +/choices/sklansky.v -map +/techmap.v",
        "opt -fast",
        "rename -wire -suffix _reg t:$_*DFF*",
        "dfflibmap -liberty cells.lib",
        "abc -liberty cells.lib -constr abc.constr -script map.abc",
        "setundef -zero",
        "splitnets",
        "opt_clean -purge",
        "write_verilog -noattr -noexpr -simple-lhs netlist.v",
    ),
    {},
    GATES.units,
)

SPEED_GRADES = (6, 7, 8)


def _ecp5(size: str, preset: str) -> Target:
    arguments = (f"--{size}", "--package", "CABGA381", "--speed", "8")
    resources = ("TRELLIS_COMB", "TRELLIS_FF", "DP16KD")
    # Where LUTs or RAMs are scarce, the default placer gives a slower clock, or makes no headway.
    when_crowded = ("--placer", "static")
    return Target(_ECP5, Device("ecp5", arguments, "ecp5.lpf", resources, preset, when_crowded))


TARGETS = {
    "ecp5-25k": _ecp5("25k", "ecp5-25k"),
    "ecp5-45k": _ecp5("45k", "ecp5-45k"),
    "ecp5-85k": _ecp5("85k", "ecp5-85k"),
    "ice40-hx8k": Target(
        _ICE40,
        Device(
            "ice40",
            ("--hx8k", "--package", "ct256"),
            "ice40.pcf",
            ("ICESTORM_LC", None, "ICESTORM_RAM"),
            "ice40",
        ),
    ),
    "xilinx7": Target(_XILINX7),
    "intel-alm": Target(_INTEL_ALM),
    "gates": Target(GATES),
    "asic": Target(ASIC),
}
