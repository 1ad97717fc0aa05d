"""Finding the Eb/N0 at FER 1e-2, and which cores can share that search."""

from functools import cache

import numpy as np
import pytest

from turbogen.gen.measure.errors import (
    Decibels,
    Errors,
    MeasuredLink,
    capacity_limit,
    find_crossing,
    kept_loss,
)
from turbogen.gen.measure.store import NotKeptError, Store
from turbogen.gen.measure.trial import arithmetic_of
from turbogen.sim.link.channel import Channel
from turbogen.sim.link.transmission import plan_transmission
from turbogen.sim.measure.error_rate import count_errors
from turbogen.spec.options.resolve import resolve
from turbogen.spec.words import Check


def waterfall(ebn0_db):
    """Ten decades a decibel, through 1e-2 at 0.53 dB."""
    return min(1, 10 ** (-2 - 10 * (ebn0_db - 0.53)))


def exact(ebn0_db):
    return Errors(10**9, round(10**9 * waterfall(ebn0_db)))


@pytest.mark.parametrize("near_db", [-3, 0.5, 0.55, 9])
def test_the_crossing_is_found_from_anywhere_with_two_full_counts(near_db):
    count = cache(exact)
    assert find_crossing(exact, count, near_db, 0.05).value == pytest.approx(0.53, abs=1e-4)
    assert count.cache_info().misses == 2


@pytest.mark.parametrize("off_db", [-0.2, 0.2])
def test_a_wrong_glance_does_not_move_it(off_db):
    found = find_crossing(lambda ebn0_db: exact(ebn0_db + off_db), exact, 0, 0.05)
    assert found.value == pytest.approx(0.53, abs=1e-4)


def test_the_stated_error_is_the_scatter_of_repeated_searches():
    rng = np.random.default_rng(0)

    def search():
        count = cache(lambda ebn0_db: Errors(2720, int(rng.binomial(2720, waterfall(ebn0_db)))))
        return find_crossing(count, count, 0.5, 0.05)

    values, errors = np.array([search() for _ in range(500)]).T
    assert values.mean() == pytest.approx(0.53, abs=0.002)
    assert errors.mean() == pytest.approx(values.std(), rel=0.2)


def test_a_floor_above_the_target_has_no_crossing():
    assert find_crossing(*[lambda ebn0_db: Errors(100, 5)] * 2, 0, 0.05) is None


def test_a_cliff_to_no_errors_is_placed_between_its_points():
    found = find_crossing(*[lambda ebn0_db: Errors(1000, 900 * (ebn0_db < 1.1))] * 2, 0, 0.5)
    assert 1 < found.value < 1.5 and found.error > 0.02


def test_a_difference_adds_variances_and_never_prints_as_exact():
    assert Decibels(1, 0.03).minus(Decibels(0.25, 0.04)) == pytest.approx((0.75, 0.05))
    assert str(Decibels(-0.001, 0.002)) == "0.00 ± 0.01"


@pytest.mark.parametrize(
    ("change", "same"),
    [
        *(({name: False}, True) for name in ("interlace", "prefetch")),
        ({"pt": 2, "acs": "relocated"}, True),
        ({"code": "lte", "max_k": 512, "name": "other", "llr_bytes": 8}, True),
        *(({name: 2}, False) for name in ("ps", "bip")),
        *(({name: 4}, False) for name in ("window", "llr_bits", "ext_bits")),
        ({"min_piece": 72}, False),
        ({"min_piece": 24, "stable_min": 0}, True),
        ({"boundary": "nii"}, False),
        ({"kernel": "log-map"}, False),
    ],
)
def test_cores_share_error_rates_exactly_if_they_decode_alike(change, same):
    base = {"ps": 4, "pt": 1, "min_piece": 20, "window": 32}
    one, other = resolve(**base), resolve(**base | change)
    assert (arithmetic_of(one, 256) == arithmetic_of(other, 256)) == same
    sent = plan_transmission(one.find_code("lte"), 256)
    counts = [count_errors(options, sent, -1, 16, half_iterations=4) for options in (one, other)]
    assert (counts[0] == counts[1]) == same


def test_counts_are_the_models_and_are_kept_for_their_own_link_only(tmp_path):
    options, store = resolve(ps=1, pt=1), Store(tmp_path)
    code = options.find_code("lte")
    sent = plan_transmission(code, 40)
    errors = MeasuredLink(store, options, sent, 4).errors(2, enough=1)
    direct = count_errors(options, sent, 2, errors.blocks, half_iterations=4, check=Check.CRC24A)
    assert errors == (2048, direct.block_errors)

    kept = store.only_kept()
    assert MeasuredLink(kept, resolve(ps=1, pt=2), sent, 4).errors(2.0, batches=1) == errors
    others = [(None, sent, 4), (options, sent, 5), (options, plan_transmission(code, 40, e=80), 4)]
    for other in [*others, (options, sent, 4, Channel("qpsk"))]:
        with pytest.raises(NotKeptError):
            MeasuredLink(kept, *other).errors(2, batches=1)


@pytest.mark.parametrize(
    ("channel", "limit_db"), [(Channel(), 0.19), (Channel("qpsk", "rayleigh"), 1.83)], ids=str
)
def test_a_search_starts_from_the_known_limits_of_rate_a_half(channel, limit_db):
    sent = plan_transmission(resolve().find_code("lte"), 1024, rate="1/2")
    assert capacity_limit(sent, channel) == pytest.approx(limit_db, abs=0.15)


def test_a_loss_is_found_far_up_on_a_faded_link(tmp_path):
    options, channel = resolve(ps=1, pt=1), Channel("256qam", "rayleigh")
    sent = plan_transmission(options.find_code("lte"), 40, rate="0.93")
    found = kept_loss(Store(tmp_path), options, sent, 6, channel)
    assert found.yardstick.value > 25
    count = count_errors(
        None, sent, found.yardstick.value, 8000, channel=channel, half_iterations=6
    )
    assert count.fer == pytest.approx(1e-2, rel=0.4)
    assert found.loss is not None
