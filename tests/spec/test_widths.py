import numpy as np
import pytest

from turbogen.spec.codes.trellis import TRELLIS_3GPP, Trellis
from turbogen.spec.widths import Widths

TRELLISES = [TRELLIS_3GPP, Trellis(0o23, (0o33, 0o25, 0o37))]


def test_ranges_are_symmetric():
    widths = Widths(TRELLIS_3GPP, 6, 7)
    assert (widths.llr_max, widths.ext_max, widths.systematic_max) == (31, 63, 94)
    assert widths.weight(0b1011) == 94 + 31 + 31


@pytest.mark.parametrize(("llr_bits", "ext_bits", "bits"), [(5, 6, 10), (6, 7, 11)])
def test_metric_width_at_radix_16(llr_bits, ext_bits, bits):
    assert Widths(TRELLIS_3GPP, llr_bits, ext_bits).metric_bits(4) == bits


@pytest.mark.parametrize(("llr_bits", "limit", "bits"), [(4, 14, 7), (5, 27, 8), (6, 54, 9)])
def test_the_highest_limit_of_the_sum_that_saves_a_bit(llr_bits, limit, bits):
    def width(sum_limit):
        return Widths(TRELLIS_3GPP, llr_bits, llr_bits + 1, sum_limit=sum_limit).metric_bits(1)

    assert [width(limit), width(limit + 1), width(None)] == [bits, bits + 1, bits + 1]


def saturated_run(widths, backward):
    """Metrics under random saturated inputs: the widest gap by state difference, and in an ACS."""
    trellis, rng = widths.trellis, np.random.default_rng(0)
    source, target, label = np.array(trellis.branches()).T
    if backward:
        source, target = target, source
    sent = label[:, None] >> np.arange(trellis.outputs) & 1
    largest = np.array([widths.systematic_max] + [widths.llr_max] * len(trellis.parities))
    states = np.arange(trellis.states)
    metrics = np.zeros((trellis.states, 500), int)
    if not backward:
        metrics += np.array(widths.known_start)[:, None]
    spread, compared = np.zeros_like(states), 0
    for _ in range(60):
        values = largest[:, None] * rng.choice([-1, 1], (trellis.outputs, 500))
        sums = (metrics[source] + sent @ values)[np.argsort(target)].reshape(-1, 2, 500)
        compared = max(compared, np.ptp(sums, axis=1).max())
        metrics = sums.max(axis=1)
        gaps = np.abs(metrics[states[:, None] ^ states] - metrics).max(axis=(1, 2))
        spread = np.maximum(spread, gaps)
    return tuple(spread), compared


@pytest.mark.parametrize("trellis", TRELLISES)
@pytest.mark.parametrize("backward", [False, True])
@pytest.mark.parametrize("limit", [None, 31, 54])
def test_saturated_inputs_stay_within_the_bounds(trellis, backward, limit):
    widths = Widths(trellis, 6, 7, sum_limit=limit)
    spread, compared = saturated_run(widths, backward)
    assert np.less_equal(spread, widths.beta_spread if backward else widths.alpha_spread).all()
    assert compared < 1 << widths.metric_bits(1) - 1


def test_saturated_inputs_reach_the_bound_on_alpha():
    widths = Widths(TRELLIS_3GPP, 6, 7)
    assert saturated_run(widths, backward=False)[0] == widths.alpha_spread
