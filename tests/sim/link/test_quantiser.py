import numpy as np
import pytest

from turbogen.sim.link.channel import noise_variance
from turbogen.sim.link.source import Source
from turbogen.sim.link.transmission import plan_transmission
from turbogen.sim.model.decoder import decode
from turbogen.sim.model.encoder import encode
from turbogen.sim.scaling.quantiser import (
    auto_quantise,
    channel_level,
    core_level,
    quantise,
)
from turbogen.spec.options.resolve import resolve

CORE = resolve()
RATES = (1 / 6, 1 / 4, 1 / 3, 1 / 2, 0.95)


def best_level(llr_bits, rate=1 / 3):
    return core_level(resolve(llr_bits=llr_bits, ext_bits=llr_bits + 1), rate)


def received(k, e, ebn0_db, blocks):
    sent, source = plan_transmission(CORE.codes[0], k, e=e), Source(0, k)
    messages = source.messages(blocks)
    return messages, sent.recover(source.receive(sent.send(encode(sent.code, messages)), ebn0_db))


def test_rounds_and_saturates():
    values = np.array([0.2, 0.3, -0.8, 63.6, 100, -1e308, np.inf, -np.inf])
    assert quantise(values, 2).tolist() == [0, 1, -2, 127, 127, -127, 127, -127]
    assert quantise(np.array([-128, 100, 3], np.int8), 2).tolist() == [-127, 127, 6]


def test_levels_rise_with_width_and_rate_and_fit_the_width():
    levels = np.array([[best_level(b, rate) for rate in RATES] for b in range(3, 9)])
    assert (np.diff(levels, axis=0) > 0).all() and (np.diff(levels, axis=1) > 0).all()
    assert (levels[:, -1] < 2 ** np.arange(2, 8)).all()
    assert [best_level(6, rate) for rate in (0.1, 40 / 132, 1 / 3, 0.95, 2)] == [5.5, 8, 8, 16, 16]


def test_narrow_extrinsic_values_lower_the_level():
    assert core_level(resolve(llr_bits=8, ext_bits=7)) == best_level(6)
    assert core_level(resolve(llr_bits=5, ext_bits=12)) == best_level(5)


def test_a_low_limit_on_the_sum_lowers_the_level_at_low_rates():
    limited, roomy = (resolve(llr_bits=5, ext_bits=6, sum_max=most) for most in (27, 31))
    assert [core_level(limited, rate) for rate in (1 / 3, 0.95)] == [4.15, 12]
    assert core_level(roomy) == 4.5


@pytest.mark.parametrize("bits", [3, 4, 5, 8])
def test_the_lowest_limit_on_the_sum_leaves_a_signal_after_rounding(bits):
    tight = resolve(llr_bits=bits, ext_bits=bits + 1, sum_max=2 ** (bits - 1) - 1)
    assert core_level(tight) >= 1.5
    assert core_level(tight, 1 / 6) >= 0.9


@pytest.mark.parametrize(("e", "ebn0_db", "level"), [(None, 0.6, 8), (6468, 5.3, 16)])
def test_finds_the_best_level(e, ebn0_db, level):
    _, values = received(6144, e, ebn0_db, 4)
    soft, unsaturated = auto_quantise(values, CORE, 6144), np.abs(values) < 2
    for row, found, keep in zip(values, soft, unsaturated, strict=True):
        assert np.polyfit(row[keep], found[keep], 1)[0] == pytest.approx(level, rel=0.04)


@pytest.mark.parametrize(
    ("preset", "k", "rate", "ebn0_db"),
    [("ccsds", 8920, "1/6", 0.1), ("ccsds", 8920, "1/4", 0.3), ("3gpp2", 6138, "1/5", 0.3)],
)
@pytest.mark.parametrize("kernel", ["max-log", "log-map"])
def test_finds_the_level_of_a_low_rate(preset, k, rate, ebn0_db, kernel):
    core, source = resolve(preset, kernel=kernel), Source(0, k)
    sent = plan_transmission(core.codes[0], k, rate=rate)
    values = sent.recover(source.receive(sent.send(encode(sent.code, source.messages(4))), ebn0_db))
    level = channel_level(core, noise_variance(ebn0_db, k, sent.length), sent.rate)
    found = np.polyfit(values.ravel(), auto_quantise(values, core, k).ravel(), 1)[0]
    assert found == pytest.approx(level, rel=0.04 if kernel == "max-log" else 0.15)


def test_at_rate_one_sixth_the_level_of_one_third_loses_blocks():
    core, source = resolve("ccsds", llr_bits=4, ext_bits=5), Source(0, 1784)
    code, messages = core.codes[0], source.messages(128)
    values = source.receive(encode(code, messages), 0.2)
    own, other = (
        (decode(core, code, 1784, quantise(values, level)).bits != messages).any(axis=1).sum()
        for level in (core_level(core, 1 / 6), core_level(core, 1 / 3))
    )
    assert 1.5 * own < other


def test_each_block_may_have_its_own_unit():
    values = received(512, None, 1, 4)[1].astype(float)
    units = 2.0 ** np.array([[-1000], [-10], [12], [1000]])
    assert np.array_equal(
        auto_quantise(values * units, CORE, 512), auto_quantise(values, CORE, 512)
    )


def test_huge_values_saturate_and_mislead_nothing():
    _, values = received(512, 600, 5, 1)
    clean = auto_quantise(values, CORE, 512)
    places = np.flatnonzero(values)[:6]
    values[0, places] = [3e38, -3e38, 1e9, -1e4, np.inf, -np.inf]
    soft = auto_quantise(values, CORE, 512)
    assert soft[0, places].tolist() == [127, -127, 127, -127, 127, -127]
    assert np.abs(np.delete(soft.astype(int) - clean, places)).max() <= 1


def test_blocks_with_nothing_to_measure():
    values = np.repeat([[0.0], [-np.inf]], 132, axis=1)
    assert auto_quantise(values, CORE, 40).tolist() == [[0] * 132, [-127] * 132]


@pytest.mark.parametrize(
    ("k", "e", "ebn0_db", "blocks"),
    [
        (1024, None, 0.5, 512),
        (1024, 1078, 4.9, 512),
        pytest.param(6144, None, 0.5, 1024, marks=pytest.mark.exhaustive),
        pytest.param(6144, 6468, 5.2, 1024, marks=pytest.mark.exhaustive),
    ],
)
def test_loses_under_three_hundredths_of_a_db(k, e, ebn0_db, blocks):
    def failures(messages, soft):
        return (decode(CORE, CORE.codes[0], k, soft).bits != messages).any(axis=1).sum()

    messages, values = received(k, e, ebn0_db, blocks)
    _, noisier = received(k, e, ebn0_db - 0.03, blocks)
    fixed = failures(messages, quantise(noisier, best_level(6, k / (e or 3 * k))))
    assert 0 < failures(messages, auto_quantise(values, CORE, k)) <= fixed < blocks
