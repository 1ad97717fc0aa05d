"""The loader, between a bench that stands in for the size lookup and for the writer."""

import numpy as np
import pytest

from turbogen.hdl.plan.core import CorePlan
from turbogen.hdl.ports.loader import Loader
from turbogen.spec.options.resolve import resolve
from turbogen.spec.words import Control, Error

BEATS, FREE_FROM = 12, 20
CORE = CorePlan(resolve(code="lte", max_k=40, ps=1, pt=1, llr_bytes=1, llr_bits=6))


async def load(pins, dut, rng, values, *, supported, tag):
    """Send a block with random gaps and back-pressure. Gives its job, and what the writer took."""
    unsent, taken, asking, writing = list(values), [], True, False
    pins.set([dut.query.supported, dut.query.beats], [supported, BEATS])
    pins.set([dut.ctrl.tdata, dut.job.ready], [Control(k=40, tag=tag).pack(), 1])
    for clock in range(200):
        pins.set([dut.ctrl.tvalid, dut.free_buffers], [asking, 0b10 * (clock >= FREE_FROM)])
        pins.set(dut.llr.tvalid, bool(unsent) and rng.random() < 0.7)
        pins.set([dut.llr.tdata, dut.llr.tlast], [unsent[0] if unsent else 0, len(unsent) == 1])
        pins.set(dut.feed.done, writing and len(taken) == BEATS)
        writing &= len(taken) < BEATS
        pins.set(dut.feed.beats.ready, writing and rng.random() < 0.7)

        asking &= not pins.get(dut.ctrl.tready)
        if pins.get(dut.feed.start):
            assert clock > FREE_FROM
            writing = True
        if pins.get(dut.llr.tvalid & dut.llr.tready):
            unsent.pop(0)
        if pins.get(dut.feed.beats.valid & dut.feed.beats.ready):
            taken.append(pins.get(dut.feed.beats.payload.as_signed()))
        offered, job = pins.get([dut.job.valid, dut.job.payload])
        await pins.tick()
        if offered:
            assert not unsent
            return job, taken
    pytest.fail("no job")


@pytest.mark.parametrize(
    ("beats", "supported", "error"),
    [
        (BEATS, True, Error.NONE),
        (1, True, Error.EARLY_TLAST),
        (BEATS - 1, True, Error.EARLY_TLAST),
        (BEATS + 1, True, Error.LATE_TLAST),
        (3 * BEATS, True, Error.LATE_TLAST),
        (BEATS, False, Error.CONTROL),
    ],
)
def test_a_block_becomes_a_job_and_leaves_the_next_unharmed(simulate, beats, supported, error):
    dut, rng = Loader(CORE, lookup_latency=4), np.random.default_rng(beats)

    async def bench(pins):
        values = rng.integers(-128, 128, beats)
        job, taken = await load(pins, dut, rng, values, supported=supported, tag=7)
        assert (job.error, job.tag, len(taken)) == (error, 7, BEATS * supported)

        values = np.array([-128, -32, -31, 31, 32, 127, *rng.integers(-40, 40, BEATS - 6)])
        job, taken = await load(pins, dut, rng, values, supported=True, tag=8)
        assert (job.error, job.tag, job.buffer) == (Error.NONE, 8, 1)
        assert taken == values.clip(-31, 31).tolist()

    simulate(dut, bench)
