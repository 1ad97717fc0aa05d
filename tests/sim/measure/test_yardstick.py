import numpy as np

from turbogen.sim.link.source import Source
from turbogen.sim.measure.yardstick import decode_float
from turbogen.sim.model.encoder import encode
from turbogen.spec.codes.catalogue import make_code

LTE, IBP = make_code("lte"), make_code("ibp")


def test_needs_no_more_iterations_than_an_outside_decoder(reference_entries):
    for frame in reference_entries("lte_frames.json"):
        needed = frame["iterations"]["maxlog_scaled_0.75"]
        bits = decode_float(LTE, frame["K"], frame["port"], half_iterations=2 * needed)
        assert np.array_equal(bits, frame["message"]), frame["name"]


def test_one_half_iteration_finds_the_likeliest_path():
    # With all but eight bits certain, the paths of the first encoder can be counted out.
    free = [0, 1, 2, 17, 18, 37, 38, 39]
    candidates = np.zeros((256, 40), np.uint8)
    candidates[:, free] = np.arange(256)[:, None] >> np.arange(8) & 1
    soft = np.random.default_rng(0).normal(size=(50, 132))
    soft[:, 3 * np.setdiff1d(np.arange(40), free)] = -100
    soft[:, 2:120:3] = soft[:, 126:] = 0
    likeliest = candidates[(soft @ encode(LTE, candidates).T).argmax(axis=1)]
    assert np.array_equal(decode_float(LTE, 40, soft, half_iterations=1), likeliest)


def test_a_tail_biting_block_has_no_weak_ends():
    source = Source(0, 256)
    messages = source.messages(1000)
    soft = source.receive(encode(IBP, messages), 1.5)
    first_pass = (decode_float(IBP, 256, soft, half_iterations=1) != messages).mean(axis=0)
    assert first_pass[[0, 1, -2, -1]].mean() < 1.2 * first_pass.mean()
    assert (decode_float(IBP, 256, soft[:200]) != messages[:200]).any(axis=1).mean() < 0.05
