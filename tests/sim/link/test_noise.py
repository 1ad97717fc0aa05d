"""The input of a log-map core: true LLRs, with the noise known or estimated."""

import numpy as np
import pytest

from turbogen.sim.link.channel import noise_variance
from turbogen.sim.link.source import Source
from turbogen.sim.link.transmission import plan_transmission
from turbogen.sim.measure.error_rate import count_errors
from turbogen.sim.model.decoder import decode
from turbogen.sim.model.encoder import encode
from turbogen.sim.scaling.noise import estimate_noise
from turbogen.sim.scaling.quantiser import auto_quantise, channel_level, quantise
from turbogen.spec.options.resolve import resolve

LEE = resolve("lee")
LTE = LEE.codes[0]


def received(k, e, ebn0_db, blocks):
    sent, source = plan_transmission(LTE, k, e=e), Source(0, k)
    messages = source.messages(blocks)
    values = sent.recover(source.receive(sent.send(encode(LTE, messages)), ebn0_db))
    return messages, values, noise_variance(ebn0_db, k, sent.length)


def failures(messages, soft):
    return (decode(LEE, LTE, messages.shape[1], soft).bits != messages).any(axis=1).sum()


def test_the_level_is_that_of_true_llrs():
    assert channel_level(LEE, 2) == 4
    assert channel_level(resolve("lee", llr_bits=8), 0.5) == 64
    assert channel_level(LEE, 0) == pytest.approx(127)
    assert channel_level(resolve(), 2) == 8


@pytest.mark.parametrize("rounded", [False, True])
@pytest.mark.parametrize(
    ("e", "ebn0_db"), [(None, 0.7), (None, 3), (12288, 1.3), (12288, 4), (6468, 5.2), (6468, 8)]
)
def test_a_long_block_gives_its_own_noise(e, ebn0_db, rounded):
    _, values, variance = received(6144, e, ebn0_db, 8)
    unit = 6 if rounded else 1
    values = np.rint(unit * values) if rounded else values
    signal, snr = estimate_noise(np.sort(np.abs(values)), 6144)
    assert np.abs(10 * np.log10(snr * variance)).max() < 0.7
    assert signal == pytest.approx(unit, rel=0.06)


def test_each_block_may_have_its_own_unit():
    values = received(512, None, 1, 4)[1].astype(float)
    units = 2.0 ** np.array([[-1000], [-10], [12], [1000]])
    assert np.array_equal(auto_quantise(values * units, LEE, 512), auto_quantise(values, LEE, 512))


def test_huge_values_saturate_and_mislead_nothing():
    _, values, _ = received(512, 1024, 2, 1)
    clean = auto_quantise(values, LEE, 512)
    places = np.flatnonzero(values)[:6]
    values[0, places] = [3e38, -3e38, 1e9, -1e2, np.inf, -np.inf]
    soft = auto_quantise(values, LEE, 512)
    assert soft[0, places].tolist() == [127, -127, 127, -127, 127, -127]
    assert np.abs(np.delete(soft.astype(int) - clean, places)).max() <= 1


def test_blocks_with_nothing_to_measure():
    values = np.repeat([[0.0], [-np.inf]], 132, axis=1)
    assert auto_quantise(values, LEE, 40).tolist() == [[0] * 132, [-127] * 132]


@pytest.mark.parametrize(("e", "ebn0_db"), [(None, np.inf), (150, np.inf), (None, 3.5)])
def test_noiseless_values_and_hard_decisions_decode(e, ebn0_db):
    messages, values, _ = received(128, e, ebn0_db, 8)
    assert failures(messages, auto_quantise(np.sign(values) * 1e-9, LEE, 128)) <= (ebn0_db < 9)


@pytest.mark.parametrize(("k", "ebn0_db", "blocks"), [(40, 1, 1000), (256, 0.7, 200)])
def test_short_blocks_lose_under_a_twentieth_of_a_db(k, ebn0_db, blocks):
    messages, values, _ = received(k, None, ebn0_db, blocks)
    _, noisier, variance = received(k, None, ebn0_db - 0.05, blocks)
    known = failures(messages, quantise(noisier, channel_level(LEE, variance)))
    assert 0 < failures(messages, auto_quantise(values, LEE, k)) <= known


def test_log_map_beats_max_log_on_the_same_noise():
    sent = plan_transmission(LTE, 512)
    log_map, max_log = (
        count_errors(options, sent, 0.6, 300) for options in (LEE, resolve("lee", kernel="max-log"))
    )
    assert 0 < log_map.block_errors < 0.8 * max_log.block_errors
    assert log_map.bit_errors < 0.8 * max_log.bit_errors
