"""The recursions of `sim.model.recursion` as calls of the compiled window.cpp."""

from collections.abc import Sequence
from ctypes import CDLL, c_ssize_t, c_void_p

import numpy as np

from turbogen.sim.model.arithmetic import Arithmetic, Values

_WIDEST_VECTOR = 64  # in bytes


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
