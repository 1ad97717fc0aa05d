"""From a core's Verilog to a program, by way of Verilator.

Verilator's runtime, the core and the program's ``main`` are compiled and cached apart. So the
runtime is built once for all cores, and a core once for both the harness and cocotb. The compiler
is called directly, because Verilator's makefiles refuse a path with a space.
"""

import os
from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path

from turbogen.sim.cache import cached
from turbogen.spec.cores.manifest import Core
from turbogen.tb.tools import Verilator, run_tool

_VERILATOR_FLAGS = (
    *("--cc", "--vpi", "--prefix", "Vtop", "-Mdir", "."),
    *("--x-initial", "unique", "--x-assign", "unique"),
    *("--output-split-cfuncs", "2000"),
    *("-Wno-fatal", "-Wno-lint", "-Wno-style"),
)
_COMPILER_FLAGS = (
    *("-std=gnu++17", "-w", "-pthread", "-DVERILATOR=1", "-DVM_VPI=1"),
    *(f"-DVM_{feature}=0" for feature in ("COVERAGE", "SC", "TIMING", "TRACE")),
)
# Higher levels cost more in building than a regression wins back.
_EVERY_CLOCK, _ONCE = "-O1", "-O0"
_RUNTIME = ("verilated", "verilated_threads", "verilated_dpi", "verilated_vpi")
# Below this much source, a second compiler spends longer on the headers than it saves.
_SMALLEST_UNIT_BYTES = 500_000

# cocotb needs the ports and nothing else; every other public signal would slow the model.
_PORTS = ("clk", "rst", "s_axis_*", "m_axis_*")


def build_program(verilator: Verilator, core: Core, main: Path, flags: Sequence[str] = ()) -> Path:
    """An executable, named as the core, in which the C++ file `main` drives the class ``Vtop``."""
    runtime, model = _runtime(verilator), _model(verilator, core)

    def link(folder: Path) -> None:
        objects = [*sorted(model.glob("*.o")), *sorted(runtime.glob("*.o"))]
        command = [*_compiler(verilator), _EVERY_CLOCK, f"-I{model}", main, *objects]
        run_tool([*command, *flags, "-o", core.options.name], folder)

    inputs = [runtime.name, model.name, main.read_text(encoding="utf-8"), *flags]
    return cached("program", inputs, link) / core.options.name


def _runtime(verilator: Verilator) -> Path:
    def build(folder: Path) -> None:
        sources = [_include_folder(verilator) / f"{name}.cpp" for name in _RUNTIME]
        _compile(verilator, folder, [(source, _EVERY_CLOCK) for source in sources])

    return cached("runtime", _toolchain(verilator), build)


def _model(verilator: Verilator, core: Core) -> Path:
    name, verilog = core.options.name, core.verilog.read_bytes()
    public = "".join(f'public_flat_rw -module "{name}" -var "{port}"\n' for port in _PORTS)

    def build(folder: Path) -> None:
        (folder / f"{name}.v").write_bytes(verilog)
        (folder / "ports.vlt").write_text(f"`verilator_config\n{public}")
        sources = ["--top-module", name, "ports.vlt", f"{name}.v"]
        run_tool([verilator.program, *_VERILATOR_FLAGS, *sources], folder)
        _compile(verilator, folder, _join_sources(folder))
        for path in list(folder.iterdir()):
            if path.suffix not in (".h", ".o"):
                path.unlink()

    return cached("model", [*_toolchain(verilator), *_VERILATOR_FLAGS, public, verilog], build)


def _join_sources(folder: Path) -> list[tuple[Path, str]]:
    """Join Verilator's many files into about one for each processor, each with its flag."""
    sources = sorted(folder.glob("*.cpp"), key=lambda path: -path.stat().st_size)
    once = [path for path in sources if "__Slow" in path.name or "__Syms" in path.name]
    clocked = [path for path in sources if path not in once]
    size = sum(path.stat().st_size for path in clocked)
    count = min(_processors(), len(clocked), 1 + size // _SMALLEST_UNIT_BYTES)
    groups = [*((clocked[n::count], _EVERY_CLOCK) for n in range(count)), (once, _ONCE)]
    units = []
    for number, (group, flag) in enumerate(groups):
        unit = folder / f"unit{number}.cpp"
        unit.write_text("".join(f'#include "{path.name}"\n' for path in group))
        units.append((unit, flag))
    return units


def _compile(verilator: Verilator, folder: Path, units: Iterable[tuple[Path, str]]) -> None:
    commands = [[*_compiler(verilator), flag, "-c", source] for source, flag in units]
    with ThreadPoolExecutor(_processors()) as pool:
        list(pool.map(lambda command: run_tool(command, folder), commands))


def _compiler(verilator: Verilator) -> list[str | Path]:
    include = _include_folder(verilator)
    return [verilator.compiler, *_COMPILER_FLAGS, f"-I{include}", f"-I{include / 'vltstd'}"]


@cache
def _include_folder(verilator: Verilator) -> Path:
    root = run_tool([verilator.program, "--getenv", "VERILATOR_ROOT"]).splitlines()[-1]
    return Path(root) / "include"


@cache
def _toolchain(verilator: Verilator) -> tuple[str, ...]:
    versions = (run_tool([tool, "--version"]) for tool in (verilator.program, verilator.compiler))
    return (*versions, *_COMPILER_FLAGS, _EVERY_CLOCK, _ONCE)


def _processors() -> int:
    return os.cpu_count() or 1
