"""The bit-exact SISO alone: what a core with ``--top siso`` computes."""

import numpy as np

from turbogen.sim.model.siso import Edges, WindowSiso
from turbogen.sim.types import SoftBytes
from turbogen.spec.cores.siso import count_padding
from turbogen.spec.options.options import Options
from turbogen.spec.widths import Widths


def extrinsic(options: Options, soft: SoftBytes, *, terminated: bool) -> SoftBytes:
    """The extrinsic value of each of `soft`, whose axes are block, step and bit of the step."""
    if not len(soft):
        return soft.copy()
    widths = Widths.of(options)
    padding = count_padding(options, soft.shape[1])
    soft = np.pad(soft, ((0, 0), (padding, 0), (0, 0)), constant_values=-widths.llr_max)
    siso = WindowSiso(widths, options.cut(soft.shape[1]), options.boundary)
    # Step, bit, the only segment, block.
    values = soft.clip(-widths.llr_max, widths.llr_max).transpose(1, 2, 0)[:, :, None]
    values = np.ascontiguousarray(values, siso.dtype)
    end = np.array(widths.known_end)[:, None] * int(terminated)
    parities = values[:, 1:].swapaxes(0, 1)
    posterior = siso.marginals(values[:, 0], parities, Edges(end), widths.trellis.outputs)
    return (
        siso.extrinsic(posterior, values)[padding:, :, 0]
        .transpose(2, 0, 1)
        .astype(np.int8, order="C")
    )
