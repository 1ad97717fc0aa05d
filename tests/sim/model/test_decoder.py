import tracemalloc

import numpy as np
import pytest

from tests.rate_matching import rate_match, rate_recover
from turbogen.sim.link.source import Source
from turbogen.sim.model import decoder
from turbogen.sim.model.crc import crc_holds
from turbogen.sim.model.decoder import batch_blocks, decode
from turbogen.sim.model.encoder import encode
from turbogen.sim.scaling.quantiser import auto_quantise, quantise
from turbogen.spec.errors import RequestError
from turbogen.spec.options.resolve import resolve
from turbogen.spec.widths import Widths
from turbogen.spec.words import Check

CORE = resolve()
LTE, IBP = CORE.codes


def noisy(code, k, ebn0_db, blocks, check=Check.NONE):
    source = Source(1, k)
    messages = source.messages(blocks, check)
    return messages, quantise(source.receive(encode(code, messages), ebn0_db), 8)


def rows(decoded):
    return np.column_stack([decoded.bits, decoded.half_iterations, decoded.check_met])


def test_decodes_every_outside_frame(reference_entries):
    for frame in reference_entries("lte_frames.json"):
        k, check = frame["K"], Check[f"CRC{frame['crc']}"] if frame["crc"] else Check.NONE
        soft = auto_quantise(frame["port"].astype(float), CORE, k)
        decoded = decode(CORE, LTE, k, soft, check=check)
        assert np.array_equal(decoded.bits, frame["message"]), frame["name"]
        assert decoded.check_met[0] == bool(frame["crc"])


def naive_posterior(systematic, parity, tail, start):
    """Max-log-MAP over a whole block and its tail, straight from the encoder's equations."""
    branches = [
        (4 * s1 + 2 * s2 + s3, 4 * a + 2 * s1 + s2, a ^ s2 ^ s3, a ^ s1 ^ s3)
        for a, s1, s2, s3 in np.ndindex(2, 2, 2, 2)
    ]
    steps = [*zip(systematic, parity, strict=True), *zip(tail[::2], tail[1::2], strict=True)]
    alphas, beta, posterior = [start], [0] + [-np.inf] * 7, []
    for x, z in steps:
        paths = [(t, alphas[-1][s] + u * x + p * z) for s, t, u, p in branches]
        alphas.append([max(m for t, m in paths if t == state) for state in range(8)])
    for (x, z), alpha in zip(steps[::-1], alphas[-2::-1], strict=True):
        paths = [(s, u, u * x + p * z + beta[t]) for s, t, u, p in branches]
        zero, one = (max(alpha[s] + m for s, u, m in paths if u == bit) for bit in (0, 1))
        posterior.append(one - zero)
        beta = [max(m for s, _, m in paths if s == state) for state in range(8)]
    return np.array(posterior[::-1][: len(systematic)])


