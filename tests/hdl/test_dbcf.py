"""The DBCF alone: it loses nothing, and its cycle model keeps the same time."""

from collections import Counter

import numpy as np
import pytest

from turbogen.hdl.exchange.backlog import Backlog, backlog_latency
from turbogen.hdl.exchange.completion import COMPLETION_LATENCY, Completion
from turbogen.hdl.exchange.dbcf import DbcfNetwork
from turbogen.sim.measure.congestion import IDLE, congestion
from turbogen.spec.dbcf import STALL_LEAD, Dbcf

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


@pytest.mark.parametrize(
    "sizes",
    [
        pytest.param(Dbcf(2, 1, 1, 0, 0), id="least"),
        pytest.param(Dbcf(4, 1, 4, 0, 3), id="least for S=4"),
        pytest.param(Dbcf(4, 2, 1, 3, 0), id="two banks a lane"),
        pytest.param(Dbcf(8, 1, 3, 5, 7), id="roomy"),
    ],
)
def test_every_value_reaches_its_bank_once_and_when_the_model_says(simulate, sizes):
    numbers = np.arange(CLOCKS * sizes.lanes).reshape(CLOCKS, -1)
    dut = DbcfNetwork(sizes, numbers.size.bit_length())

    async def send(pins, banks):
        """What is written, the stalls, and the extra clocks."""
        written, stalls, given, last, crowded = Counter(), 0, 0, 0, [0] * (STALL_LEAD - 2)
        for clock in range(banks.size + 4 * CLOCKS):
            pins.set(dut.push, [0] * sizes.lanes)
            if crowded.pop(0) and given < CLOCKS:
                stalls += 1
            elif given < CLOCKS:
                wanted = banks[given]
                pins.set([dut.push, dut.bank], [wanted != IDLE, wanted.clip(0)])
                pins.set(dut.value, numbers[given])
                given += 1
            for bank in np.flatnonzero(pins.get(dut.valid)):
                written[pins.get(dut.written[bank]), bank] += 1
                last = clock
            crowded.append(pins.get(dut.crowded))
            await pins.tick()
            if given == CLOCKS and clock > last + 12:
                return written, stalls, last - sizes.latency - (CLOCKS - 1)
        pytest.fail("it never fell idle")

    async def bench(pins):
        # With no reset in between: an empty network remembers nothing.
        for name, pattern in PATTERNS.items():
            banks = pattern(np.random.default_rng(sizes.lanes), sizes).astype(np.int16)
            banks[-1, 0] = 0
            sent = Counter(zip(numbers[banks != IDLE], banks[banks != IDLE], strict=True))
            (model,) = congestion(sizes, [banks])
            assert await send(pins, banks) == (sent, model.stalls, model.extra_clocks), name

    simulate(dut, bench)


@pytest.mark.parametrize("sizes", [Dbcf(2, 1, 1, 0, 0), Dbcf(16, 2, 1, 0, 0)])
def test_a_slot_is_late_until_its_last_value_has_left(simulate, sizes):
    dut, rng = Backlog(sizes), np.random.default_rng(0)

    async def bench(pins):
        for rows in (1, 40, 3):  # the counts wrap in the second
            inside = 0
            for row in range(rows):
                leaving = min(inside, sizes.banks)
                pins.set([dut.entering, dut.last], [sizes.lanes, row == rows - 1])
                pins.set(dut.leaving, (1 << leaving) - 1)
                inside += sizes.lanes - leaving
                assert not pins.get(dut.late)
                await pins.tick()
            pins.set([dut.entering, dut.last, dut.leaving], [0, 0, 0])
            await pins.tick()
            for bank in rng.integers(sizes.banks, size=inside).tolist():
                assert pins.get(dut.late)
                pins.set(dut.leaving, 1 << bank)
                await pins.tick()
            pins.set(dut.leaving, 0)
            for _ in range(backlog_latency(sizes) - 1):
                assert pins.get(dut.late)
                await pins.tick()
            assert not pins.get(dut.late)

    simulate(dut, bench)


def test_an_unfinished_buffer_is_held_back_with_its_flags(simulate):
    dut, found = Completion(4, 3), {}
    due = {0: (0, 1), 4: (1, 2), 5: (2, 3), 6: (3, 4), 7: (0, 5), 20: (1, 6)}  # buffer and flags

    async def bench(pins):
        for clock in range(25):
            pins.set([dut.due, dut.buffer, dut.flags], [clock in due, *due.get(clock, (0, 7))])
            pins.set(dut.unfinished, 0b0101 if 3 < clock < 12 else 0)
            if pins.get(dut.complete):
                found[clock - COMPLETION_LATENCY] = tuple(pins.get([dut.completed, dut.weak]))
            await pins.tick()

    simulate(dut, bench)
    assert found == {0: (0, 1), 4: (1, 2), 6: (3, 4), 11: (0, 5), 12: (2, 3), 20: (1, 6)}
