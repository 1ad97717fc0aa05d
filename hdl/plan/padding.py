"""Which steps of a block are the known zeros in front of it."""

from typing import Any

from amaranth import Module, Value

from turbogen.hdl.lib.logic import at_least, times
from turbogen.hdl.lib.pipeline import delayed_all, register
from turbogen.hdl.plan.sizes import Sizes

PADDING_LATENCY = 3


def padded_lanes(m: Module, sizes: Sizes, at: Any, further: int = 0) -> list[list[Value]]:
    """For each segment that padding can reach, whether each step of row `at.row` is padding.

    `at` also has the block's `padding` and a segment's `rows`. So many `further` steps after the
    padding count as well.
    """
    pt, padding = sizes.options.pt, at.padding + further if further else at.padding
    left = register(m, padding - times(at.row, pt), "padding_left")
    flags = []
    for segment in range(sizes.padded_segments(further)):
        before = register(m, times(at.rows, pt * segment), f"before_{segment}")
        own = register(m, left - before, f"padding_{segment}")
        lanes = [at_least(own, lane + 1) for lane in range(pt)]
        flags.append(delayed_all(m, lanes, 1, f"padded_{segment}"))
    return flags
