import numpy as np
import pytest

from turbogen.sim.measure.error_rate import ErrorCount, ber_interval, fer_interval

K = 1000


def count_of(wrong):
    wrong = np.asarray(wrong, np.int64)
    return ErrorCount(K, len(wrong), np.count_nonzero(wrong), wrong.sum(), 0, wrong @ wrong)


@pytest.mark.parametrize(
    ("failed", "blocks", "interval"),
    [(81, 263, (0.2553, 0.3662)), (1, 29, (0.0061, 0.1718)), (0, 20, (0, 0.1611))],
)
def test_frame_errors_get_wilsons_interval(failed, blocks, interval):
    assert fer_interval(ErrorCount(K, blocks, failed)) == pytest.approx(interval, abs=1e-4)


@pytest.mark.parametrize("failures", [3, 10, 100])
def test_the_interval_of_bursts_covers_the_true_rate_and_no_more(failures):
    rng, blocks, burst, runs = np.random.default_rng(0), 1000, 30, 2000
    wrong = rng.geometric(1 / burst, (runs, blocks)) * (
        rng.random((runs, blocks)) < failures / blocks
    )
    low, high = np.array([ber_interval(count_of(run)) for run in wrong]).T
    true = failures * burst / (blocks * K)
    assert 0.94 < np.mean((low < true) & (true < high)) < (0.97 if failures == 100 else 1)


@pytest.mark.parametrize("wrong", [[0], [K], [K, K], [5, 5], [0, 0, 1], [0, K, K]])
def test_an_interval_holds_its_estimate_at_the_extremes(wrong):
    count = count_of(wrong)
    for rate, (low, high) in ((count.fer, fer_interval(count)), (count.ber, ber_interval(count))):
        assert 0 <= low <= rate <= high <= 1 and low < high
