"""The gate: what every preset must do on a real link, however it is tuned."""

from functools import cache

import numpy as np
import pytest

from turbogen.gen.measure.errors import kept_loss
from turbogen.gen.measure.store import Store
from turbogen.sim.link.channel import Channel, noise_variance
from turbogen.sim.link.source import Source
from turbogen.sim.link.transmission import join_transmissions, plan_transmission
from turbogen.sim.measure.error_rate import count_errors
from turbogen.sim.measure.yardstick import decode_float
from turbogen.sim.model.decoder import decode
from turbogen.sim.model.encoder import encode
from turbogen.sim.scaling.quantiser import channel_level, quantise
from turbogen.spec.options.presets import PRESETS
from turbogen.spec.options.resolve import resolve
from turbogen.spec.words import Check

exhaustive = pytest.mark.exhaustive

CORES = ["default", *PRESETS]
LTE_CORES = [name for name in CORES if name == "default" or "lte" in PRESETS[name].options["code"]]
HIGHEST_RATES = {
    "lte": "0.93", "ibp": "3/4", "custom": "3/4", "umts": "1/3", "cdma2000": "1/2", "ccsds": "1/2"
}  # fmt: skip

# Floating point's Eb/N0 for FER 1e-2 at rate 0.93, which the exhaustive test measures again.
YARDSTICK_DB = {320: 5.76, 1280: 5.14, 6144: 4.63}
SIZED = [(name, k) for name in LTE_CORES for k in YARDSTICK_DB if (name, k) != ("ice40", 1280)]
SIZED.remove(("ice40", 6144))


@cache
def core(name):
    return resolve(None if name == "default" else name)


def most_loss(name, k):
    long, short = (0.15, 0.5) if name == "default" else (0.4, 0.8)
    return long if k == 6144 else short


def loses_a_clean_block(options, sent, blocks):
    """Whether the core misses one that floating point returns."""
    code, k = sent.code, sent.k
    messages = Source(0, k).messages(blocks)
    messages[0] = 0  # an undecided bit comes out as 1, so this is the hardest message
    values = sent.recover(2.0 * sent.send(encode(code, messages)) - 1)
    soft = quantise(values, channel_level(options, 0, sent.rate))
    wrong = (decode(options, code, k, soft).bits != messages).any(axis=1)
    return wrong.any() and (decode_float(code, k, values[wrong]) == messages[wrong]).all(1).any()


@pytest.mark.parametrize("name", CORES)
def test_clean_blocks_at_the_highest_rate(name):
    for code in core(name).codes:
        sizes = code.sizes[:: 50 if code.name == "umts" else 1]
        plans = (plan_transmission(code, k, rate=HIGHEST_RATES[code.name]) for k in sizes)
        assert [sent.k for sent in plans if loses_a_clean_block(core(name), sent, 2)] == []


@exhaustive
@pytest.mark.parametrize("name", CORES)
def test_clean_blocks_of_every_size_and_rate(name):
    lte_rates = ["1/3", "1/2", "2/3", "3/4", "0.8", "0.85", "0.88", "0.9", "0.91", "0.92", "0.93"]
    for code in core(name).codes:
        for rate in lte_rates if code.name == "lte" else [HIGHEST_RATES[code.name]]:
            plans = (plan_transmission(code, k, rate=rate) for k in code.sizes)
            assert [sent.k for sent in plans if loses_a_clean_block(core(name), sent, 4)] == []


@pytest.mark.parametrize(
    ("given", "k"),
    [
        ({"preset": "ecp5-85k", "min_piece": 20, "window": 64}, 2240),
        ({"preset": "lee", "boundary": "warmup"}, 248),
    ],
)
def test_the_gate_catches_short_pieces_and_a_warm_up_alone(given, k):
    options = resolve(**given)
    assert loses_a_clean_block(options, plan_transmission(options.codes[0], k, rate="0.93"), 2)


@pytest.mark.parametrize("name", LTE_CORES)
def test_a_clean_nb_iot_block(name):
    sent = plan_transmission(core(name).find_code("lte"), 224 + 24, e=288)
    assert not loses_a_clean_block(core(name), sent, 20)


