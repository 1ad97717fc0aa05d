"""Automatic scaling, on links whose values differ in reliability."""

from typing import NamedTuple
from unittest.mock import Mock

import numpy as np
import pytest

import turbogen
from turbogen.sim.link.channel import Channel
from turbogen.sim.model.crc import attach_crc
from turbogen.sim.model.decoder import decode
from turbogen.sim.scaling.quantiser import nat_level
from turbogen.spec.words import Check

K = 1024
CORES = {name: turbogen.resolve(name) for name in (None, "ecp5-85k", "ecp5-25k", "lee")}


class Link(NamedTuple):
    """`weak` is a share of the values, and how many dB below `ebn0_db` they are."""

    sending: dict
    ebn0_db: float
    channel: Channel = Channel()
    weak: tuple[float, float] = (0, 0)
    scattered: bool = False  # or else the weak values are the last
    gain: float = 1  # on the other values, which are then no true LLRs
    pulses: float = 0  # the share of the values that get noise of ten times their mean size


# Each is near where blocks begin to fail, so that the scale matters.
LINKS = {
    "qpsk": Link({}, 0.8, Channel("qpsk")),
    "16qam": Link({"e": 2048}, 3.6, Channel("16qam")),
    "64qam": Link({"e": 1368}, 9.4, Channel("64qam")),
    "256qam": Link({"e": 1200}, 15.3, Channel("256qam")),
    "faded qpsk": Link({"e": 2048}, 3.5, Channel("qpsk", "rayleigh")),
    "faded 64qam": Link({"e": 1536}, 11.2, Channel("64qam", "rayleigh")),
    "jammed at random": Link({}, 7.1, weak=(0.55, 30), scattered=True),
    "jammed in a burst": Link({"e": 3084}, 6.3, weak=(0.55, 30)),
    "two levels": Link({"e": 1366}, 16.2, weak=(0.45, 16), scattered=True),
    "half faded": Link({}, 21.3, weak=(0.5, 20)),
    "half amplified": Link({}, 2.5, weak=(0.5, 0), gain=10),
    "half raised": Link({}, 1.9, weak=(0.5, 0), scattered=True, gain=10),
    "pulses": Link({}, 6.3, pulses=0.18),
    "pulses and jamming": Link({}, 7.5, weak=(0.4, 30), scattered=True, pulses=0.05),
    "repetition": Link({"e": 11000}, 0.8, Channel("qpsk")),
    "faded repetition": Link({"e": 4400}, 3.6, Channel("16qam", "rayleigh")),
    "faded harq": Link({"e": (1400, 1700), "rv": (0, 2)}, 6.4, weak=(17 / 31, 30)),
}


def receive(link, blocks, seed=0):
    """Messages that end in a CRC, and their true LLRs."""
    rng = np.random.default_rng(seed)
    messages = attach_crc(rng.integers(0, 2, (blocks, K - 24), np.uint8), Check.CRC24A)
    sent = turbogen.encode(CORES[None], messages, K, **link.sending)
    share, loss_db = link.weak
    strong, weak = (link.channel.llrs(sent, link.ebn0_db - db, K, rng) for db in (0, loss_db))
    places = rng.random(sent.shape) if link.scattered else np.linspace(1, 0, sent.shape[1])
    llrs = np.where(places < share, weak, link.gain * strong)
    noise = rng.normal(0, 10 * np.abs(llrs).mean(), sent.shape).astype(llrs.dtype)
    return messages, llrs + noise * (rng.random(sent.shape) < link.pulses)


def failures(core, link, messages, soft, **given):
    bits = turbogen.decode(core, soft, K, **link.sending, **given).bits
    return int((bits != messages).any(axis=1).sum())


def count_against_fixed(core, link, blocks, factors, unit):
    """The failures of the best of these multiples of the factor for nats, and of automatic
    scaling without a CRC and with one."""
    messages, llrs = receive(link, blocks)
    stops = ("none", "crc24a")
    fixed = [
        min(
            failures(core, link, messages, llrs, scale=f * nat_level(core), stop=s) for f in factors
        )
        for s in stops
    ]
    return fixed, [failures(core, link, messages, unit * llrs, stop=stop) for stop in stops]


@pytest.mark.parametrize("preset", CORES)
@pytest.mark.parametrize("name", ["64qam", "jammed at random", "half faded", "faded harq"])
def test_a_few_blocks_fare_as_at_the_best_fixed_scale(name, preset):
    fixed, automatic = count_against_fixed(CORES[preset], LINKS[name], 34, (1, 2), 1e-3)
    assert max(np.subtract(automatic, fixed)) <= 1 and max(fixed) < 25