def naive_decisions(options, k, soft, halves):
    widths = Widths.of(options)
    values = soft.astype(int).clip(-widths.llr_max, widths.llr_max)
    steps, tails = values[: 3 * k].reshape(k, 3), values[3 * k :].reshape(2, 6)
    extrinsic, bits = np.zeros(k), np.zeros(k, np.uint8)
    for half in range(halves):
        turn = half % 2
        order = LTE.permutation(k) if turn else np.arange(k)
        most = options.sum_max or np.inf
        systematic = (steps[:, 0] + extrinsic)[order].clip(-most, most)
        posterior = naive_posterior(systematic, steps[:, 1 + turn], tails[turn], widths.known_start)
        share = (5 + min(half // 5, 2)) / 8 if options.ext_ramp else 0.75
        scaled = share * (posterior - systematic)
        extrinsic[order] = np.sign(scaled) * np.ceil(np.abs(scaled) - 0.5).clip(0, widths.ext_max)
        bits[order] = posterior >= 0
    return bits


@pytest.mark.parametrize("boundary", ["both", "nii", "warmup"])
@pytest.mark.parametrize(
    "given",
    [
        {"llr_bits": 3, "ext_bits": 4},
        {"llr_bits": 6, "ext_bits": 7},
        {"llr_bits": 8, "ext_bits": 12},
        {"llr_bits": 5, "ext_bits": 6, "sum_max": 17, "ext_ramp": True},
    ],
    ids=str,
)
def test_one_window_is_plain_max_log(boundary, given):
    options = resolve(ps=1, window=64, boundary=boundary, **given)
    # Undecodable blocks show every difference; those of full range also saturate.
    junk = np.random.default_rng(0).integers(-128, 128, (2, 180), np.int8)
    soft = np.vstack([noisy(LTE, 56, -3, 2)[1], junk])
    for halves in (1, 2, 7, 12):
        expected = [naive_decisions(options, 56, row, halves) for row in soft]
        assert np.array_equal(decode(options, LTE, 56, soft, half_iterations=halves).bits, expected)


@pytest.mark.parametrize(
    "given",
    [
        {},
        {"boundary": "nii"},
        {"boundary": "warmup"},
        {"bip": 3},
        {"ps": 64, "pt": 1, "window": 12},
    ],
)
@pytest.mark.parametrize(("code", "k"), [(LTE, 1056), (IBP, 1024)])
def test_every_cut_decodes_noisy_blocks(given, code, k):
    messages, soft = noisy(code, k, 2, 16)
    assert np.array_equal(decode(resolve(**given), code, k, soft).bits, messages)


@pytest.mark.parametrize("check", [Check.CRC24A, Check.CRC24B, Check.STABLE])
def test_stops_at_the_first_half_iteration_that_meets_the_check(check):
    _, soft = noisy(LTE, 128, 0.8, 60, check)
    runs = [
        decode(resolve(soft_output=True), LTE, 128, soft, half_iterations=n) for n in range(1, 10)
    ]
    history = np.array([run.bits for run in runs])
    if check == Check.STABLE:
        least = np.array([np.abs(run.soft).min(axis=1) for run in runs])
        same = np.vstack([np.zeros((3, 60), bool), (history[1:] == history[:-1]).all(axis=2)])
        met = same[2:] & ((least >= 32) | (same[1:-1] & same[:-2] & (least >= 8)))
    else:
        met = np.array([crc_holds(bits, check) for bits in history])
    first = np.where(met.any(axis=0), met.argmax(axis=0), 8)
    assert len(set(first)) > 4 and not met.any(axis=0).all()

    stopped = decode(CORE, LTE, 128, soft, half_iterations=9, check=check)
    assert np.array_equal(stopped.half_iterations, first + 1)
    assert np.array_equal(stopped.check_met, met.any(axis=0))
    assert np.array_equal(stopped.bits, history[first, np.arange(60)])

    whole = decode(CORE, LTE, 128, soft, half_iterations=9, check=check, run_all=True)
    assert np.array_equal(rows(whole), np.column_stack([history[-1], [9] * 60, met[-1]]))


def test_without_a_check_all_is_run_and_nothing_is_met():
    decoded = decode(CORE, LTE, 40, noisy(LTE, 40, 9, 2)[1], half_iterations=5)
    assert rows(decoded)[:, -2:].tolist() == [[5, 0], [5, 0]]


@pytest.mark.parametrize("code", [LTE, IBP])
def test_a_block_depends_on_neither_its_batch_nor_its_neighbours(code, monkeypatch):
    def run(soft):
        return rows(decode(CORE, code, 256, soft, check=Check.CRC24A))

    _, soft = noisy(code, 256, 0.3, 12, Check.CRC24A)
    together = run(soft)
    assert set(together[:, -1]) == {0, 1}
    assert np.array_equal(run(soft[::-1])[::-1], together)
    for size in (1, 5):
        monkeypatch.setattr(decoder, "batch_blocks", lambda options, k, size=size: size)
        assert np.array_equal(run(soft), together)


def test_no_information_never_passes_for_the_zero_message():
    message = Source(0, 6144).messages(1, Check.CRC24A)
    parity_only = rate_recover(16.0 * rate_match(encode(LTE, message), 6144, 7680, 2) - 8, 6144, 2)
    soft = np.vstack([np.zeros(18444), parity_only, np.full(18444, -8)]).astype(np.int8)
    decoded = decode(CORE, LTE, 6144, soft, check=Check.CRC24A)
    assert decoded.check_met.tolist() == [False, False, True]
    assert decoded.bits[0].all() and not decoded.bits[2].any()


@pytest.mark.parametrize("code", [LTE, IBP])
@pytest.mark.parametrize(("zero", "one"), [(-2, 2), (-32, 32), (-128, 127)])
def test_a_clean_block_decodes_at_any_level(code, zero, one):
    messages = Source(0, 512).messages(2)
    soft = np.where(encode(code, messages), one, zero).astype(np.int8)
    assert np.array_equal(decode(CORE, code, 512, soft).bits, messages)


@pytest.mark.parametrize("turn", [0, 1])
def test_each_tail_is_used(turn):
    messages = Source(0, 512).messages(16)
    soft = np.where(encode(LTE, messages), 8, -8).astype(np.int8)
    steps, tails = np.arange(1536).reshape(512, 3), np.arange(1536, 1548).reshape(2, 6)
    last_bits = (LTE.permutation(512) if turn else np.arange(512))[-3:]
    # Only this encoder's tail still knows its last three inputs.
    for erased in (steps[last_bits, 0], steps[-3:, 1 + turn], steps[:, 2 - turn], tails[1 - turn]):
        soft[:, erased] = 0
    assert np.array_equal(decode(CORE, LTE, 512, soft).bits, messages)
    soft[:, tails[turn]] = 0
    assert not np.array_equal(decode(CORE, LTE, 512, soft).bits, messages)


def test_working_memory_does_not_grow_with_the_blocks():
    def working_memory(batches):
        soft = np.ones((batches * batch_blocks(CORE, 512), 1548), np.int8)
        tracemalloc.start()
        decoded = decode(CORE, LTE, 512, soft, half_iterations=2)
        _, peak = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return peak - decoded.bits.nbytes

    assert working_memory(12) < 1.1 * working_memory(2)


@pytest.mark.parametrize(
    ("k", "shape", "halves", "message"),
    [
        (41, (1, 135), 16, "nearest are 40 and 48"),
        (40, (1, 120), 16, "needs rows of 132"),
        (40, (132,), 16, "needs rows of 132"),
        (40, (1, 132), 0, "1 to 255"),
        (40, (1, 132), 256, "1 to 255"),
    ],
)
def test_refuses(k, shape, halves, message):
    with pytest.raises(RequestError, match=message):
        decode(CORE, LTE, k, np.zeros(shape, np.int8), half_iterations=halves)
