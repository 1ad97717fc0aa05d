"""The floating-point reference decoder, for the Python API."""

from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from turbogen.gen.api.arrays import received_rows, with_leading
from turbogen.gen.api.keywords import Receiving, spelled_out
from turbogen.gen.link.engines import options_of
from turbogen.gen.link.links import block_link
from turbogen.gen.link.requests import halves_for
from turbogen.sim.measure.yardstick import decode_float
from turbogen.sim.types import Bits, Floats
from turbogen.spec.cores.manifest import Core
from turbogen.spec.options.options import Options

# Times a block's median magnitude. Beside it, double precision still holds the other values.
_CERTAIN = 1e9


@spelled_out
def decode_reference(
    core: Core | Options, soft: ArrayLike, k: int, **given: Unpack[Receiving]
) -> Bits:
    """Each block's message by the floating-point reference, or yardstick: unwindowed max-log.

    It takes what `decode` takes, in any unit, and never stops early. The core only supplies the
    code. For conv it is a Viterbi decoder that traces back over the whole block.
    """
    link = block_link(options_of(core).find_code(given["code"], decoding=False), k, given)
    halves = halves_for([link.code], given["iterations"])
    received, leading = received_rows(link, soft, given["positive_is"], given["randomised"])
    bits = np.empty((len(received), k), np.uint8)
    size, step = link.limit_batch(len(received)), link.code.step_values
    for first in range(0, len(received), size):
        values = _bounded(link.combine(received[first : first + size].astype(np.float64))[0])
        for stream in range(link.code.trellis.outputs):  # fillers, and their first parities
            values[:, stream : (given["fillers"] or 0) * step : step] = -_CERTAIN
        bits[first : first + size] = decode_float(link.code, k, values, half_iterations=halves)
    return with_leading(bits, leading)


def _bounded(values: Floats) -> Floats:
    """Each row in units of the median of its finite, nonzero magnitudes, and limited."""
    sizes = np.sort(np.where(np.isinf(values), 0, np.abs(values)), axis=1)
    middles = -1 - np.count_nonzero(sizes, axis=1, keepdims=True) // 2
    medians = np.take_along_axis(sizes, middles, axis=1)
    medians[medians == 0] = 1
    with np.errstate(over="ignore"):
        return np.clip(values / medians, -_CERTAIN, _CERTAIN)
