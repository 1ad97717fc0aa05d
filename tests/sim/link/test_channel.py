import math
from itertools import product

import numpy as np
import pytest

from turbogen.sim.link.channel import Channel, awgn
from turbogen.sim.link.modulation import MODULATIONS, demap, modulate
from turbogen.sim.link.source import Source
from turbogen.sim.model.crc import crc_holds
from turbogen.spec.errors import RequestError
from turbogen.spec.words import Check

CHANNELS = [Channel(*names) for names in product(MODULATIONS, ("awgn", "rayleigh"))]


@pytest.mark.parametrize(("ebn0_db", "k", "variance"), [(0, 100, 1.5), (10, 150, 0.1)])
def test_noise_counts_k_bits_against_those_sent(ebn0_db, k, variance):
    rng = np.random.default_rng(0)
    sent = rng.integers(0, 2, (1000, 300), np.uint8)
    received = awgn(sent, ebn0_db, k, rng)
    noise = received - np.where(sent, 1, -1)
    assert received.dtype == np.float32
    assert noise.var() == pytest.approx(variance, rel=0.01)
    assert noise[sent == 0].mean() == pytest.approx(0, abs=0.01)


@pytest.mark.parametrize("channel", [Channel(), Channel("qpsk"), Channel("64qam", "rayleigh")])
def test_a_source_gives_the_same_blocks_however_they_are_drawn(channel):
    def draw(seed, batches):
        source = Source(seed, 41)
        return np.vstack([source.receive(source.messages(n), 3, channel) for n in batches])

    assert np.array_equal(draw(5, [7]), draw(5, [1, 3, 3]))
    assert not np.array_equal(draw(5, [7]), draw(6, [7]))


def test_messages_carry_the_crc_asked_for():
    messages = Source(0, 512).messages(20, Check.CRC24B)
    assert messages.shape == (20, 512)
    assert messages.mean() == pytest.approx(0.5, abs=0.02)
    assert crc_holds(messages, Check.CRC24B).all()


@pytest.mark.parametrize(
    ("label", "point", "energy"),
    [
        ("01", (1, -1), 2),
        ("0001", (1, 3), 10),
        ("1110", (-3, -1), 10),
        ("000000", (3, 3), 42),
        ("000110", (1, 5), 42),
        ("101111", (-7, 7), 42),
        ("00000000", (5, 5), 170),
        ("00000001", (5, 7), 170),
        ("11111111", (-15, -15), 170),
    ],
)
def test_symbols_are_those_of_lte(label, point, energy):
    symbol = modulate(np.array(list(label), np.uint8))
    assert symbol * math.sqrt(energy / len(label)) == pytest.approx(point)


@pytest.mark.parametrize("bits", MODULATIONS.values())
@pytest.mark.parametrize("size", [0.01, 1, 30, 1e5])
def test_llrs_are_those_of_a_sum_over_the_whole_constellation(bits, size):
    rng = np.random.default_rng(0)
    labels = np.array(list(product((0, 1), repeat=bits)), np.uint8)
    points = modulate(labels)
    gain = (size * rng.rayleigh(size=(300, 1))).astype(np.float32)
    received = gain * rng.choice(points, 300)
    received += rng.standard_normal(received.shape, np.float32)
    metrics = -((received[:, None] - gain[:, None] * points.astype(float)) ** 2).sum(axis=2) / 2
    zero, one = (
        np.column_stack([np.logaddexp.reduce(metrics[:, bit == value], axis=1) for bit in labels.T])
        for value in (0, 1)
    )
    assert demap(received, gain, bits) == pytest.approx(one - zero, rel=1e-4, abs=1e-4)


def gray_ber(channel, ebn0_db):
    """The exact bit error rate of Gray PAM with nearest-point decisions, on each axis."""
    bits = max(1, channel.symbol_bits // 2)
    size = 1 << bits
    snr = 3 * bits / (size**2 - 1) * 10 ** (ebn0_db / 10)

    def beyond(distance):
        if math.isinf(distance):
            return float(distance < 0)
        if channel.fading == "awgn":
            return math.erfc(distance * math.sqrt(snr)) / 2
        return (1 - distance * math.sqrt(snr / (1 + distance**2 * snr))) / 2

    edges = [-math.inf, *range(1, 2 * size - 1, 2), math.inf]
    return sum(
        (beyond(edges[got] - 2 * sent) - beyond(edges[got + 1] - 2 * sent))
        * (sent ^ sent >> 1 ^ got ^ got >> 1).bit_count()
        for sent, got in product(range(size), repeat=2)
    ) / (size * bits)


def through(channel, ebn0_db, shape, k):
    rng = np.random.default_rng(1)
    sent = rng.integers(0, 2, shape, np.uint8)
    return sent, channel.llrs(sent, ebn0_db, k, rng)


@pytest.mark.parametrize("channel", CHANNELS, ids=str)
def test_uncoded_bits_fail_at_the_closed_form_rate(channel):
    ebn0_db = 2 * channel.symbol_bits + (8 if channel.fading == "rayleigh" else 0)
    # At rate 1/2, a sent bit has half of Eb.
    sent, llrs = through(channel, ebn0_db + 10 * math.log10(2), (500, 1202), 601)
    assert np.mean((llrs > 0) != sent) == pytest.approx(gray_ber(channel, ebn0_db), rel=0.04)


@pytest.mark.parametrize("channel", CHANNELS, ids=str)
@pytest.mark.parametrize("length", [3, 1201])
def test_an_llr_gives_the_odds_of_its_bit(channel, length):
    sent, llrs = through(channel, channel.symbol_bits - 2, (300_000 // length, length), length)
    odds = (1 + np.tanh(llrs / 2)) / 2
    for low in (-4, -2, -1, 0, 1, 2):
        near = (low <= llrs) & (llrs < low + 2)
        assert sent[near].mean() == pytest.approx(odds[near].mean(), abs=0.01)


@pytest.mark.parametrize("channel", CHANNELS, ids=str)
def test_the_ends_of_the_range_give_certainty_and_nothing(channel):
    with np.errstate(all="raise"):
        sent, clean = through(channel, 100, (20, 1001), 1001)
        _, lost = through(channel, -100, (20, 1001), 1)
    assert np.isfinite(clean).all()
    assert np.array_equal(clean > 0, sent)
    assert np.abs(lost).max() < 1e-4


def test_a_symbol_fades_as_a_whole_and_apart_from_the_next():
    sizes = np.abs(through(Channel("qpsk", "rayleigh"), 80, (5000, 4), 4)[1])
    assert sizes[:, 0] == pytest.approx(sizes[:, 1], rel=0.05)
    assert abs(np.corrcoef(sizes[:, 1], sizes[:, 2])[0, 1]) < 0.05


@pytest.mark.parametrize(
    ("names", "flag"), [(["8psk"], "--modulation"), (["qpsk", "x"], "--channel")]
)
def test_an_unknown_name_is_refused(names, flag):
    with pytest.raises(RequestError, match=flag):
        Channel(*names)
