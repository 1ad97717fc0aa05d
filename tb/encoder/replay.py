"""A cocotb test that only sends a job's blocks through the encoder, back to back."""

from typing import Any

import cocotb
import numpy as np
from cocotb.simtime import get_sim_time

from turbogen.tb.encoder.ports import EncoderPorts
from turbogen.tb.job import Job, get, put
from turbogen.tb.ports import CLOCK_STEPS


@cocotb.test()
async def replay(dut: Any) -> None:
    """Keeps each result, with the clocks from the first offer until it was complete."""
    job: Job = get("job")
    await (ports := EncoderPorts(dut, job.options, np.random.default_rng(job.seed))).reset()
    ports.offer(job.blocks)
    start, answers = get_sim_time(), []
    for _ in job.blocks:
        answers.append((await ports.receive(), int(get_sim_time() - start) // CLOCK_STEPS))
    put("replay", answers)
