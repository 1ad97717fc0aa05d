"""The SISOs and their control against the model, over iterations, with stalls."""

import numpy as np
import pytest
from amaranth import EnableInserter, Signal

from turbogen.hdl.plan.siso import WindowPlan, XmapPlan
from turbogen.hdl.siso.array import SisoArray
from turbogen.hdl.siso.control import STEP_LEAD
from turbogen.sim.model.siso import Edges, WindowSiso
from turbogen.spec.cut import Cut
from turbogen.spec.widths import Widths


def timetable(cut, plan):
    """Each clock's step, its own row, and the opposite row of its window."""
    rows = [
        [range(w.start // plan.pt, w.stop // plan.pt) for w in cut.windows(piece)]
        for piece in range(plan.bip)
    ]
    phases = [(False, rows)]
    if plan.has_acquisition:
        ends = [rows[piece - 1][-1].stop for piece in range(plan.bip)]
        phases.insert(0, (True, [[range(end - cut.acquisition // plan.pt, end)] for end in ends]))
    for acquisition, pieces in phases:
        clocks = [
            (number, column, piece, window, len(windows))
            for piece, windows in enumerate(pieces)
            for number, window in enumerate(windows)
            for column in range(len(window))
        ]
        for number, column, piece, window, count in sorted(clocks, key=lambda each: each[:3]):
            step = {
                "valid": 1,
                "piece": piece,
                "acquisition": acquisition,
                "window": number,
                "first_window": number == 0 and not acquisition,
                "last_window": number == count - 1 and not acquisition,
                "head": column == 0,
                "foot": column == len(window) - 1,
                "mirror": (len(window) - 1 - 2 * column) * plan.bip,
            }
            yield step, window[column], window[-1 - column]


@pytest.mark.parametrize(
    ("states", "lanes", "acs", "pieces", "boundary", "kernel", "tail_biting"),
    [
        (16, 1, "direct", (11,), "both", "max-log", False),
        (16, 2, "two-stage", (10,), "nii", "max-log", True),
        (16, 1, "direct", (6, 5), "warmup", "log-map", False),
        (8, 1, "direct", (5, 5, 4), "both", "max-log", True),
        (16, 1, "direct", (10,), "xmap", "log-map", False),
        (8, 2, "two-stage", (12,), "xmap", "max-log", True),
    ],
)
def test_sisos_equal_the_model_under_random_stalls(
    simulate, trellises, states, lanes, acs, pieces, boundary, kernel, tail_biting
):
    trellis, rng = trellises[states], np.random.default_rng(states + lanes)
    widths, cut = Widths(trellis, 5, 6, kernel), Cut(2, pieces, 4)
    crosses = boundary == "xmap"
    if crosses:
        boundary, cut = "nii", Cut(2, pieces, 4 * lanes)
    plan = (XmapPlan if crosses else WindowPlan)(
        widths=widths,
        pt=lanes,
        acs=acs,
        bip=len(pieces),
        boundary=boundary,
        window=cut.window // lanes,
        windows=len(cut.windows(0)),
        slots=1,
    )
    dut = SisoArray(plan, sisos=2, buffers=1, tail_biting=frozenset([tail_biting]))
    model = WindowSiso(widths, cut, boundary)

    def draw(most, *shape):
        return rng.integers(-2 * most, 2 * most, shape).clip(-most, most).astype(model.dtype)

    def by_siso(values, *rows):
        steps = [row * lanes + lane for row in rows for lane in range(lanes)]
        return np.moveaxis(values[..., 0][..., steps, :], (-1, -2), (0, 1))

    tail = model.tail_metrics(draw(widths.llr_max, trellis.memory * trellis.outputs, 1))
    edges = Edges(None if tail_biting else tail)
    steps, inputs, outputs, clock = {}, {}, {}, 0
    for iteration in range(3):
        systematic = draw(widths.systematic_max, cut.segment, 2, 1)
        parities = draw(widths.llr_max, len(trellis.parities), cut.segment, 2, 1)
        posterior = model.run(systematic, parities, edges)
        results = model.extrinsic(posterior, systematic), posterior >= 0
        block = {
            "log_segments": 1,
            "first_iteration": iteration == 0,
            "odd_iteration": iteration % 2,
        }
        for step, row, opposite in timetable(cut, plan):
            steps[clock] = {**step, **block}
            leaving = (row, opposite) if crosses else (opposite,)
            arriving = leaving if crosses or plan.warms_up else (row,)
            inputs[clock + STEP_LEAD] = [by_siso(v, *arriving) for v in (systematic, parities)]
            if row > opposite if crosses else not step["acquisition"]:
                due = [by_siso(values, *leaving).tolist() for values in results]
                outputs[clock + STEP_LEAD + plan.latency] = due
            clock += 1
        clock += plan.latency

    enable = Signal(init=1)

    async def bench(pins):
        pins.set([dut.tail.valid, dut.tail.metrics], [1, tail[:, 0]])
        await pins.tick(3)
        pins.set(dut.tail.valid, 0)
        for now in range(clock + STEP_LEAD):
            pins.set(enable, 0)
            while rng.random() < 0.3:
                pins.set(dut.step, rng.integers(1 << dut.step.shape().size))
                pins.set(dut.lanes.systematic, draw(widths.systematic_max, 2, plan.lanes))
                await pins.tick()
            pins.set([enable, dut.step], [1, steps.get(now, {})])
            if now in inputs:
                pins.set([dut.lanes.systematic, dut.parities], inputs[now])
            assert pins.get(dut.lanes.valid) == (now in outputs)
            if now in outputs:
                assert pins.get([dut.lanes.extrinsic, dut.lanes.decision]) == outputs.pop(now)
            await pins.tick()

    simulate(EnableInserter(enable)(dut), bench)
    assert not outputs
