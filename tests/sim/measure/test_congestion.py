import numpy as np
import pytest

from turbogen.sim.measure.congestion import IDLE, Congestion, congestion, result_steps, traffic
from turbogen.spec.dbcf import Dbcf, route
from turbogen.spec.options.resolve import resolve


def test_lanes_that_never_meet_cost_nothing():
    run = np.tile(np.arange(4, dtype=np.int16), (30, 1))
    assert congestion(Dbcf(4, 1, 1, 0, 0), [run]) == [Congestion(30, 0, 0, 0, 0)]


def test_lanes_at_one_offset_of_different_segments_spread_over_the_links():
    """As a QPP interleaver's do, which may be given as a custom table."""
    options = resolve(code="lte,umts")
    run = traffic(options, options.codes[0], 4096, second=True)
    (found,) = congestion(options.dbcf, [run])
    assert (found.stalls, found.extra_clocks) == (0, 0)


@pytest.mark.parametrize("banks", [2, 64, 2048])
def test_every_bank_has_an_output_of_its_own(banks):
    assert sorted(route(np.arange(banks))) == list(range(banks))


@pytest.mark.parametrize("sizes", [Dbcf(4, 1, 1, 2, 0), Dbcf(4, 2, 3, 64, 9)])
def test_one_bank_takes_a_clock_for_every_value(sizes):
    (found,) = congestion(sizes, [np.zeros((30, 4), np.int16)])
    assert (found.conflict_ratio, found.clocks + found.extra_clocks) == (1, 120)
    assert (found.stalls > 0) == (found.deepest_fifo > sizes.fifo) == (sizes.fifo == 2)


def test_runs_side_by_side_do_not_disturb_each_other():
    options = resolve("wang")
    runs = [traffic(options, options.codes[1], k, second=k % 2) for k in (40, 4306, 777)]
    assert congestion(options.dbcf, runs) == [congestion(options.dbcf, [r])[0] for r in runs]


@pytest.mark.parametrize(
    "given", [{"schedule": "xmap"}, {"schedule": "xmap", "window": 16}, {"pt": 2, "bip": 3}]
)
def test_a_siso_gives_each_step_once(given):
    options = resolve(code="umts", **given)
    cut = options.cut(1001)
    steps = result_steps(options, cut)
    assert sorted(steps[steps != IDLE]) == list(range(cut.segment))
