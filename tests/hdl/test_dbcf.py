"""The DBCF alone: it loses nothing, and its cycle model keeps the same time."""

from collections import Counter

import numpy as np
import pytest

from turbogen.hdl.exchange.dbcf import DBCF_LATENCY, DbcfNetwork
from turbogen.sim.measure.congestion import IDLE, congestion
from turbogen.spec.dbcf import Dbcf

CLOCKS = 40
PATTERNS = {
    "random": lambda rng, sizes: rng.integers(sizes.banks, size=(CLOCKS, sizes.lanes)),
    "one bank": lambda rng, sizes: np.full((CLOCKS, sizes.lanes), sizes.banks - 1),
    "one bank a clock": lambda rng, sizes: np.repeat(
        rng.integers(sizes.banks, size=(CLOCKS, 1)), sizes.lanes, axis=1
    ),
    "gaps": lambda rng, sizes: np.where(
        rng.random((CLOCKS, sizes.lanes)) < 0.4, IDLE, rng.integers(2, size=(CLOCKS, sizes.lanes))
    ),
}


@pytest.mark.parametrize("pattern", PATTERNS)
@pytest.mark.parametrize(
    "sizes",
    [
        pytest.param(Dbcf(2, 1, 1, 0, 0), id="least"),
        pytest.param(Dbcf(4, 1, 4, 0, 3), id="least for S=4"),
        pytest.param(Dbcf(4, 2, 2, 3, 1), id="two banks a lane"),
        pytest.param(Dbcf(8, 1, 3, 5, 7), id="roomy"),
    ],
)
def test_every_value_reaches_its_bank_once_and_when_the_model_says(simulate, sizes, pattern):
    banks = PATTERNS[pattern](np.random.default_rng(sizes.lanes), sizes).astype(np.int16)
    banks[-1, 0] = 0
    numbers = np.arange(banks.size).reshape(banks.shape)
    dut = DbcfNetwork(sizes, banks.size.bit_length())
    written, times = Counter(), {"stalls": 0}

    async def bench(pins):
        # The model starts in the clock in which the first priority has been drawn.
        await pins.tick()
        given, stalled = 0, False
        for clock in range(banks.size + 4 * CLOCKS):
            pins.set(dut.push, [0] * sizes.lanes)
            if given < CLOCKS and stalled:
                times["stalls"] += 1
            elif given < CLOCKS:
                wanted = banks[given]
                pins.set([dut.push, dut.bank], [wanted != IDLE, wanted.clip(0)])
                pins.set(dut.value, numbers[given])
                given += 1
            for bank in np.flatnonzero(pins.get(dut.valid)):
                written[pins.get(dut.written[bank]), bank] += 1
                times["last"] = clock
            stalled = pins.get(dut.crowded)
            await pins.tick()
            if given == CLOCKS and pins.get(dut.idle) and clock > times.get("last", clock) + 8:
                return
        pytest.fail("it never fell idle")

    simulate(dut, bench)
    assert written == Counter(zip(numbers[banks != IDLE], banks[banks != IDLE], strict=True))
    (model,) = congestion(sizes, [banks])
    extra = times["last"] - DBCF_LATENCY - (CLOCKS - 1)
    assert (times["stalls"], extra) == (model.stalls, model.extra_clocks)
