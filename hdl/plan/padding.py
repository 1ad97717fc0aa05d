"""Which steps of a block are the known zeros in front of it."""

from amaranth import Module, Value

from turbogen.hdl.lib.logic import at_least, times
from turbogen.hdl.lib.pipeline import register
from turbogen.hdl.plan.sizes import Sizes

PADDING_LATENCY = 3


def padded_lanes(
    m: Module, sizes: Sizes, *, padding: Value, rows: Value, row: Value, further: int = 0
) -> list[list[Value]]:
    """For each segment that padding can reach, whether each step of its `row` is padding.

    So many `further` steps after it count as well.
    """
    pt = sizes.options.pt
    left = register(m, (padding + further if further else padding) - times(row, pt), "padding_left")
    flags = []
    for segment in range(sizes.padded_segments(further)):
        before = register(m, times(rows, pt * segment), f"before_{segment}")
        own = register(m, left - before, f"padding_{segment}")
        flags.append(
            [register(m, at_least(own, n + 1), f"padded_{segment}_{n}") for n in range(pt)]
        )
    return flags
