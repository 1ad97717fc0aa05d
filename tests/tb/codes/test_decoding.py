"""What the default core's Verilog makes of real, hard and degenerate blocks."""

from itertools import product

import numpy as np
import pytest

from tests.rate_matching import rate_match, rate_recover
from turbogen.sim.model.encoder import encode
from turbogen.sim.scaling.quantiser import core_level, quantise
from turbogen.spec.options.resolve import resolve
from turbogen.spec.words import Check, Error
from turbogen.tb.stimulus import Stimulus

DEFAULT = resolve()
LTE, IBP = DEFAULT.find_code("lte"), DEFAULT.find_code("ibp")

# The smallest size for each number of SISOs, and the largest of all.
SOME_LTE_SIZES = [*{DEFAULT.cut(k).segments: k for k in reversed(LTE.sizes)}.values(), 6144]
SOME_SIZES = [*((LTE, k) for k in SOME_LTE_SIZES), *((IBP, k) for k in IBP.sizes)]


@pytest.fixture
def make():
    return Stimulus(DEFAULT)


def packed(message):
    return np.packbits(message).tobytes()


@pytest.mark.parametrize("stop", [False, True], ids=["8 iterations", "stop on CRC"])
def test_every_reference_frame_gives_its_message(default, make, reference_entries, stop):
    frames = reference_entries("lte_frames.json")
    checks = [Check[f"CRC{f['crc']}"] if stop and f["crc"] else Check.NONE for f in frames]
    blocks = [
        make.block(LTE, frame["K"], frame["port"][0], half_iterations=16, check=check)
        for frame, check in zip(frames, checks, strict=True)
    ]
    for frame, check, result in zip(frames, checks, default.check(blocks), strict=True):
        assert result.message == packed(frame["message"]), frame["name"]
        assert result.status.check_met == (check != Check.NONE), frame["name"]


@pytest.mark.parametrize(
    ("code", "sizes"),
    [*((LTE, LTE.sizes[part::4]) for part in range(4)), (IBP, IBP.sizes)],
    ids=["lte-0", "lte-1", "lte-2", "lte-3", "ibp"],
)
def test_every_size_equals_the_model_decodable_undecodable_and_saturated(default, code, sizes):
    make = Stimulus(DEFAULT, sizes)
    blocks, messages = [], []
    for number, k in enumerate(sizes):
        check = (Check.CRC24A, Check.CRC24B)[number % 2]
        control = {"half_iterations": 11 + number % 6, "check": check}
        messages.append(make.message(k, check))
        soft = make.soft_values(code, messages[-1], ebn0_db=1.5 + 300 / k)
        blocks += [
            make.block(code, k, soft, **control),
            make.undecodable(code, k, **control),
            make.saturated(code, k, **control),
        ]
    results = default.check(blocks)
    assert [result.message for result in results[0::3]] == list(map(packed, messages))
    assert all(result.status.check_met for result in results[0::3])
    assert not any(result.status.check_met for result in results[1::3])


def test_the_sizes_are_all_there():
    assert len(LTE.sizes) == 188
    assert IBP.sizes == (256, 512, 1024, 2048, 4096)


@pytest.mark.parametrize("check", [Check.CRC24A, Check.CRC24B], ids=lambda check: check.name)
def test_a_block_with_no_information_never_passes_its_crc(default, make, check):
    sizes = [(code, k) for code in DEFAULT.codes for k in code.sizes]
    blocks = [
        make.block(code, k, np.zeros(code.length(k), np.int8), half_iterations=3, check=check)
        for code, k in sizes
    ]
    for (_, k), result in zip(sizes, default.run(blocks), strict=True):
        assert result.message == b"\xff" * (k // 8)
        status = result.status
        assert (status.half_iterations, status.error, status.check_met) == (3, Error.NONE, False)


@pytest.mark.parametrize("check", [Check.CRC24A, Check.CRC24B], ids=lambda check: check.name)
def test_a_retransmission_alone_never_passes_its_crc_with_a_wrong_message(default, make, check):
    k, blocks, messages = 6144, [], []
    for rv, e in [(2, 7680), (2, 7680), (2, 6600), (1, 7680), (3, 7680), (0, 7680)]:
        messages.append(make.message(k, check))
        sent = rate_match(encode(LTE, messages[-1][None]), k, e, rv)
        soft = quantise(rate_recover(2 * sent.astype(np.float32) - 1, k, rv), core_level(DEFAULT))
        blocks.append(make.block(LTE, k, soft[0], check=check))
    results = default.check(blocks)
    for message, result in zip(messages, results, strict=True):
        assert result.status.check_met == (result.message == packed(message))
    assert not results[0].status.check_met
    assert results[-1].status.check_met


@pytest.mark.parametrize("check", [Check.CRC24A, Check.CRC24B], ids=lambda check: check.name)
def test_the_true_all_zero_codeword_passes_its_crc(default, make, check):
    blocks = [
        make.block(code, k, make.soft_values(code, np.zeros(k, np.uint8)), check=check)
        for code, k in SOME_SIZES
    ]
    for (_, k), result in zip(SOME_SIZES, default.check(blocks), strict=True):
        assert result.message == bytes(k // 8)
        assert (result.status.half_iterations, result.status.check_met) == (1, True)


def test_a_clean_block_decodes_at_any_level(default, make):
    nominal = round(core_level(DEFAULT))
    levels = [nominal // 4, nominal // 2, nominal, 2 * nominal, 4 * nominal, 8 * nominal]
    # Sixteen times the nominal level fills the byte, whose two extremes differ.
    pairs = [*((-level, level) for level in levels), (-127, 127), (-128, 127)]
    assert 16 * nominal >= 127
    blocks, messages = [], []
    for (code, k), bytes_by_bit in product(SOME_SIZES, pairs):
        messages.append(make.message(k))
        soft = np.array(bytes_by_bit, np.int8)[encode(code, messages[-1][None])[0]]
        blocks.append(make.block(code, k, soft))
    assert [result.message for result in default.check(blocks)] == list(map(packed, messages))


def test_every_byte_value_saturates_as_in_the_model(default, make):
    every = np.arange(-128, 128).astype(np.int8)
    blocks = [
        make.block(code, k, make.rng.permutation(np.resize(every, code.length(k))))
        for code, k in SOME_SIZES
    ]
    default.check(blocks)


@pytest.mark.parametrize("encoder", [0, 1])
def test_a_block_decodable_only_thanks_to_one_tail(default, make, encoder):
    """One encoder's last three steps are erased, and all the other's parity and tail."""
    with_tail, without, messages = [], [], []
    # Three ones are left out: they are what no information at all decodes to.
    for k, last_bits in product(SOME_LTE_SIZES, range(7)):
        last = (np.arange(k), LTE.permutation(k))[encoder][-3:]
        message = make.message(k)
        message[last] = last_bits >> np.arange(3) & 1
        soft = make.soft_values(LTE, message)
        steps, tails = soft[: 3 * k].reshape(k, 3), soft[3 * k :].reshape(2, 6)
        steps[last, 0] = steps[-3:, 1 + encoder] = steps[:, 2 - encoder] = tails[1 - encoder] = 0
        with_tail.append(make.block(LTE, k, soft, half_iterations=4))
        tails[encoder] = 0
        without.append(make.block(LTE, k, soft, half_iterations=4))
        messages.append(packed(message))
    assert [result.message for result in default.check(with_tail)] == messages
    assert all(r.message != m for r, m in zip(default.check(without), messages, strict=True))
