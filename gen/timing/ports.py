"""How long a block takes to load and to leave, if source and sink never wait."""

from itertools import count
from typing import NamedTuple

from turbogen.hdl.lib.gearbox import ring_capacity
from turbogen.hdl.plan.core import CorePlan
from turbogen.hdl.plan.sizes import Size
from turbogen.hdl.ports.writer import tail_rows

# From a record's entering a queue to its leaving.
_QUEUE = 2


class Loading(NamedTuple):
    """In clocks after the first beat of soft values."""

    last_beat: int
    stored: int


class Unloading(NamedTuple):
    """In clocks after a result buffer's first read."""

    first_beat: int
    last_beat: int
    last_read: int


def _parts(core: CorePlan, size: Size, group: int, further_rows: int = 0) -> list[bool]:
    """For each clock of a `SegmentCounter`, whether it ends a group of rows."""
    rows = size.cut.segment // core.options.pt
    total = size.cut.segments * rows + further_rows
    segment_ends = range(rows, size.cut.segments * rows + 1, rows)
    ends = sorted({*segment_ends, *range(group, total, group), total})
    return [end % group == 0 or end == total for end in ends]


def loading(core: CorePlan, size: Size) -> Loading:
    """Follows the level of the gearbox, between the port and the address counter."""
    options, steps = core.options, core.memory.load_rows * core.options.pt
    taken, given = options.llr_bytes, steps * size.code.step_values
    capacity, beats = ring_capacity(taken, given), -(-size.code.length(size.k) // taken)
    parts = _parts(core, size, core.memory.load_rows, tail_rows(options))[::-1]
    padding, level, last_beat = size.cut.padding // steps, 0, 0
    for clock in count():
        room = level + taken <= capacity
        if room and beats:
            beats, last_beat = beats - 1, clock
        if (padding or level >= given) and parts.pop():
            padding, level = (padding - 1, level) if padding else (0, level - given)
        if not parts:
            break
        level += taken if room and clock else 0  # a register stands before it
    stored = clock + 2 + bool(core.sizes.most_padding)
    if tail_rows(options):
        # Each encoder's values are summed one a clock, and stored in one more.
        stored += 2 * (options.trellis.memory * options.trellis.outputs + 1) + 2
    return Loading(last_beat, stored)


def unloading(core: CorePlan, size: Size, readout: int) -> Unloading:
    options, parts = core.options, _parts(core, size, core.memory.unload_rows)
    chunks = [clock + readout + _QUEUE for clock, ends in enumerate(parts) if ends]
    if core.sizes.most_padding:
        # A chunk is shifted once the next has come.
        nexts = [*chunks[size.cut.padding // options.unload_steps + 1 :], chunks[-1] + 1]
        chunks = [clock + 1 for clock in nexts[: -(-size.k // options.unload_steps)]]
    first_beat = chunks[: 8 * options.bits_bytes // options.unload_steps]
    return Unloading(first_beat[-1] + 1, chunks[-1] + 1, len(parts) - 1)
