"""What a core's DBCF makes of a code's sizes, by the cycle model."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from turbogen.sim.model.dbcf import Congestion, congestion, traffic
from turbogen.spec.codes.code import Code
from turbogen.spec.errors import RequestError
from turbogen.spec.options.options import Options

# Sizes that are simulated side by side.
_BATCH = 128


class Pass(NamedTuple):
    k: int
    second: bool
    found: Congestion


def passes(options: Options, code: Code, sizes: Sequence[int]) -> Iterator[Pass]:
    """Both half-iterations of each size."""
    if options.dbcf is None or code.contention_free:
        reason = "the FIS and SIS serve it" if options.exchange else "it has one lane"
        reason = reason if not code.contention_free else f"{code.name} never collides"
        raise RequestError(f"nothing goes through a DBCF in this core: {reason}")
    for k in sizes:
        code.require_size(k)
    for first in range(0, len(sizes), _BATCH):
        halves = [(k, second) for k in sizes[first : first + _BATCH] for second in (False, True)]
        runs = [traffic(options, code, k, second=second) for k, second in halves]
        for half, found in zip(halves, congestion(options.dbcf, runs), strict=True):
            yield Pass(*half, found)


def worst(found: Sequence[Pass]) -> Pass:
    return max(found, key=lambda each: each.found.extra_clocks)