@pytest.mark.parametrize(("name", "k"), SIZED)
def test_the_error_rate_at_the_bound_on_the_loss(name, k):
    sent = plan_transmission(core(name).find_code("lte"), k, rate="0.93")
    ebn0_db = YARDSTICK_DB[k] + most_loss(name, k)
    assert count_errors(core(name), sent, ebn0_db, 1000, check=Check.CRC24A).fer <= 1e-2


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    return Store(tmp_path_factory.mktemp("counts"))


@exhaustive
@pytest.mark.parametrize(("name", "k"), SIZED)
def test_the_loss_at_the_highest_rate(store, name, k):
    sent = plan_transmission(core(name).find_code("lte"), k, rate="0.93")
    found = kept_loss(store, core(name), sent, 16)
    assert found.yardstick.value == pytest.approx(YARDSTICK_DB[k], abs=0.02)
    assert found.loss.value <= most_loss(name, k)


@exhaustive
def test_the_limited_sum_of_ecp5_85k_leaves_a_low_error_floor():
    sent = plan_transmission(core("ecp5-85k").find_code("lte"), 6144)
    assert count_errors(core("ecp5-85k"), sent, 0.9, 20_000, check=Check.CRC24A).block_errors <= 5


# At K=1024: the channel, each transmission's rate and version, and an Eb/N0 in the waterfall.
LINKS = {
    "64qam": (Channel("64qam"), "3/4", [0], 8.9),
    "256qam-peak": (Channel("256qam"), "0.93", [0], 16.6),
    "16qam-fading": (Channel("16qam", "rayleigh"), "1/2", [0], 5.7),
    "harq-fading": (Channel("64qam", "rayleigh"), "0.93", [0, 2], 7.9),
}


def link_errors(name, link, margin_db):
    channel, rate, versions, ebn0_db = LINKS[link]
    code = resolve().find_code("lte")
    sent = join_transmissions([plan_transmission(code, 1024, rate=rate, rv=rv) for rv in versions])
    options = name and core(name)
    count = count_errors(
        options, sent, ebn0_db + margin_db, 200, channel=channel, check=Check.CRC24A
    )
    return count.block_errors


@pytest.mark.parametrize("link", LINKS)
def test_qam_fading_and_harq_cost_no_more_than_short_blocks_may_lose(link):
    yardstick = link_errors(None, link, 0)
    assert 10 < yardstick < 100
    failed = {name: link_errors(name, link, most_loss(name, 1024)) for name in LTE_CORES}
    assert max(failed.values()) <= yardstick, failed


@pytest.mark.parametrize("name", CORES)
def test_an_erased_block_is_never_stable(name):
    for code in core(name).codes:
        k = code.sizes[0]
        erased = np.zeros((1, code.length(k)), np.int8)
        found = decode(core(name), code, k, erased, half_iterations=63, check=Check.STABLE)
        assert not found.check_met.any()


@pytest.mark.parametrize("name", LTE_CORES)
def test_too_few_values_are_never_stable(name):
    code = core(name).find_code("lte")
    sent, source = plan_transmission(code, 1024, e=1140, rv=2), Source(1, 1024)
    messages = source.messages(50)
    soft = quantise(sent.recover(source.receive(sent.send(encode(code, messages)), 12)), 16)
    found = decode(core(name), code, 1024, soft, check=Check.STABLE)
    wrong = (found.bits != messages).any(axis=1)
    assert wrong.all() and not found.check_met.any()


@pytest.mark.parametrize("name", LTE_CORES)
def test_stable_is_nearly_as_safe_and_as_quick_as_the_crc(name):
    sent = plan_transmission(core(name).find_code("lte"), 1024)
    source = Source(0, 1024)
    messages = source.messages(4000, Check.CRC24A)
    level = channel_level(core(name), noise_variance(2, 1024, sent.length))
    soft = quantise(source.receive(encode(sent.code, messages), 2), level)
    crc, stable = (
        decode(core(name), sent.code, 1024, soft, check=check)
        for check in (Check.CRC24A, Check.STABLE)
    )
    failed = [(found.bits != messages).any(axis=1) for found in (crc, stable)]
    assert np.count_nonzero(failed[1] & ~failed[0]) <= 1
    assert (stable.half_iterations - crc.half_iterations).mean() <= 2
