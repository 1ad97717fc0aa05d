"""A cocotb test that only sends a job's blocks through a core, back to back."""

from typing import Any

import cocotb
from cocotb.simtime import get_sim_time

from turbogen.tb.adapters.catalogue import adapter_for
from turbogen.tb.suite.job import Job, get, put
from turbogen.tb.suite.ports import CLOCK_STEPS, Ports


@cocotb.test()
async def replay(dut: Any) -> None:
    job: Job = get("job")
    ports = Ports(dut, adapter_for(job.options, job.seed))
    await ports.reset()
    ports.offer(job.blocks)
    start, answers = get_sim_time(), []
    for block in job.blocks:
        result = await ports.receive(block)
        answers.append((result, int(get_sim_time() - start) // CLOCK_STEPS))
    put("replay", answers)
