"""A core's speed, measured at its ports."""

from spec.codes import Code
from spec.manifest import Core
from spec.words import Check
from tb.harness import Harness
from tb.stimulus import Stimulus

# The buffers fill during the first blocks, and the last have the core to themselves. Interlaced
# blocks finish in pairs and rotate through up to three buffers, so six blocks are whole rounds.
_FILLING, _MEASURED, _DRAINING = 6, 6, 3


def clocks_per_block(
    core: Core | Harness, code: Code, k: int, half_iterations: int, *, check: Check = Check.NONE
) -> float:
    """The clocks between back-to-back blocks in the steady state, with loading and unloading.

    The blocks cannot be decoded, so that a CRC `check` is made every time and never met.
    """
    harness = core if isinstance(core, Harness) else Harness(core)
    block = Stimulus(harness.options).undecodable(
        code, k, half_iterations=half_iterations, check=check
    )
    results = harness.run([block] * (_FILLING + _MEASURED + _DRAINING))
    ends = [result.stamps.last_out for result in results if result.stamps]
    return (ends[_FILLING + _MEASURED - 1] - ends[_FILLING - 1]) / _MEASURED
