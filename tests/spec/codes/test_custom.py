"""The options of the codes custom, ccsds and cdma2000."""

import re

import numpy as np
import pytest

from turbogen.spec.errors import RequestError
from turbogen.spec.interleaver.two_stage import realisation_fault
from turbogen.spec.options.exchange import two_stage_fault
from turbogen.spec.options.resolve import resolve

RANDOM = np.random.default_rng(0).permutation(1024)


def test_dobkin_designs_a_table_for_its_own_sisos():
    options = resolve("dobkin", ps=8, max_k=512)
    assert (options.exchange, options.dbcf, options.max_k) == ("two-stage", None, 512)
    assert realisation_fault(np.array(options.interleaver), 8, 2) is None


def test_a_given_table_takes_the_place_of_the_presets_and_may_count_from_one():
    options = resolve("dobkin", interleaver=RANDOM + 1)
    assert options.interleaver == tuple(RANDOM)
    assert options.exchange == "dbcf"
    assert "delay packet" in two_stage_fault(options.as_dict())


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"pt": 2}, "--pt 1"),
        ({"bip": 2}, "--bip 1"),
        ({"schedule": "xmap"}, "--schedule window"),
        ({"window": 31}, "must divide the window"),
        ({"dbcf_fifo": 3}, "--dbcf option"),
    ],
)
def test_what_the_fis_cannot_serve_goes_through_the_dbcf(change, reason):
    options = resolve("dobkin", max_k=1024, **change)
    assert options.exchange == "dbcf"
    assert reason in two_stage_fault(options.as_dict())


def test_the_delay_is_the_least_that_realises_the_table():
    table = resolve("dobkin", max_k=1024, delay=4).interleaver
    assert resolve(interleaver=table, pt=1).delay == 4


def test_defaults_yield_to_the_tables_size():
    assert resolve(interleaver=range_table(49)).termination == "tail"
    options = resolve(interleaver=range_table(50))
    assert (options.termination, options.pt) == ("tail-biting", 2)


def range_table(k):
    return list(range(k))


@pytest.mark.parametrize(
    ("rates", "values"), [("1/2", 2), ("1/3", 3), ("1/2,1/3", 3), ("1/4", 4), ("1/2,1/4", 6)]
)
def test_the_port_of_a_ccsds_core_holds_its_rates_and_no_more(rates, values):
    assert resolve(rates=rates).find_code("ccsds").length(1784) == values * 1788


@pytest.mark.parametrize("given", [{"code": "cdma2000"}, {"ram": "single-port"}])
def test_the_small_end_takes_one_lane(given):
    options = resolve(**given)
    assert (options.ps, options.pt, options.interlace) == (1, 1, False)


RING = {"termination": "tail-biting"}


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"code": "custom"}, "--code custom needs --interleaver"),
        ({"polynomials": "7,5"}, "--code custom needs --interleaver"),
        ({"code": "lte", "polynomials": "7,5"}, "belongs to the code custom"),
        ({"code": "lte", "rates": "1/2"}, "belongs to the code ccsds"),
        ({"code": "lte,ccsds"}, "trellis of its own"),
        ({"code": "custom,lte", "interleaver": RANDOM}, "trellis of its own"),
        ({**RING, "interleaver": range_table(49)}, "K=49 has no circular state"),
        ({**RING, "interleaver": range_table(50), "pt": 4}, "4 lanes do not divide K=50"),
        ({"interleaver": range_table(39)}, "40 indices or more"),
        ({"interleaver": [0, *range(50)]}, "repeats"),
        ({"interleaver": [0.5] * 50}, "whole numbers"),
        ({"interleaver": RANDOM, "max_k": 2048}, "its only size is 1024"),
        ({"preset": "dobkin", "max_k": 512, "delay": 2, "dbcf_fifo": 1, **RING, "pt": 1, "bip": 1,
          "schedule": "window", "window": 32}, "there is no DBCF"),
        ({"code": "cdma2000", "ps": 2}, "--ps 2 cannot go with --code cdma2000"),
        ({"ram": "single-port", "interlace": True}, "needs --no-interlace"),
    ],
)  # fmt: skip
def test_refusals(given, cause):
    with pytest.raises(RequestError, match=re.escape(cause)):
        resolve(**given)
