"""The Verilog of the SISO alone, in place of the model, and its speed."""

from collections.abc import Sequence

import numpy as np

from turbogen.sim.types import SoftBytes
from turbogen.spec.cores.manifest import Core
from turbogen.spec.cores.siso import SisoControl, count_steps
from turbogen.spec.errors import JobError
from turbogen.tb.blocks import Result
from turbogen.tb.job import Job
from turbogen.tb.runner import require_cocotb, run_tests
from turbogen.tb.standalone.blocks import SisoBlock, SisoStimulus
from turbogen.tb.tools import find_simulator


def rtl_extrinsic(core: Core, soft: SoftBytes, *, terminated: bool) -> SoftBytes:
    """As `sim.model.standalone.extrinsic`."""
    k = soft.shape[1] - count_steps(core.options, 0, terminated)
    control = SisoControl(k=k, terminated=terminated)
    answers = _replay(core, [SisoBlock(control, block.tobytes()) for block in soft])
    values = np.frombuffer(b"".join(result.message for result, _ in answers), np.int8)
    return values.reshape(soft.shape).copy()


def siso_clocks_per_block(core: Core, k: int) -> float:
    """The clocks between back-to-back, terminated blocks in the steady state, at the ports."""
    block = SisoStimulus(core.options).block(k, terminated=True)
    # The first block finds the core empty, and the two buffers make the others go in pairs.
    ends = [clock for _, clock in _replay(core, [block] * 4)]
    return (ends[3] - ends[1]) / 2


def _replay(core: Core, blocks: Sequence[SisoBlock]) -> list[tuple[Result, int]]:
    require_cocotb()
    job = Job(core.options, siso_blocks=tuple(blocks))
    (outcome,) = run_tests(core, find_simulator(), "turbogen.tb.standalone.replay", ["replay"], job)
    if outcome.failure:
        raise JobError(f"{core.options.name}: {outcome.failure}")
    for index, (block, (result, _)) in enumerate(zip(blocks, outcome.value, strict=True)):
        if result.status.error or len(result.message) != len(block.packet):
            raise JobError(
                f"the core answered block {index} with error {result.status.error} "
                f"and {len(result.message)} of {len(block.packet)} bytes"
            )
    return outcome.value
