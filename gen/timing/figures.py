"""A code's speed and latency by K."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

from turbogen.gen.timing.stalls import stalls
from turbogen.gen.timing.turbo import Timetable
from turbogen.gen.timing.viterbi import clocks_and_latency
from turbogen.hdl.cores.latencies import Latencies
from turbogen.hdl.plan.core import CorePlan
from turbogen.hdl.plan.sizes import Size
from turbogen.spec.codes.code import Code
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
    return MODELS.get(code.name, _turbo)(options, code, sizes, half_iterations)


def _turbo(
    options: Options, code: Code, sizes: Sequence[int], half_iterations: int
) -> list[Timing]:
    tolerance = Tolerance()
    if options.dbcf and not code.contention_free:
        tolerance = Tolerance(share=0.15)
    elif options.ram == "single-port":
        tolerance = Tolerance(clocks=3)
    found = []
    for timetable in _timetables(options, code, tuple(sizes)):
        (alone,) = timetable.passages(1, half_iterations)
        # The last few have the core to themselves.
        passages = timetable.passages(_SETTLING + _MEASURED + 8, half_iterations)
        first, last = passages[_SETTLING], passages[_SETTLING + _MEASURED]
        clocks = max(last.last_in - first.last_in, last.last_out - first.last_out) / _MEASURED
        found.append(Timing(clocks, alone.first_out - alone.last_in, tolerance))
    return found


@lru_cache(maxsize=1)
def _timetables(options: Options, code: Code, sizes: tuple[int, ...]) -> list[Timetable]:
    core = CorePlan(options)
    latencies, blocks = Latencies.of(core), [Size(code, k, options.cut(k, code)) for k in sizes]
    pairs = zip(blocks, stalls(core, blocks), strict=True)
    return [Timetable(core, latencies, *pair) for pair in pairs]


def _conv(options: Options, code: Code, sizes: Sequence[int], half_iterations: int) -> list[Timing]:
    core = CorePlan(options)
    latencies = Latencies.of(core)
    return [Timing(*clocks_and_latency(core, latencies, code, k), Tolerance()) for k in sizes]


# By name, the codes that are not turbo codes, and what takes the place of `_turbo` for each.
MODELS: dict[str, Callable[[Options, Code, Sequence[int], int], list[Timing]]] = {"conv": _conv}
