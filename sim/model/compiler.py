"""Compiles window.cpp for one trellis and this processor, where there is a compiler."""

import ctypes
import os
import shutil
import subprocess
from collections.abc import Iterable
from functools import cache
from importlib.resources import files
from pathlib import Path

import numpy as np

from turbogen.sim.cache import cache_folder, cached
from turbogen.sim.model.arithmetic import Arithmetic
from turbogen.spec.errors import RequestError
from turbogen.spec.trees import leaves, marginal_trees
from turbogen.spec.widths import Widths

SWITCH = "TURBOGEN_NO_COMPILER"

_COMPILERS = ("g++", "clang++", "c++")
_FLAGS = ("-std=c++17", "-O3", "-fwrapv", "-fPIC", "-shared")
_FAILURES = (OSError, subprocess.CalledProcessError, RequestError)


def load_library(widths: Widths) -> ctypes.CDLL | None:
    """None if it is switched off or cannot be built. NumPy then gives the same values, slowly."""
    if os.environ.get(SWITCH):
        return None
    return _library(widths, os.environ.get("PATH"), cache_folder())


@cache
def _library(widths: Widths, path: str | None, builds: Path) -> ctypes.CDLL | None:
    """A failure is remembered too, but only for this search path and folder of builds."""
    if not (compiler := _compiler(path)):
        return None
    command, identity = compiler
    source = (files("turbogen.sim.model") / "window.cpp").read_text(encoding="utf-8")
    header = _header(Arithmetic(widths))

    def build(folder: Path) -> None:
        (folder / "window.cpp").write_text(source, encoding="utf-8")
        (folder / "trellis.h").write_text(header, encoding="utf-8")
        _run([*command, *_FLAGS, "window.cpp", "-o", "window.so"], folder)

    try:
        folder = cached("window", [identity, *_FLAGS, source, header], build)
        return ctypes.CDLL(str(folder / "window.so"))
    except _FAILURES:
        return None


@cache
def _compiler(path: str | None) -> tuple[list[str], str] | None:
    """A command, and its macros. They tell its target, for unlike machines may share a cache."""
    for program in filter(None, (shutil.which(name, path=path) for name in _COMPILERS)):
        for tuning in (["-march=native"], []):
            command = [str(Path(program).absolute()), *tuning]
            try:
                macros = _run([*command, "-x", "c++", "-E", "-dM", "-"])
            except _FAILURES:
                continue
            return command, "\n".join(sorted(macros.splitlines()))
    return None


def _run(command: list[str], folder: Path | None = None) -> str:
    done = subprocess.run(command, cwd=folder, input=b"", capture_output=True, check=True)
    return done.stdout.decode(errors="replace")


def _header(arithmetic: Arithmetic) -> str:
    trellis, table = arithmetic.trellis, arithmetic.corrections
    branches = trellis.branches()
    trees = [leaves(marginal_trees(trellis, 1, bit)) for bit in range(trellis.outputs)]
    # The table never rises, so a correction is the number of these that the gap is below.
    limits = [np.count_nonzero(table > level) for level in range(table[0] + 1)]
    constants = {
        "int STATES": trellis.states,
        "int OUTPUTS": trellis.outputs,
        "int STRETCH": arithmetic.stretch,
        "Value LIMITS[]": limits,
        "Branch BY_SOURCE[]": sorted(branches, key=lambda branch: branch.source),
        "Branch BY_TARGET[]": sorted(branches, key=lambda branch: branch.target),
        "Branch LEAVES[][2 * STATES]": [[branches[leaf] for leaf in tree] for tree in trees],
    }
    lines = [f"constexpr {name} = {_braced(value)};\n" for name, value in constants.items()]
    return f"typedef {np.dtype(arithmetic.dtype).name}_t Value;\n{''.join(lines)}"


def _braced(value: object) -> str:
    return f"{{{', '.join(map(_braced, value))}}}" if isinstance(value, Iterable) else str(value)
