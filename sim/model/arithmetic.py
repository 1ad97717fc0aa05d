"""The model's integer arithmetic: max and max* (Lee et al., section II-B), without wrapping."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from turbogen.spec.widths import Widths

Values = NDArray[np.signedinteger[Any]]

_CACHE_LINE = 64
# Steps between normalisations. Fewer than the least would cost more than wider integers do.
_LONGEST_STRETCH, _SHORTEST_STRETCH = 32, 8


class Arithmetic:
    """How metrics are merged, and integers wide enough that none wraps within `stretch` steps."""

    def __init__(self, widths: Widths) -> None:
        self.trellis = widths.trellis
        # A metric starts within 8 × memory steps' growth of zero, and a sum has three terms.
        growth = widths.weight((1 << self.trellis.outputs) - 1)
        room = np.iinfo(np.int16).max // (3 * growth) - 8 * self.trellis.memory
        self.dtype: Any = np.int16 if room >= _SHORTEST_STRETCH else np.int32
        self.stretch = min(room, _LONGEST_STRETCH) if self.dtype is np.int16 else _LONGEST_STRETCH
        self.is_plain_max = not widths.corrections
        self.corrections: Values = np.array([*widths.corrections, 0], self.dtype)

    def merge(self, a: Values, b: Values, out: Values | None = None) -> Values:
        """Max, or max*."""
        merged = np.maximum(a, b, out=out)
        if not self.is_plain_max:
            merged += self.corrections.take(np.abs(a - b), mode="clip")
        return merged

    def buffer(self, *shape: int) -> Values:
        """An empty array that starts a cache line, which vector instructions are quicker on."""
        size = math.prod(shape) * np.dtype(self.dtype).itemsize
        room = np.empty(size + _CACHE_LINE, np.uint8)
        return room[-room.ctypes.data % _CACHE_LINE :][:size].view(self.dtype).reshape(shape)
