import numpy as np
import pytest

from sim.channel import awgn
from sim.crc import crc_holds
from sim.source import Source
from spec.words import Check


@pytest.mark.parametrize(("ebn0_db", "k", "variance"), [(0, 100, 1.5), (10, 150, 0.1)])
def test_noise_counts_k_bits_against_those_sent(ebn0_db, k, variance):
    rng = np.random.default_rng(0)
    sent = rng.integers(0, 2, (1000, 300), np.uint8)
    received = awgn(sent, ebn0_db, k, rng)
    noise = received - np.where(sent, 1, -1)
    assert received.dtype == np.float32
    assert noise.var() == pytest.approx(variance, rel=0.01)
    assert noise[sent == 0].mean() == pytest.approx(0, abs=0.01)


def test_a_source_gives_the_same_blocks_however_they_are_drawn():
    def draw(seed, batches):
        source = Source(seed, 41)
        return np.vstack([source.receive(source.messages(blocks), 3) for blocks in batches])

    assert np.array_equal(draw(5, [7]), draw(5, [1, 3, 3]))
    assert not np.array_equal(draw(5, [7]), draw(6, [7]))


def test_messages_carry_the_crc_asked_for():
    messages = Source(0, 512).messages(20, Check.CRC24B)
    assert messages.shape == (20, 512)
    assert messages.mean() == pytest.approx(0.5, abs=0.02)
    assert crc_holds(messages, Check.CRC24B).all()
