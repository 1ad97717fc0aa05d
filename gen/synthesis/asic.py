"""From Verilog to a netlist on a cell library, by Yosys and ABC, and to its clock, by OpenSTA."""

import gzip
import json
import re
import shutil
import zlib
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from amaranth import Shape
from jinja2 import Environment, PackageLoader, StrictUndefined

from turbogen.gen.emit.memories import RamModule, ram_modules
from turbogen.gen.synthesis.netlist import area_by_part
from turbogen.gen.synthesis.results import CriticalPath, Synthesis
from turbogen.gen.synthesis.targets import ASIC, Area
from turbogen.gen.synthesis.tools import run_script
from turbogen.spec.errors import JobError, RequestError
from turbogen.tb.simulators.tools import MissingToolError, run_tool

# Where Debian's qflow-tech-osu018 puts the 0.18 µm library that the benchmark and the tests use.
OSU018 = Path("/usr/share/qflow/tech/osu018/osu018_stdcells.lib")

# Mapping these finds the unit of area and a cell to drive inputs, and tries what a core needs.
_PROBES = """\
module nand2(input a, b, output y); assign y = ~(a & b); endmodule
module inverter(input a, output y); assign y = ~a; endmodule
module flip_flop(input clk, a, output reg y); always @(posedge clk) y <= a; endmodule
"""
# Any period will do: the least one follows from the slack.
_PERIOD_NS = 10
# Balance, map for delay, then buffer and size the gates. Rewriting the logic, as &dch does, saves
# little, and can leave a register with no reset at X for ever in a simulation of the gates.
ABC_SCRIPT = "&get -n; &st; &b; &nf; &put; topo; buffer -p -c -N 8; topo; upsize -c; dnsize -c"

_TEMPLATES = Environment(
    loader=PackageLoader(__package__), undefined=StrictUndefined, trim_blocks=True
)


def require_sta() -> str:
    if program := shutil.which("sta"):
        return program
    raise MissingToolError("--target asic needs OpenSTA; get it with `apt install opensta`")


def osu018() -> Path:
    if OSU018.is_file():
        return OSU018
    raise MissingToolError("this needs a cell library; get it with `apt install qflow-tech-osu018`")


def synthesise_asic(
    verilog: str, top: str, liberty: Path, folder: Path, *, progress: bool = False
) -> Synthesis:
    """RAM modules are black boxes that take no time. `folder` gets the netlist, netlist.v."""
    if re.search(r"(?m)^  reg .* \[\d{3,}:0\];$", verilog):
        raise RequestError("this core's RAMs are not modules of their own; emit it again")
    try:
        with (gzip.open if liberty.suffix == ".gz" else open)(liberty, "rb") as file:
            library = file.read()
    except (OSError, EOFError, zlib.error) as error:
        raise RequestError(f"--liberty {liberty} cannot be read: {error}") from None
    nand2, inverter, cells = _probe(liberty, library)
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "design.v").write_text(verilog, encoding="utf-8")
    rams = ram_modules(verilog, top)
    (folder / "abc.constr").write_text(f"set_driving_cell {inverter}\n")
    (folder / "map.abc").write_text(ABC_SCRIPT + "\n")
    script = [
        "read_liberty -lib cells.lib",
        "read_verilog design.v",
        *(f"blackbox {ram.module}" for ram in rams),
        "setattr -mod -unset keep_hierarchy *_kept",  # those boundaries are for LUTs
        *(line.format(top=top) for line in ASIC.script),
        "write_json netlist.json",
    ]
    # A copy keeps the user's path out of the scripts. It may be confidential, so it does not stay.
    (copy := folder / "cells.lib").write_bytes(library)
    try:
        run_script("synth", script, folder, progress=progress)
        path = _critical_path(top, rams, folder)
    finally:
        copy.unlink()

    unit = cells[nand2]
    flip_flops = set(re.findall(r"cell (\S+) .* \$_S?DFF", (folder / "yosys.log").read_text()))
    areas = {re.escape(c): Area(area / unit, c in flip_flops) for c, area in cells.items()}
    areas |= {ram.module: Area(rams=ram.width * ram.depth) for ram in rams}
    netlist = json.loads((folder / "netlist.json").read_bytes())
    used = {cell["type"] for each in netlist["modules"].values() for cell in each["cells"].values()}
    if bare := sorted(name for name in used if cells.get(name) == 0):
        raise RequestError(f"--liberty {liberty} gives no area for the cell {bare[0]}")
    parts = area_by_part(netlist, replace(ASIC, cells=areas), root=top, top=top, verilog=verilog)
    total = Area.total(parts.values())
    return Synthesis(
        "asic",
        total,
        parts,
        fmax_mhz=round(1000 / path.logic_ns, 2),
        critical_path=path,
        cell_area=round(total.luts * unit, 3),
    )


def _probe(liberty: Path, library: bytes) -> tuple[str, str, dict[str, float]]:
    """The library's NAND2, its inverter, and every cell's area."""
    script = ["read_liberty -lib cells.lib", "read_verilog probes.v", "proc", "techmap"]
    script += [
        "dfflibmap -liberty cells.lib",
        "abc -liberty cells.lib -script +strash;map,-a;buffer",
        "write_json probes.json",
    ]
    with TemporaryDirectory(prefix="turbogen-") as temporary:
        (folder := Path(temporary)).joinpath("cells.lib").write_bytes(library)
        (folder / "probes.v").write_text(_PROBES)
        try:
            run_script("probes", script, folder)
        except JobError as error:
            cause = str(error).partition("; its log")[0]
            raise RequestError(
                f"--liberty {liberty} is no library of gates, a buffer and a flip-flop: {cause}"
            ) from None
        modules: dict[str, Any] = json.loads((folder / "probes.json").read_bytes())["modules"]
    areas = {name: float(each["attributes"].get("area", 0)) for name, each in modules.items()}
    nand2, inverter = (
        [c["type"] for c in modules[n]["cells"].values()] for n in ("nand2", "inverter")
    )
    if len(nand2) != 1 or not areas.get(nand2[0]):
        raise RequestError(f"--liberty {liberty} has no two-input NAND gate with an area")
    return nand2[0], inverter[0], areas


def _critical_path(top: str, rams: list[RamModule], folder: Path) -> CriticalPath:
    """From register to register, with set-up time; an ideal clock, and no wires."""
    ports = {
        ram.module: {name: Shape.cast(port.shape).width for name, port in ram.shape.ports.items()}
        for ram in rams
    }
    widths = sorted({bits for own in ports.values() for bits in own.values()})
    for name in ("rams.lib", "sta.tcl"):
        template = _TEMPLATES.get_template(f"{name}.j2")
        text = template.render(rams=ports, widths=widths, top=top, period=_PERIOD_NS)
        (folder / name).write_text(text + "\n")
    report = run_tool([require_sta(), "-no_init", "-no_splash", "-exit", "sta.tcl"], folder)
    (log := folder / "sta.log").write_text(report, encoding="utf-8")
    slack = re.search(r"(\S+) +slack", report)
    if slack is None or "Error" in report:
        raise JobError(f"OpenSTA could not time the netlist; its log is {log}")
    ends = re.findall(r"(?m)^(?:Start|End)point: (\S+)", report)
    names = [end.replace("\\", "").replace("/", ".").removesuffix("_reg") for end in ends]
    return CriticalPath(names, round(_PERIOD_NS - float(slack[1]), 3), 0)
