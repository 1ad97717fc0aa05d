"""A cocotb test that only sends a job's blocks through a core and keeps the results."""

from typing import Any

import cocotb
import numpy as np

from turbogen.tb.job import Job, get, put
from turbogen.tb.ports import decoder_ports


@cocotb.test()
async def replay(dut: Any) -> None:
    job: Job = get("job")
    ports = decoder_ports(dut, job.options, np.random.default_rng(job.seed))
    await ports.reset()
    ports.offer(job.blocks)
    put("replay", [await ports.receive() for _ in job.blocks])
