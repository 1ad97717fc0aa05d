"""Every exchange: a lane gets channel + last extrinsic value, in its decoder's order."""

from collections import defaultdict

import numpy as np
import pytest

from turbogen.hdl.exchange.catalogue import make_exchange
from turbogen.hdl.lib.stall import stalled
from turbogen.hdl.plan.core import CorePlan
from turbogen.spec.codes.permutation import inverse
from turbogen.spec.options.resolve import resolve

K, HALVES = 48, 3
SMALL = {"max_k": K, "pt": 1, "bip": 1, "window": 8, "min_piece": 20, "boundary": "nii"}
PLAIN = {"interlace": False, "prefetch": False, "llr_bytes": 1}
EXCHANGES = {
    "butterfly": {"code": "lte", "ps": 2},
    "single-port": {"code": "lte", "ps": 1, "ram": "single-port"},
    "dbcf": {"code": "umts", "ps": 2, "dbcf_banks": 1, "dbcf_select": 1, "dbcf_buffer": 0},
    "two-stage": {"preset": "dobkin", "ps": 2},
}


def timetable(core, dut, channel, extrinsic, decisions):
    """By advancing clock: what to drive, in place of the other parts, and what the lanes get."""
    code, window = core.options.codes[0], core.siso.window
    pi, rows = code.permutation(K), K // core.options.ps
    scatters, natural = core.sizes.scatters(code), np.arange(K)
    inputs, due, prior = defaultdict(list), {}, np.zeros(K, int)
    for half in range(HALVES):
        second = half % 2
        order = (pi if second else natural).reshape(-1, rows)
        read = natural.reshape(-1, rows) if scatters else order
        targets = (pi if second else inverse(pi)).reshape(-1, rows)
        for row in range(rows):
            now, mirror = half * (rows + dut.turnaround) + row, window - 1 - 2 * (row % window)
            step = {"valid": 1, "second": second, "first_iteration": half < 2, "record": 1}
            step |= {"row": row, "opposite": row + mirror, "mirror": mirror}
            step |= {"last": row == rows - 1, "log_segments": core.options.ps // 2}
            (place,) = dut.places
            inputs[now] += [(dut.step, step), (place.row, read[0, row] % rows)]
            inputs[now] += [(place.segments, read[:, row] // rows)]
            due[now + dut.delivers_at] = (channel + prior)[order[:, row], None].tolist()

            # A SISO gives each window's results backwards.
            bits = order[:, row + mirror, None]
            places = [
                [{"segment": n // rows, "offset": n % rows}] for n in targets[:, row + mirror]
            ]
            inputs[now + dut.returned_at] += [
                (dut.lanes.valid, 1),
                (dut.lanes.extrinsic, extrinsic[half][bits]),
                (dut.lanes.decision, decisions[half][bits]),
                (dut.targets, places[: len(dut.targets)]),
            ]
        prior = extrinsic[half]
    return inputs, due


@pytest.mark.parametrize("kind", EXCHANGES)
def test_values_and_decisions_reach_their_places(simulate, kind):
    core, rng = CorePlan(resolve(**SMALL, **PLAIN, **EXCHANGES[kind])), np.random.default_rng(1)
    assert core.options.exchange == (kind if kind in ("dbcf", "two-stage") else None)
    dut, rows = make_exchange(core), K // core.options.ps
    channel, extrinsic = rng.integers(-31, 32, K), rng.integers(-63, 64, (HALVES, K))
    decisions = rng.integers(2, size=(HALVES, K))
    inputs, due = timetable(core, dut, channel, extrinsic, decisions)
    written, recorded, stalls = np.full((2, K), -1), [], []

    def watch_decisions(pins):
        port = dut.decisions
        if pins.get(port.valid):
            written[0, pins.get(port.lines[0]) :: rows] = pins.get(port.bits[0])
        for segment, bank in enumerate(pins.get(port.scattered)):
            if bank.valid:
                written[1, segment * rows + bank.line] = bank.bit
        if pins.get(port.complete):
            recorded.append(written[len(recorded) % 2 if port.scattered else 0].tolist())

    async def bench(pins):
        for step, value in enumerate(channel):
            pins.set(dut.load.enables, np.arange(core.options.ps) == step // rows)
            pins.set([dut.load.addresses[0], dut.load.steps[0][0]], [step % rows, value])
            await pins.tick()
        pins.set(dut.load.enables, [0] * core.options.ps)
        for now in range(max(inputs) + dut.settles_at):
            for target, value in [(dut.step, 0), (dut.lanes.valid, 0), *inputs.get(now, [])]:
                pins.set(target, value)
            while not pins.get(dut.advance):
                stalls.append(now)
                watch_decisions(pins)
                await pins.tick()
            if now in due:
                assert pins.get(dut.lanes.systematic) == due.pop(now), now
            watch_decisions(pins)
            await pins.tick()

    simulate(stalled(dut, dut.advance if core.memory.stalls else None), bench)
    assert not due
    assert recorded == decisions.tolist()
    assert bool(stalls) == core.memory.stalls
