"""Parts of rate matching's front end, against the standard's formulas."""

from random import Random

import pytest

from turbogen.hdl.rate_matching.outlet import Outlet
from turbogen.hdl.rate_matching.plan import FrontPlan
from turbogen.hdl.rate_matching.planner import Planner
from turbogen.hdl.rate_matching.slots import SlotCounter
from turbogen.spec.codes.lte import COLUMN_ORDER, buffer_rows, buffer_sizes, sent_slots
from turbogen.spec.cores.rate_matching import RateMatchingControl
from turbogen.spec.options.resolve import resolve

PLAN = FrontPlan(resolve("lte-uplink", llr_bytes=4))


def column_of(slot, rows):
    """A slot's column in the order of sending, and its place in that."""
    if slot < 32 * rows:
        return divmod(slot, rows)
    column, place = divmod(slot - 32 * rows, 2 * rows)
    return 32 + column, place


def test_the_planner_finds_k0_and_the_end_of_the_buffer(simulate):
    planner, rng = Planner(PLAN, 4), Random(0)

    async def bench(pins):
        pins.set([planner.supported, planner.ctrl.tvalid, planner.o.ready], [1, 1, 1])
        for k in (40, 56, 1056, 6144) * 8:
            rows, ncb, rv = buffer_rows(k), rng.choice(buffer_sizes(k)[1:-1]), rng.randrange(4)
            pins.set(planner.ctrl.tdata, RateMatchingControl(k=k, e=9, ncb=ncb, rv=rv).pack())
            await pins.tick()
            while not pins.get(planner.o.valid):
                await pins.tick()
            job, k0 = pins.get(planner.o.payload), rows * (2 * -(-ncb // (8 * rows)) * rv + 2)
            assert (job.first_column, 0) == column_of(k0, rows)
            assert (job.last_column, job.last_slot) == column_of(ncb - 1, rows)
            assert (job.error, job.last_value, job.empty_steps) == (0, 8, 32 * rows - k - 4)

    simulate(planner, bench)


@pytest.mark.parametrize(("k", "rv", "ncb", "fillers"), [(40, 3, 191, 39), (128, 1, 333, 63)])
def test_the_slot_counter_gives_the_slots_that_are_sent(simulate, k, rv, ncb, fillers):
    counter, rows, rng, found = SlotCounter(PLAN), buffer_rows(k), Random(0), []
    lap = [column_of(slot, rows) for slot in sent_slots(k, rv, ncb, fillers).tolist()]
    last_column, last_slot = column_of(ncb - 1, rows)
    job = {"k": k, "empty_steps": 32 * rows - k - 4 + fillers, "last_slot": last_slot}
    k0 = rows * (2 * -(-ncb // (8 * rows)) * rv + 2)

    async def bench(pins):
        columns = {"first_column": column_of(k0, rows)[0], "last_column": last_column}
        pins.set(counter.job, job | columns)
        await pins.tick()
        pins.set(counter.running, 1)
        for _ in range(1200):
            pins.set(counter.advance, rng.random() < 0.8)
            if pins.get(counter.run.valid):
                run = pins.get(counter.run.payload)
                word, number = divmod(run.address, 32)
                parity, word = divmod(word, PLAN.first_parity_word)
                column = 32 * parity + COLUMN_ORDER.index(number)
                found.extend((column, 4 * word + n) for n in range(run.first, run.last + 1))
            await pins.tick()

    simulate(counter, bench)
    assert found[: 2 * len(lap)] == 2 * lap


def test_an_outlet_has_space_for_all_that_is_in_flight(simulate):
    outlet, rng, pushed, taken = Outlet(8, 7), Random(0), [], []

    async def bench(pins):
        pipeline = [0] * 6
        for clock in range(400):
            pipeline = [*pipeline[1:], pins.get(outlet.room)]
            pins.set([outlet.push, outlet.data], [pipeline[0], clock % 256])
            pins.set(outlet.o.tready, clock % 100 > 50 and rng.random() < 0.7)
            pushed.extend([clock % 256] * pipeline[0])
            if pins.get(outlet.o.tvalid) and pins.get(outlet.o.tready):
                taken.append(pins.get(outlet.o.tdata))
            await pins.tick()

    simulate(outlet, bench)
    assert len(taken) > 100 and taken == pushed[: len(taken)]
