"""Finding the simulators and the compiler, and running them."""

import os
import re
import shutil
import subprocess
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from turbogen.spec.errors import JobError, RequestError

OLDEST_VERILATOR = "5.006"
OLDEST_VERILATOR_FOR_COCOTB = "5.036"

# Where scripts/test installs Verilator in a checkout.
CHECKOUT_TOOLS = Path(__file__).resolve().parents[2] / ".tools" / "verilator" / "bin"

_LINES_QUOTED = 12


class MissingToolError(RequestError):
    """A program or package is not installed. The message says how to get it."""


@dataclass(frozen=True)
class Verilator:
    """A Verilator, with the C++ compiler that builds its output."""

    program: Path
    version: str
    compiler: Path

    name = "verilator"


@dataclass(frozen=True)
class Icarus:
    program: Path
    version: str

    name = "icarus"


def run_tool(command: Sequence[str | Path], folder: Path | None = None) -> str:
    """Run a program in `folder`, and return all that it prints."""
    done = subprocess.run(
        command,
        cwd=folder,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        errors="replace",
    )
    if done.returncode:
        quoted = "\n".join(done.stdout.splitlines()[:_LINES_QUOTED])
        raise JobError(f"{Path(command[0]).name} failed with status {done.returncode}:\n{quoted}")
    return done.stdout


def installed_verilators() -> dict[Path, str]:
    """Each Verilator's version: those on PATH, then the checkout's."""
    scripts = [*_on_path("verilator"), *_in_folder("verilator", CHECKOUT_TOOLS)]
    # Verilator's Perl script cannot start the program proper from a path with a space.
    programs = [path.with_name("verilator_bin") if " " in str(path) else path for path in scripts]
    return {path: version for path in programs if (version := _version(path, "--version"))}


def find_verilator(oldest: str = OLDEST_VERILATOR) -> Verilator:
    """A recent Verilator from PATH, else the checkout's, else any that is as new as `oldest`."""
    versions = installed_verilators()
    for wanted in (OLDEST_VERILATOR_FOR_COCOTB, oldest):
        for program, version in versions.items():
            if float(version) >= float(wanted):
                return Verilator(program, version, _find_compiler(program))
    found = f"only {max(versions.values(), key=float)}" if versions else "none"
    debian = "`apt install verilator g++` or " if oldest == OLDEST_VERILATOR else ""
    raise MissingToolError(
        f"this needs Verilator {oldest} or later, and {found} is installed; "
        f"get it with {debian}`conda install -c conda-forge verilator`"
    )


def find_icarus() -> Icarus:
    for program in _on_path("iverilog"):
        if version := _version(program, "-V"):
            return Icarus(program, version)
    raise MissingToolError("this needs Icarus Verilog; get it with `apt install iverilog`")


def find_simulator(name: str | None = None) -> Verilator | Icarus:
    """The simulator called `name` for cocotb to run on, or the quickest that is installed."""
    if name == Icarus.name:
        return find_icarus()
    try:
        return find_verilator(OLDEST_VERILATOR_FOR_COCOTB)
    except MissingToolError as no_verilator:
        if name == Verilator.name:
            raise
        try:
            return find_icarus()
        except MissingToolError:
            raise MissingToolError(
                f"{no_verilator}. Icarus Verilog also serves, slowly: `apt install iverilog`"
            ) from None


def _find_compiler(verilator: Path) -> Path:
    system = [path for name in ("g++", "clang++", "c++") for path in _on_path(name)]
    # conda-forge's Verilator brings a compiler along.
    for compiler in (*system, *sorted(verilator.parent.glob("*-conda-*-c++"))):
        return compiler
    raise MissingToolError("Verilator needs a C++ compiler; get one with `apt install g++`")


def _on_path(name: str) -> list[Path]:
    return [path for folder in os.get_exec_path() for path in _in_folder(name, Path(folder))]


def _in_folder(name: str, folder: Path) -> list[Path]:
    found = shutil.which(name, path=folder)
    return [Path(found).absolute()] if found else []


@cache
def _version(program: Path, flag: str) -> str | None:
    """The version that a program reports, or None if it is too broken to report one."""
    try:
        found = re.search(r"(?:Verilator|version) (\d+\.\d+)", run_tool([program, flag]))
    except (JobError, OSError):
        return None
    return found[1] if found else None
