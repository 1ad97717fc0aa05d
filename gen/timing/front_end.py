"""An estimate of what rate matching's front end adds, for a whole lap of the circular buffer."""

from typing import NamedTuple

from turbogen.gen.timing.ports import loading
from turbogen.hdl.plan.core import CorePlan
from turbogen.hdl.plan.sizes import Size
from turbogen.spec.codes.code import Code
from turbogen.spec.codes.lte import COLUMNS, STREAMS, TAIL_STEPS, buffer_rows
from turbogen.spec.cores.framing import header_beats
from turbogen.spec.cores.rate_matching import bare_decoder, column_beats, front_lanes
from turbogen.spec.options.options import Options

# What each stage takes beyond its words: to hand the job on, and to fill and empty its pipeline.
_PLANNING, _FILLING, _COMBINING, _READING = 17, 4, 26, 36
# A last beat finds about so many words before it in the intake, and the outlet holds so many.
_INTAKE_WORDS, _OUTLET_WORDS = 11, 22


class FrontTiming(NamedTuple):
    clocks: float  # between blocks, if the decoder keeps up
    latency: int  # from its last beat in to the decoder's


def front_timing(options: Options, code: Code, k: int) -> FrontTiming:
    rows, lanes = buffer_rows(k), front_lanes(options)
    words = COLUMNS * sum(column_beats(options, k))
    beats, dummies = -(-code.length(k) // lanes), COLUMNS * rows - k - TAIL_STEPS
    # A column costs a clock, and so does each slot of a row with a dummy that shares its word.
    lap = words + 2 * COLUMNS + dummies * (STREAMS if lanes > 2 else lanes - 1)
    runs = lap * beats * lanes // code.length(k)  # the last beat's spare bytes go round as zeros
    waiting = runs * min(beats, _INTAKE_WORDS) // beats

    decoder = bare_decoder(options)
    loaded = loading(CorePlan(decoder), Size(code, k, decoder.cut(k, code))).last_beat
    dropped = STREAMS * dummies // lanes
    read = dropped + max(beats, loaded - _OUTLET_WORDS * loaded // beats)
    filling, combining, reading = words + _FILLING, runs + _COMBINING, read + _READING
    # Two buffers take turns, and each is held for all three stages.
    clocks = max((filling + combining + reading) / 2, combining, reading)
    if options.inline:  # a header comes only behind the values of the block before
        clocks = max(clocks, header_beats(options) + _PLANNING + filling + runs - waiting)
    return FrontTiming(clocks, waiting + dropped + _READING + loaded)
