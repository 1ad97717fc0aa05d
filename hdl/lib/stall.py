"""Stalls: one clock enable, `advance`, that freezes a whole pipeline.

Within a stalled part, what belongs to the domain `RUNNING` goes on, such as a queue that must
drain. Where `advance` is None, the pipeline cannot stall and gets no enable.
"""

from contextlib import nullcontext
from typing import Any

from amaranth import DomainRenamer, EnableInserter, Module, Signal, Value

RUNNING = "running"


def stalled(part: Any, advance: Value | None) -> Any:
    """`part`, standing still in the clocks without `advance`."""
    if advance is None:
        return part
    return DomainRenamer({RUNNING: "sync"})(EnableInserter({"sync": advance})(part))


def advancing(m: Module, advance: Value | None) -> Any:
    """A context for statements that stand still with the pipeline."""
    return nullcontext() if advance is None else m.If(advance)


def resting(m: Module, name: str) -> Value:
    """Within a stalled part, whether this is the clock after one with `advance`."""
    moved, seen = Signal(name=f"{name}_moved"), Signal(name=f"{name}_seen")
    m.d.sync += moved.eq(~moved)
    m.d[RUNNING] += seen.eq(moved)
    return moved ^ seen


def once(pulse: Value, advance: Value | None) -> Value:
    """A stalled part's pulse, for a part that goes on meanwhile."""
    return pulse if advance is None else pulse & advance
