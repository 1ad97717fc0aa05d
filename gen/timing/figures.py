"""A code's speed and latency by K."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from turbogen.gen.timing.front_end import front_timing
from turbogen.gen.timing.ports import unloading
from turbogen.gen.timing.turbo import timetables
from turbogen.hdl.cores.latencies import Latencies
from turbogen.hdl.plan.core import CorePlan
from turbogen.hdl.plan.sizes import Size
from turbogen.hdl.viterbi.engine import decision_latency, step_clocks
from turbogen.hdl.viterbi.traceback import COLUMN_CLOCKS
from turbogen.spec.codes.code import Code
from turbogen.spec.codes.conv import MEMORY, final_columns
from turbogen.spec.cores.rate_matching import bare_decoder
from turbogen.spec.options.options import Options

# So many blocks fill every buffer, and so many more are whole rounds of any pattern.
_SETTLING, _MEASURED = 48, 24


class Tolerance(NamedTuple):
    """A figure is off by at most a share of the true one, plus some clocks."""

    share: float = 0
    clocks: int = 0


class Timing(NamedTuple):
    clocks: float  # between blocks of this K that come back to back
    latency: int  # from the last beat in to the first beat out, of a block alone
    tolerance: Tolerance


def timings(
    options: Options, code: Code, sizes: Sequence[int], half_iterations: int
) -> list[Timing]:
    """For each of the `sizes`, with no check and with a source and sinks that never wait."""
    if options.rate_matching:
        return _behind_front_end(options, code, sizes, half_iterations)
    return MODELS.get(code.name, _turbo)(options, code, sizes, half_iterations)


def _behind_front_end(
    options: Options, code: Code, sizes: Sequence[int], half_iterations: int
) -> list[Timing]:
    """The slower of the two sets the pace. tests/tb/ports/test_timing.py holds the tolerance."""
    decoder = timings(bare_decoder(options), code, sizes, half_iterations)
    fronts = (front_timing(options, code, k) for k in sizes)
    return [
        Timing(max(own.clocks, front.clocks), own.latency + front.latency, Tolerance(share=0.1))
        for own, front in zip(decoder, fronts, strict=True)
    ]


def _turbo(
    options: Options, code: Code, sizes: Sequence[int], half_iterations: int
) -> list[Timing]:
    tolerance = Tolerance()
    if options.dbcf and not code.contention_free:
        tolerance = Tolerance(share=0.15)
    elif options.ram == "single-port":
        tolerance = Tolerance(clocks=3)
    found = []
    for timetable in timetables(options, code, tuple(sizes)):
        (alone,) = timetable.passages(1, half_iterations)
        # The last few have the core to themselves.
        passages = timetable.passages(_SETTLING + _MEASURED + 8, half_iterations)
        first, last = passages[_SETTLING], passages[_SETTLING + _MEASURED]
        clocks = max(last.last_in - first.last_in, last.last_out - first.last_out) / _MEASURED
        found.append(Timing(clocks, alone.first_out - alone.last_in, tolerance))
    return found


def _conv(options: Options, code: Code, sizes: Sequence[int], half_iterations: int) -> list[Timing]:
    """Each block has the Viterbi decoder to itself. Times count from the first beat.

    The small numbers are registers and states; tests/tb/codes/test_viterbi.py checks them.
    """
    core, found = CorePlan(options), []
    latencies, step, first_step = Latencies.of(core), step_clocks(core.memory), code.step_values + 3
    for k in sizes:
        admitted = first_step + step * (k + MEMORY) + decision_latency(options)
        admitted += COLUMN_CLOCKS * final_columns(k) + 5

        # A beat enters as the last value of the one before it is taken.
        taken = (code.length(k) - 1) // options.llr_bytes * options.llr_bytes - 1
        steps, place = divmod(taken, code.step_values)
        last_in = first_step + step * (steps - 1) + place + 1 if steps > 0 else taken + 1
        leaving = unloading(core, Size(code, k, options.cut(k, code)), latencies.readout)
        first_out = admitted + 5 + leaving.first_beat
        found.append(Timing(admitted + latencies.lookup + 6, first_out - last_in, Tolerance()))
    return found


# By name, the codes that are not turbo codes, and what takes the place of `_turbo` for each.
MODELS: dict[str, Callable[[Options, Code, Sequence[int], int], list[Timing]]] = {"conv": _conv}
