from dataclasses import replace

import numpy as np
import pytest

from turbogen.sim.model.encoder import encode
from turbogen.spec.codes.catalogue import make_code
from turbogen.spec.codes.trellis import Trellis


def shift_register(inputs, state=(0, 0, 0), tail=0):
    """3GPP's constituent encoder, a bit at a time: rows of (x, z), and the last state."""
    s1, s2, s3 = state
    sent = []
    for u in [*map(int, inputs), *[None] * tail]:
        u = s2 ^ s3 if u is None else u
        a = u ^ s2 ^ s3
        sent.append((u, a ^ s1 ^ s3))
        s1, s2, s3 = a, s1, s2
    return np.array(sent), (s1, s2, s3)


def circular(inputs):
    runs = {state: shift_register(inputs, state) for state in np.ndindex(2, 2, 2)}
    (sent,) = [sent for start, (sent, end) in runs.items() if start == end]
    return sent


def test_lte_matches_outside_encoders(reference_entries):
    for vector in reference_entries("lte_encoder.json"):
        coded = encode(make_code("lte"), vector["message"])
        assert np.array_equal(coded, vector["port"]), vector["name"]


@pytest.mark.parametrize("k", [40, 56, 64, 1024, 6144])
def test_lte_matches_a_shift_register(k):
    code = make_code("lte")
    messages = np.random.default_rng(k).integers(0, 2, (3, k), np.uint8)
    for message, coded in zip(messages, encode(code, messages), strict=True):
        first, _ = shift_register(message, tail=3)
        second, _ = shift_register(message[code.permutation(k)], tail=3)
        steps = np.hstack([first[:k], second[:k, 1:]])
        assert coded.tolist() == [*steps.flat, *first[k:].flat, *second[k:].flat]


@pytest.mark.parametrize(("subblock", "k"), [(128, 128), (128, 512), (256, 256), (256, 4096)])
def test_ibp_ends_in_the_state_that_it_starts_in(subblock, k):
    code = make_code("ibp", ibp_subblock=subblock)
    messages = np.random.default_rng(k).integers(0, 2, (6, k), np.uint8)
    for message, coded in zip(messages, encode(code, messages), strict=True):
        first, second = circular(message), circular(message[code.permutation(k)])
        assert np.array_equal(coded, np.hstack([first, second[:, 1:]]).ravel())


def test_follows_the_branches_of_another_trellis():
    trellis = Trellis(0o23, (0o33, 0o25, 0o37))
    message = np.random.default_rng(0).integers(0, 2, (1, 40), np.uint8)
    steps = encode(replace(make_code("lte"), trellis=trellis), message)[0, : 7 * 40].reshape(40, 7)
    leaving = {(b.source, b.label & 1): b for b in trellis.branches()}
    state = 0
    for bit, step in zip(message[0], steps, strict=True):
        branch = leaving[state, bit]
        assert step[:4].tolist() == [branch.label >> place & 1 for place in range(4)]
        state = branch.target


def test_tail_biting_is_refused_where_it_has_no_solution():
    with pytest.raises(ValueError, match="no solution"):
        encode(replace(make_code("lte"), tail_biting=True), np.ones((1, 56), np.uint8))


def test_umts_matches_outside_encoders(reference_entries):
    for vector in reference_entries("umts_encoder.json"):
        assert np.array_equal(encode(make_code("umts"), vector["message"]), vector["coded"])
