"""The scheduler against its timetable, and the stop check against the model's CRC."""

from dataclasses import replace

import numpy as np
import pytest

from turbogen.hdl.control.check import StopCheck
from turbogen.hdl.control.scheduler import Scheduler
from turbogen.hdl.plan.core import CorePlan
from turbogen.sim.model.crc import attach_crc
from turbogen.spec.options.resolve import resolve
from turbogen.spec.words import Check, Error

K, ROWS, DRAIN = 48, 24, 5
CORE = CorePlan(resolve(code="lte", max_k=K, ps=2, pt=1, window=8, min_piece=20, interlace=True))


def schedule(simulate, jobs, turnaround, *, stop_at=None, checks=True, core=CORE):
    """Each launch's clock and order, the delivered tags, and each clock's free buffers."""
    dut, waiting = Scheduler(core, turnaround=turnaround, drain=DRAIN), list(enumerate(jobs))
    launches, tags, free = [], [], []

    async def bench(pins):
        for clock in range(400):
            pins.set(dut.job.valid, bool(waiting))
            if waiting:
                number, job = waiting[0]
                pins.set(dut.job.payload, {"clocks": ROWS, "buffer": number, "tag": number, **job})
            if pins.get(dut.job.ready):
                waiting.pop(0)
            if pins.get(dut.delivery.valid):
                tags.append(pins.get(dut.delivery.payload.tag))
            if pins.get(dut.order.valid):
                launches.append((clock, pins.get(dut.order.payload)))
            pins.set(dut.checked, checks and pins.get(dut.check.valid))
            pins.set(dut.verdict.valid, clock == stop_at)
            free.append(pins.get(dut.free_buffers))
            await pins.tick()

    simulate(dut, bench)
    return launches, tags, free


def gaps(launches):
    return np.diff([clock for clock, _ in launches]).tolist()


def test_a_block_waits_its_turnaround_and_then_frees_its_buffer(simulate):
    launches, tags, free = schedule(simulate, [{"half_iterations": 5}], 30)
    assert (gaps(launches), tags) == ([ROWS + 30] * 4, [0])
    flags = [(o.second, o.first_iteration, o.odd_iteration, o.record) for _, o in launches]
    assert flags == [(n % 2, n < 2, n // 2 % 2, n == 4) for n in range(5)]
    held = [clock for clock, buffers in enumerate(free) if not buffers & 1]
    assert held[0] < launches[0][0]
    assert 0 <= launches[-1][0] + ROWS + 30 + DRAIN - held[-1] <= 2


def test_two_blocks_are_interlaced_with_no_idle_clock(simulate):
    jobs = [{"half_iterations": 3}, {"error": Error.CONTROL}, {"half_iterations": 3}]
    launches, tags, _ = schedule(simulate, jobs, ROWS)
    assert [(order.slot, order.buffer) for _, order in launches] == [(0, 0), (1, 2)] * 3
    assert (gaps(launches), tags) == ([ROWS] * 5, [0, 1, 2])


def test_four_blocks_fill_two_phases_and_the_longest_waiting_goes_first(simulate):
    core = CorePlan(replace(CORE.options, bip=2, bip_turns="blocks"))
    jobs = [{"half_iterations": 3, "check": Check.CRC24A}] * 4
    launches, _, _ = schedule(simulate, jobs, 2 * ROWS, core=core)
    assert [order.slot for _, order in launches] == [0, 1, 2, 3] * 3
    assert [order.decision_buffer for _, order in launches] == [n % 8 for n in range(12)]
    assert [gaps([each for each in launches if each[0] % 2 == n]) for n in range(2)] == [
        [2 * ROWS] * 5
    ] * 2


def test_a_verdict_frees_the_buffer_once_the_needless_half_iteration_is_issued(simulate):
    jobs = [{"half_iterations": 9, "check": Check.CRC24A}]
    launches, _, free = schedule(simulate, jobs, 100, stop_at=ROWS + 110)
    held = [clock for clock, buffers in enumerate(free) if not buffers & 1]
    assert len(launches) == 2
    assert 0 <= launches[-1][0] + ROWS + DRAIN - held[-1] <= 2


def test_a_block_runs_ahead_until_its_verdict_or_until_no_decision_buffer_is_free(simulate):
    jobs = [{"half_iterations": 9, "check": Check.CRC24A}]
    launches, _, free = schedule(simulate, jobs, 16, stop_at=100)
    assert len(launches) == -(-100 // (ROWS + 16))
    assert free[-1] & 1
    launches, _, free = schedule(simulate, jobs, 16, checks=False)
    assert len(launches) == CORE.memory.decision_buffers
    assert not free[-1] & 1


def judge(simulate, halves, **asked):
    """The verdicts on a block with these half-iterations' decisions, and its result buffer."""
    dut, verdicts, result = StopCheck(CORE), [], np.full((2, ROWS), -1)

    async def tick(pins):
        if pins.get(dut.result.valid):
            result[:, pins.get(dut.result.row)] = pins.get(dut.result.bits)
        if pins.get(dut.verdict.valid):
            verdict = pins.get(dut.verdict.payload)
            verdicts.append((verdict.half_iterations, verdict.check_met))
        await pins.tick()
        pins.set([dut.order.valid, dut.decisions.valid, dut.decisions.complete], [0, 0, 0])

    async def bench(pins):
        port = dut.decisions
        for half, bits in enumerate(halves):
            order = {"rows": ROWS, "log_segments": 1, "half_iterations": half + 1, **asked}
            order |= {"first": half == 0, "final": half == len(halves) - 1}
            pins.set([dut.order.valid, dut.order.payload], [1, order])
            for row in range(ROWS):
                pins.set([port.valid, port.buffer, port.complete], [1, half, row == ROWS - 1])
                pins.set(
                    [port.completed, port.lines[0], port.bits[0]], [half, row, bits[row::ROWS]]
                )
                await tick(pins)
        for _ in range(200):
            await tick(pins)

    simulate(dut, bench)
    return verdicts, result.ravel().tolist()


@pytest.mark.parametrize(
    ("halves", "asked", "verdict"),
    [
        ("abRc", {"check": Check.CRC24A}, (3, True)),
        ("abRc", {"check": Check.CRC24B}, (4, False)),
        ("Rab", {"check": Check.CRC24A, "run_all": True}, (3, False)),
        ("abbc", {"check": Check.STABLE}, (3, True)),
        ("aba", {"check": Check.STABLE}, (3, False)),
        ("R", {"check": Check.NONE}, (1, False)),
    ],
)
def test_the_first_decisions_that_meet_the_check_are_the_result(simulate, halves, asked, verdict):
    message = np.random.default_rng(5).integers(2, size=(1, K - 24), dtype=np.uint8)
    right = attach_crc(message, Check.CRC24A)[0]
    wrong = {"a": 0, "b": 30, "c": K - 1, "R": None}
    decisions = [right ^ (np.arange(K) == wrong[name]) for name in halves]
    assert judge(simulate, decisions, **asked) == ([verdict], decisions[verdict[0] - 1].tolist())
