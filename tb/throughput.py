"""A core's speed, measured at its ports."""

from collections.abc import Sequence
from statistics import fmean

import numpy as np

from turbogen.spec.codes.code import Code
from turbogen.spec.cores.manifest import Core
from turbogen.spec.words import Check
from turbogen.tb.simulators.harness import Harness
from turbogen.tb.stimulus import Stimulus

# The blocks to send: more only while the core has not settled into a pattern.
_RUNS = (17, 48, 128)
_STALLING_RUNS = (30,)  # a DBCF's stalls may never settle; this leaves whole pairs of blocks
_DRAINING = 3  # the last blocks have the core to themselves


def clocks_per_block(
    core: Core | Harness,
    code: Code,
    k: int,
    half_iterations: int,
    *,
    check: Check = Check.NONE,
    **sent: int,
) -> float:
    """The clocks between back-to-back blocks in the steady state, with loading and unloading.

    The blocks cannot be decoded, so that a CRC `check` is made every time and never met. With rate
    matching, `sent` is further fields of the control word, such as `e`, `combine` and `keep`.
    """
    harness = core if isinstance(core, Harness) else Harness(core)
    stimulus = Stimulus(harness.options)
    block = stimulus.undecodable(code, k, half_iterations=half_iterations, check=check, **sent)
    for blocks in _STALLING_RUNS if not code.contention_free and harness.options.dbcf else _RUNS:
        results = harness.run([block] * blocks)[blocks // 3 : -_DRAINING]
        stamps = [result.stamps for result in results if result.stamps]
        ports = np.diff([[s.last_in for s in stamps], [s.last_out for s in stamps]]).tolist()
        patterns = [_pattern(intervals) for intervals in ports]
        if all(patterns):
            # While buffers are still filling or emptying, the slower port shows the lasting pace.
            return max(map(fmean, patterns))
    return max(map(fmean, ports))


def mixed_bits_per_clock(harness: Harness, code: Code, half_iterations: int) -> float:
    """For one block of each size, shuffled: from the first beat in to the last beat out."""
    stimulus, sizes = Stimulus(harness.options), np.random.default_rng(1).permutation(code.sizes)
    blocks = [stimulus.undecodable(code, int(k), half_iterations=half_iterations) for k in sizes]
    first, *_, last = (result.stamps for result in harness.run(blocks) if result.stamps)
    return sum(code.sizes) / (last.last_out - first.first_in + 1)


def latency(harness: Harness, code: Code, k: int, half_iterations: int) -> int:
    """The clocks from the last beat in to the first beat out, for a block alone."""
    block = Stimulus(harness.options).undecodable(code, k, half_iterations=half_iterations)
    (stamps,) = (result.stamps for result in harness.run([block]) if result.stamps)
    return stamps.first_out - stamps.last_in


def _pattern(intervals: Sequence[int]) -> Sequence[int]:
    """The run of intervals that repeats, if one does. Interlaced blocks finish in pairs, say."""
    for length in range(1, len(intervals) // 3 + 1):
        if intervals[length:] == intervals[:-length]:
            return intervals[:length]
    return ()