@pytest.mark.parametrize("preset", [None, "ecp5-25k"])
@pytest.mark.parametrize("name", ["half raised", "pulses", "pulses and jamming"])
def test_large_values_need_not_be_reliable(name, preset):
    fixed, automatic = count_against_fixed(CORES[preset], LINKS[name], 34, (2, 8), 1e3)
    assert max(np.subtract(automatic, fixed)) <= 1 and max(fixed) < 25


@pytest.mark.parametrize(("k", "sending"), [(40, {}), (200, {"code": "conv", "rate": "1/2"})])
def test_short_blocks_whose_faded_values_are_amplified(k, sending):
    core, rng = turbogen.resolve("3gpp2" if sending else None), np.random.default_rng(0)
    messages = rng.integers(0, 2, (200, k), np.uint8)
    sent = 2.0 * turbogen.encode(core, messages, k, **sending) - 1
    fading = np.sqrt(rng.exponential(size=sent.shape))
    soft = sent + rng.normal(0, 0.5 if sending else 0.65, sent.shape) / fading
    automatic, *fixed = (
        (turbogen.decode(core, soft, k, scale=scale, **sending).bits != messages).any(axis=1).sum()
        for scale in (None, 8, 16, 32, 64)
    )
    assert automatic <= min(fixed) + 6


def test_a_block_that_decodes_among_pulses_takes_one_attempt(monkeypatch):
    model = Mock(wraps=decode)
    monkeypatch.setattr("turbogen.gen.link.engines.decode", model)
    link = Link({}, 8, pulses=0.03)
    assert failures(CORES[None], link, *receive(link, 10)) == 0 and model.call_count == 1


@pytest.mark.exhaustive
@pytest.mark.parametrize("preset", CORES)
@pytest.mark.parametrize("name", LINKS)
def test_at_most_3_more_blocks_in_100_fail_than_at_the_best_fixed_scale(name, preset):
    factors = 2 ** np.r_[-3, -2, -1.5:3:0.5, 3:7]
    fixed, automatic = count_against_fixed(CORES[preset], LINKS[name], 200, factors, 777)
    print(f"\n{name} on {preset}: fixed {fixed}, automatic {automatic}")
    assert max(np.subtract(automatic, fixed)) <= 6 and max(fixed) < 150


@pytest.fixture(scope="module")
def mixed():
    """Blocks that decode at once, at a later attempt, and never."""
    noise = np.random.default_rng(0).standard_normal((2, 3 * K + 12), np.float32)
    names = ("qpsk", "jammed at random", "half faded")
    return np.vstack([*(receive(LINKS[name], 2)[1] for name in names), noise, np.zeros_like(noise)])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("preset", [None, "lee"])
def test_neither_the_unit_nor_the_other_blocks_matter(mixed, preset):
    core = CORES[preset]
    together = turbogen.port_values(core, mixed, K)
    units = 2.0 ** np.linspace(-100, 100, len(mixed)).round().astype(np.float32)
    alone = [turbogen.port_values(core, u * row, K) for u, row in zip(units, mixed, strict=True)]
    assert np.array_equal(np.vstack(alone), together)


@pytest.mark.parametrize("stop", ["none", "crc24a", "stable"])
def test_port_values_are_the_bytes_that_gave_the_result(mixed, stop):
    core = turbogen.resolve(soft_output=True)
    port = turbogen.port_values(core, mixed, K, stop=stop)
    again = turbogen.decode(core, port, K, stop=stop, scale=1)
    np.testing.assert_equal(vars(turbogen.decode(core, mixed, K, stop=stop)), vars(again))


def test_more_attempts_make_no_noise_meet_a_crc():
    noise = np.random.default_rng(0).standard_normal((2000, 132))
    assert not turbogen.decode(CORES[None], noise, 40, stop="crc24a").check_met.any()


def test_conv_keeps_a_faded_stretch():
    core, rng = turbogen.resolve(code="conv"), np.random.default_rng(0)
    messages = rng.integers(0, 2, (20, 200), np.uint8)
    sent = turbogen.encode(core, messages, 200, rate="1/2")
    strong, weak = (Channel().llrs(sent, ebn0_db, 200, rng) for ebn0_db in (25, 5))
    soft = np.where(np.arange(sent.shape[1]) < 130, weak, strong)
    assert np.array_equal(turbogen.decode(core, soft, 200, rate="1/2").bits, messages)
