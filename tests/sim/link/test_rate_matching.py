import numpy as np
import pytest

from tests.rate_matching import rate_match, rate_recover
from turbogen.spec.errors import RequestError


def test_matches_outside_implementations(reference_entries):
    for v in reference_entries("lte_rate_match.json"):
        sent = rate_match(v["port"], v["K"], v["E"], v["rv"], ncb=v["Ncb"], fillers=v["F"])
        assert np.array_equal(sent, v["e"]), (v["K"], v["E"], v["rv"])


def test_recovers_the_outside_transmissions(reference_entries):
    for v in reference_entries("lte_rate_match.json"):
        soft = rate_recover(2.0 * v["e"] - 1, v["K"], v["rv"], ncb=v["Ncb"], fillers=v["F"])
        assert np.abs(soft).sum() == v["E"]
        assert np.array_equal(soft[soft != 0] > 0, v["port"][soft != 0])
        assert not soft.reshape(-1, 3)[: v["F"], :2].any()


@pytest.mark.parametrize(("e", "rv"), [(1, 0), (50, 1), (132, 2), (133, 3), (700, 0)])
def test_recovery_sums_each_value_into_the_place_that_it_came_from(e, rv):
    places = rate_match(np.arange(132)[None], 40, e, rv)[0]
    soft = np.random.default_rng(e).normal(size=(2, e))
    expected = [np.bincount(places, row, minlength=132) for row in soft]
    np.testing.assert_allclose(rate_recover(soft, 40, rv), expected)


@pytest.mark.parametrize("rv", range(4))
def test_one_lap_sends_every_bit_once(rv):
    assert sorted(rate_match(np.arange(1548)[None], 512, 1548, rv)[0]) == list(range(1548))


def test_repeated_bytes_do_not_wrap():
    assert (rate_recover(np.full((1, 396), 127, np.int8), 40) == 381).all()


def test_opposite_infinities_cancel():
    assert not rate_recover(np.repeat([[np.inf, -np.inf]], 132, axis=1), 40).any()


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"e": 0}, "--e 0 must be 1 to"),
        ({"e": 10**12}, "--e 1000000000000 must be 1 to"),
        ({"e": 9, "rv": 4}, "--rv 4 must be 0 to 3"),
        ({"e": 9, "ncb": 193}, "--ncb 193 must be 64 to 192"),
        ({"e": 9, "fillers": 40}, "--fillers 40 must be 0 to 39"),
    ],
)
def test_refuses(keywords, message):
    with pytest.raises(RequestError, match=message):
        rate_match(np.zeros((1, 132), np.uint8), 40, **keywords)
