"""The model of the code conv, against outside data and against what is likeliest."""

import math
from itertools import product

import numpy as np
import pytest

import turbogen
from turbogen.sim.link.source import Source
from turbogen.sim.link.transmission import plan_transmission
from turbogen.sim.measure.error_rate import count_errors
from turbogen.sim.measure.yardstick import decode_float
from turbogen.sim.model.decoder import decode
from turbogen.sim.model.encoder import encode
from turbogen.spec.codes.conv import ViterbiWidths
from turbogen.spec.options.resolve import resolve

PLAIN = resolve(code="conv")
RATES = pytest.mark.parametrize("code", PLAIN.conv_codes, ids=lambda code: code.label)


def rate_of(entry):
    system, rate = entry["code"].split("_")
    return "1/2-umts" if (system, rate) == ("umts", "1/2") else rate


def test_the_encoder_matches_every_reference_vector(reference_entries):
    vectors = reference_entries("conv_k9.json")
    assert {rate_of(vector) for vector in vectors} == {"1/2", "1/2-umts", "1/3", "1/4", "1/6"}
    for vector in vectors:
        message = vector["message"]
        found = turbogen.encode(PLAIN, message, message.size, rate=rate_of(vector))
        assert np.array_equal(found, vector["coded"]), vector["code"]


def test_every_reference_frame_gives_its_message(reference_entries):
    for frame in reference_entries("conv_k9.json", "frames"):
        found = turbogen.decode(PLAIN, frame["soft"], frame["message"].size, rate=rate_of(frame))
        assert np.array_equal(found.bits, frame["message"]), frame["code"]
        assert not found.half_iterations.any() and not found.check_met.any()


@RATES
def test_noise_decodes_to_the_likeliest_of_all_codewords(code):
    k = 10
    signs = 2.0 * encode(code, np.array(list(product((0, 1), repeat=k)), np.uint8)) - 1
    soft = np.random.default_rng(1).integers(-31, 32, (50, code.length(k))).astype(np.int8)
    for bits in (decode(PLAIN, code, k, soft).bits, decode_float(code, k, soft.astype(float))):
        fits = (soft * (2.0 * encode(code, bits) - 1)).sum(axis=1)
        assert np.array_equal(fits, (soft @ signs.T).max(axis=1))


def test_the_three_pointers_lose_next_to_nothing():
    code, k, source = PLAIN.conv_codes[0], 2000, Source(0, 2000)
    messages = source.messages(24)
    soft = np.rint(8 * source.receive(encode(code, messages), 1.5)).clip(-31, 31)
    ours = np.count_nonzero(decode(PLAIN, code, k, soft.astype(np.int8)).bits != messages)
    best = np.count_nonzero(decode_float(code, k, soft) != messages)
    assert best > 200 and ours < 1.1 * best


@RATES
def test_no_information_decides_ones(code):
    assert decode(PLAIN, code, 500, np.zeros((1, code.length(500)), np.int8)).bits.all()


def test_a_metric_has_six_bits_more_than_a_soft_value():
    assert [ViterbiWidths(bits).metric_bits - bits for bits in range(3, 9)] == [6] * 6


@pytest.mark.parametrize("rate", ["1/2", "1/3", "1/4", "1/6"])
@pytest.mark.parametrize("blocks", [2500, pytest.param(30_000, marks=pytest.mark.exhaustive)])
def test_error_rates_are_within_0_15_db_of_the_reference(reference_entries, rate, blocks):
    rows = reference_entries("curves.csv")
    rows = [row for row in rows if (row["code"], row["rate"]) == ("conv_k9", rate)]
    core, levels = resolve("3gpp2"), [float(row["ebn0_db"]) for row in rows]
    sent = plan_transmission(core.find_code("conv"), 184, rate=rate)
    theirs = np.log([float(row["fer"]) for row in rows])
    ours = [math.log(count_errors(core, sent, level, blocks).fer) for level in levels]
    # Each reference point has only 100 to 200 errors, so the curves are compared as wholes.
    slope = np.polyfit(levels, theirs, 1)[0]
    assert len(rows) == 3 and abs(np.mean(ours - theirs) / slope) < 0.15
