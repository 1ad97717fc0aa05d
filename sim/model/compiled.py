"""The recursions of `sim.model.recursion` in window.cpp, compiled where there is a compiler."""

import os
import shutil
import subprocess
from collections.abc import Iterable, Sequence
from ctypes import CDLL, c_ssize_t, c_void_p
from functools import cache
from importlib.resources import files
from pathlib import Path

import numpy as np

from turbogen.sim.cache import cache_folder, cached
from turbogen.sim.model.arithmetic import Arithmetic, Values
from turbogen.spec.errors import RequestError
from turbogen.spec.kernel import leaves, marginal_trees
from turbogen.spec.widths import Widths

SWITCH = "TURBOGEN_NO_COMPILER"

_COMPILERS = ("g++", "clang++", "c++")
_FLAGS = ("-std=c++17", "-O3", "-fwrapv", "-fPIC", "-shared")
_FAILURES = (OSError, subprocess.CalledProcessError, RequestError)

_WIDEST_VECTOR = 64  # in bytes


def load_library(widths: Widths) -> CDLL | None:
    """None if it is switched off or cannot be built. NumPy then gives the same values, slowly."""
    if os.environ.get(SWITCH):
        return None
    return _library(widths, os.environ.get("PATH"), cache_folder())


@cache
def _library(widths: Widths, path: str | None, builds: Path) -> CDLL | None:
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
        return CDLL(str(folder / "window.so"))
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


class WindowUnit:
    """A compiled `recursion.WindowUnit`. The C++ checks nothing, so all is checked here."""

    def __init__(self, library: CDLL, arithmetic: Arithmetic, steps: int, lanes: int) -> None:
        self.lanes, self._steps, self._arithmetic = lanes, steps, arithmetic
        self._run_window = library.run_window
        width = _WIDEST_VECTOR // np.dtype(arithmetic.dtype).itemsize
        self._alphas = arithmetic.buffer(steps, arithmetic.trellis.states, width)
        self._alphas_address = _address(self._alphas)
        self._pointers = c_void_p * arithmetic.trellis.outputs
        self._no_out = self._pointers()

    def load(self, values: Sequence[Values], out: Sequence[Values]) -> None:
        self._arrays = (*values, *out)  # held, as the library has only their addresses
        self._segment = len(values[0])
        wanted = (True, self._arithmetic.dtype, (self._segment, self.lanes))
        forms = [(bit.flags.c_contiguous, bit.dtype, bit.shape) for bit in self._arrays]
        if len(values) != len(self._no_out) or any(form != wanted for form in forms):
            raise ValueError("the values do not fit this unit")
        self._values, self._out = (self._pointers(*map(_address, bits)) for bits in (values, out))

    def forward(self, alpha: Values, window: slice) -> Values:
        alpha = self._copy(alpha)
        self._run(alpha, None, window, self._no_out)
        return alpha

    def backward(self, beta: Values, window: slice) -> Values:
        beta = self._copy(beta)
        self._run(None, beta, window, self._no_out)
        return beta

    def decode(self, alpha: Values, beta: Values, window: slice) -> tuple[Values, Values]:
        alpha, beta = self._copy(alpha), self._copy(beta)
        self._run(alpha, beta, window, self._out)
        return alpha, beta

    def _copy(self, metrics: Values) -> Values:
        rows = metrics.reshape(self._alphas.shape[1], self.lanes)
        return rows.astype(self._arithmetic.dtype, order="C").reshape(metrics.shape)

    def _run(self, alpha: Values | None, beta: Values | None, window: slice, out: object) -> None:
        if not 0 <= window.start <= window.stop <= min(self._segment, window.start + self._steps):
            raise ValueError("the window does not fit this unit")
        sizes = map(c_ssize_t, (window.start, window.stop, self.lanes))
        self._run_window(
            _address(alpha), _address(beta), self._values, out, *sizes, self._alphas_address
        )


def extrinsic(
    library: CDLL, out: Values, posterior: Values, systematic: Values, eighths: int, most: int
) -> None:
    terms = [np.ascontiguousarray(t, out.dtype).reshape(out.shape) for t in (posterior, systematic)]
    library.extrinsic(*map(_address, (out, *terms)), c_ssize_t(out.size), eighths, most)


def _address(array: Values | None) -> c_void_p:
    return c_void_p(None if array is None else array.ctypes.data)
