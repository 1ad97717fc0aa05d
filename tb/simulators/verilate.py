"""From a core's Verilog to a program, by way of Verilator.

Verilator's runtime, the core and the program's ``main`` are compiled and cached apart. So the
runtime and its precompiled header are built once for all cores, a core once for both the harness
and cocotb, and a ``main`` once for all cores with the same ports. The compiler is called directly,
because Verilator's makefiles refuse a path with a space.
"""

import os
import sys
from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path

from turbogen.sim.cache import cached
from turbogen.spec.cores.manifest import Core
from turbogen.tb.simulators.tools import Verilator, run_tool

_VERILATOR_FLAGS = (
    *("--cc", "--vpi", "--prefix", "Vtop", "-Mdir", "."),
    *("--x-initial", "unique", "--x-assign", "unique"),
    *("--output-split-cfuncs", "2000"),
    "-fno-dfg",  # it makes each SISO's code differ, which doubles the build and gains no speed
    *("-Wno-fatal", "-Wno-lint", "-Wno-style"),
)
_COMPILER_FLAGS = (
    *("-std=gnu++17", "-w", "-pthread", "-DVERILATOR=1", "-DVM_VPI=1"),
    *(f"-DVM_{feature}=0" for feature in ("COVERAGE", "SC", "TIMING", "TRACE")),
)
# Higher levels cost more in building than a regression wins back.
_EVERY_CLOCK, _ONCE = "-O1", "-O0"
_RUNTIME = ("verilated", "verilated_threads", "verilated_dpi", "verilated_vpi")
# With clang++, the assertions of Verilator 5.006's runtime need libatomic, which not all have.
_NO_ASSERTS = "-DNDEBUG"
# GCC finds the precompiled form beside this header. Other compilers just read the header.
_HEADER, _PRECOMPILED = "runtime.h", ("verilated.h", "verilated_dpi.h", "verilated_vpi.h")
# Below this much source, a second compiler spends longer on the headers than it saves.
_SMALLEST_UNIT_BYTES = 500_000

# Verilator's runtime calls these if they exist. Apple's linker must be told that they need not.
_APPLE_LINK = ("-Wl,-U,__Z15vl_time_stamp64v,-U,__Z13sc_time_stampv",)

# cocotb needs the ports and nothing else; every other public signal would slow the model.
_PORTS = ("clk", "rst", "s_axis_*", "m_axis_*")


def build_program(verilator: Verilator, core: Core, main: Path, flags: Sequence[str] = ()) -> Path:
    """An executable, named as the core, in which the C++ file `main` drives the class ``Vtop``."""
    return build_design(verilator, core.options.name, core.verilog.read_bytes(), main, flags)


def build_design(
    verilator: Verilator, top: str, verilog: bytes, main: Path, flags: Sequence[str] = ()
) -> Path:
    """The same for any Verilog, whose top module is `top`."""
    runtime, model = _runtime(verilator), _model(verilator, top, verilog)
    macros = [flag for flag in flags if flag.startswith("-D")]

    def compile_main(folder: Path) -> None:
        _compile(verilator, folder, [(main, _EVERY_CLOCK)], runtime, f"-I{model}", *macros)

    sources = [main.read_bytes(), (model / "Vtop.h").read_bytes()]
    driver = cached("main", [runtime.name, *sources, *macros], compile_main)

    def link(folder: Path) -> None:
        objects = [path for part in (driver, model, runtime) for path in sorted(part.glob("*.o"))]
        weak = _APPLE_LINK * (sys.platform == "darwin")
        run_tool([*_compiler(verilator), *objects, *flags, *weak, "-o", top], folder)

    return cached("program", [driver.name, model.name, *flags], link) / top


def _runtime(verilator: Verilator) -> Path:
    def build(folder: Path) -> None:
        (folder / _HEADER).write_text("".join(f'#include "{name}"\n' for name in _PRECOMPILED))
        (folder / f"{_HEADER}.gch").mkdir()
        for level in (_EVERY_CLOCK, _ONCE):
            precompile = [level, "-x", "c++-header", _HEADER, "-o", f"{_HEADER}.gch/{level}"]
            run_tool([*_compiler(verilator), *precompile], folder)
        sources = [_include_folder(verilator) / f"{name}.cpp" for name in _RUNTIME]
        _compile(
            verilator, folder, [(source, _EVERY_CLOCK) for source in sources], None, _NO_ASSERTS
        )

    return cached("runtime", [*_toolchain(verilator), *_PRECOMPILED, _NO_ASSERTS], build)


def _model(verilator: Verilator, name: str, verilog: bytes) -> Path:
    public = "".join(f'public_flat_rw -module "{name}" -var "{port}"\n' for port in _PORTS)

    def build(folder: Path) -> None:
        (folder / f"{name}.v").write_bytes(verilog)
        (folder / "ports.vlt").write_text(f"`verilator_config\n{public}")
        sources = ["--top-module", name, "ports.vlt", f"{name}.v"]
        run_tool([verilator.program, *_VERILATOR_FLAGS, *sources], folder)
        _compile(verilator, folder, _join_sources(folder), _runtime(verilator))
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


def _compile(
    verilator: Verilator,
    folder: Path,
    units: Iterable[tuple[Path, str]],
    runtime: Path | None,
    *flags: str,
) -> None:
    """Compile each unit at its level, with the precompiled header of `runtime` if that is given."""
    header = [f"-I{runtime}", "-include", _HEADER] if runtime else []
    compiler = [*_compiler(verilator), *header, *flags]
    commands = [[*compiler, level, "-c", source] for source, level in units]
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
