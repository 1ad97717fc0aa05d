"""A cocotb test that only sends a job's blocks through the SISO alone, back to back."""

from typing import Any

import cocotb
import numpy as np
from cocotb.simtime import get_sim_time

from turbogen.tb.job import Job, get, put
from turbogen.tb.ports import CLOCK_STEPS
from turbogen.tb.standalone.ports import SisoPorts


@cocotb.test()
async def replay(dut: Any) -> None:
    """Keeps each result, with the clock on which it was complete."""
    job: Job = get("job")
    ports = SisoPorts(dut, job.options, np.random.default_rng(job.seed))
    await ports.reset()
    ports.offer(job.siso_blocks)
    put("replay", [(await ports.receive(), get_sim_time() // CLOCK_STEPS) for _ in job.siso_blocks])
