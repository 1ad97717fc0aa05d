from dataclasses import replace

import numpy as np
import pytest

from tests.rate_matching import rate_match, rate_recover
from turbogen.sim.link.transmission import join_transmissions, plan_transmission
from turbogen.spec.codes.catalogue import make_code
from turbogen.spec.errors import RequestError

LTE, IBP = make_code("lte"), make_code("ibp")


@pytest.mark.parametrize("rate", [None, "1/3"])
def test_unpunctured_keeps_the_order_of_the_port(rate):
    assert plan_transmission(LTE, 40, rate=rate).order.tolist() == list(range(132))


@pytest.mark.parametrize("rate", ["1/2", "0.5"])
def test_ibp_at_half_rate_alternates_the_parities(rate):
    half = plan_transmission(IBP, 256, rate=rate)
    sent = half.send(np.arange(1, 769)[None])
    assert (half.length, half.rate, half.repeats) == (512, 0.5, 1)
    assert sent[0, :8].tolist() == [1, 2, 4, 6, 7, 8, 10, 12]
    assert half.recover(sent)[0, -6:].tolist() == [763, 764, 0, 766, 0, 768]


@pytest.mark.parametrize(
    ("rate", "length", "first"),
    [
        ("2/3", 384, [0, 1, 3, 6, 8, 9, 12, 13]),
        ("3/4", 342, [0, 1, 3, 6, 9, 11, 12, 15, 18, 19]),
        ("10,11,01", 512, [0, 1, 4, 5, 6, 7, 10, 11]),
    ],
)
def test_puncturing_repeats_its_pattern(rate, length, first):
    punctured = plan_transmission(IBP, 256, rate=rate)
    assert (punctured.length, punctured.order[: len(first)].tolist()) == (length, first)


def test_puncturing_spares_the_tail():
    order = plan_transmission(replace(IBP, tail_biting=False), 256, rate="3/4").order
    assert order[341:].tolist() == [767, *range(768, 780)]


@pytest.mark.parametrize(("e", "rate", "repeats"), [(50, 0.8, 1), (264, 40 / 132, 2)])
def test_lte_is_rate_matched(e, rate, repeats):
    matched = plan_transmission(LTE, 40, e=e, rv=3)
    sent = matched.send(np.arange(132)[None])
    assert np.array_equal(sent, rate_match(np.arange(132)[None], 40, e, 3))
    assert np.array_equal(matched.recover(sent), rate_recover(sent, 40, 3))
    assert (matched.rate, matched.repeats) == (rate, repeats)


@pytest.mark.parametrize(
    ("k", "rate", "e"),
    [(2240, "0.93", 2412), (6144, "3/4", 8192), (1024, "0.75", 1368), (40, "1/2", 80), (40, 1, 40)],
)
def test_an_lte_rate_gives_each_k_its_e(k, rate, e):
    sent = plan_transmission(LTE, k, rate=rate)
    assert sent.length == e
    assert np.array_equal(sent.order, plan_transmission(LTE, k, e=e).order)


def test_a_redundancy_version_makes_rate_a_third_rate_matched():
    sent = plan_transmission(LTE, 40, rate="1/3", rv=2)
    assert np.array_equal(sent.order, plan_transmission(LTE, 40, e=120, rv=2).order)


def test_harq_sends_end_to_end_and_sums():
    parts = [plan_transmission(LTE, 40, e=e, rv=rv) for e, rv in ((50, 0), (150, 2), (44, 0))]
    joined, coded = join_transmissions(parts), np.arange(132.0)[None]
    assert np.array_equal(joined.send(coded), np.hstack([part.send(coded) for part in parts]))
    summed = sum(part.recover(part.send(coded)) for part in parts)
    assert np.array_equal(joined.recover(joined.send(coded)), summed)
    assert (joined.rate, joined.repeats) == (40 / 132, 244 / 132)


@pytest.mark.parametrize(
    ("code", "keywords", "message"),
    [
        *((LTE, {"rate": rate}, "must be 0.01 to 1") for rate in ("1.1", "0", "-1/2", "0.001")),
        (LTE, {"rate": "1/3", "e": 300}, "--rate cannot go with --e"),
        (LTE, {"rv": 0}, "--rv .* needs --e"),
        (IBP, {"e": 300}, "--e is lte's"),
        (IBP, {"rate": "4/5"}, "must be 1/3, 1/2, 2/3 or 3/4 for ibp, or a pattern"),
        (LTE, {"rate": "11,10,01"}, "lte takes none"),
        (IBP, {"rate": "10,00,00"}, "sends 128 values, too few for K=256"),
        *(
            (IBP, {"rate": rate}, "three equally long")
            for rate in ("0,5", "11,1,01", "1,2,1", ",,")
        ),
        *((IBP, {"rate": rate}, "must be a fraction") for rate in ("1/0", "x", "nan", "inf", "")),
    ],
)
def test_what_cannot_apply_is_refused(code, keywords, message):
    with pytest.raises(RequestError, match=message):
        plan_transmission(code, 256, **keywords)
