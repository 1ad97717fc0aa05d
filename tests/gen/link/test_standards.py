"""cdma2000, CCSDS and UMTS against outside data, and their rates and checks in the commands."""

import binascii
import zlib
from itertools import combinations

import numpy as np
import pytest

import turbogen
from turbogen.sim.link.transmission import plan_transmission
from turbogen.sim.measure.yardstick import decode_float
from turbogen.spec.codes import ccsds, cdma2000
from turbogen.spec.codes.catalogue import make_code

CORES = {
    "cdma2000": {"preset": "3gpp2"},
    "ccsds": {"preset": "ccsds"},
    "umts": {"preset": "wang", "code": "umts"},
}
CDMA2000 = make_code("cdma2000")
RATE_SETS = [rates for n in range(1, 5) for rates in combinations(ccsds.RATES, n)]


@pytest.mark.parametrize("name", ["cdma2000", "ccsds"])
def test_interleavers_match(reference_entries, name):
    rows, code = reference_entries(f"{name}_interleaver_crc32.csv"), make_code(name)
    assert set(code.sizes) <= {int(row["K"]) for row in rows}
    for row in rows:
        found = code.interleaver.permutation(int(row["K"]))
        assert " ".join(map(str, found[:8])) == row["first8"]
        assert f"{zlib.crc32(found.astype('<u2').tobytes()):08x}" == row["crc32"], row["K"]


def test_the_factors_of_cdma2000_match(reference_entries):
    rows = reference_entries("cdma2000_interleaver_lut.csv")
    columns = {int(n[1:]): tuple(int(row[n]) for row in rows) for n in rows[0] if n != "index"}
    assert columns == cdma2000.FACTORS


def test_the_encoder_of_cdma2000_matches_with_both_tails(reference_entries):
    core, variants = turbogen.resolve(**CORES["cdma2000"]), 0
    for vector in reference_entries("cdma2000_encoder.json"):
        message, k, coded = vector["message"], vector["K"], vector["coded"]
        assert np.array_equal(turbogen.encode(core, message, k, rate=vector["rate"]), coded)
        if "tail_xxx_variant" in vector:
            other = np.hstack([coded[:, :-30], vector["tail_xxx_variant"]])
            assert np.array_equal(turbogen.encode(core, message, k, rate="1/5-xxx"), other)
            variants += 1
    assert variants


def test_the_encoder_of_ccsds_matches_whatever_the_rates_of_the_core(reference_entries):
    vectors = reference_entries("ccsds_encoder.json")
    for rates in RATE_SETS:
        core = turbogen.resolve(preset="ccsds", rates=rates)
        for vector in (each for each in vectors if each["rate"] in rates):
            found = turbogen.encode(core, vector["message"], vector["K"], rate=vector["rate"])
            assert np.array_equal(found, vector["coded"]), (rates, vector["rate"])


@pytest.mark.parametrize("name", CORES)
def test_outside_frames_decode(cli, model_core, reference_entries, name):
    model_core(name, **CORES[name])
    for frame in reference_entries(f"{name}_frames.json"):
        frame["soft"].tofile("soft.i8")
        rate = f"--rate {frame['rate']}" if "rate" in frame else ""
        printed = cli.run(f"decode {name} soft.i8 --k {frame['K']} {rate} -o bits.npy")
        assert np.array_equal(np.load("bits.npy"), frame["message"]), frame["name"]
        assert not printed.err


@pytest.mark.parametrize("name", CORES)
def test_the_yardstick_needs_no_more_iterations_than_an_outside_decoder(reference_entries, name):
    code = make_code(name)
    for frame in (each for each in reference_entries(f"{name}_frames.json") if each["K"] < 2000):
        soft = plan_transmission(code, frame["K"], rate=frame.get("rate")).recover(frame["soft"])
        halves = 2 * frame["iterations"]["maxlog_scaled_0.75"]
        found = decode_float(code, frame["K"], soft, half_iterations=halves)
        assert np.array_equal(found, frame["message"]), frame["name"]


@pytest.mark.parametrize(
    ("rate", "counts"),
    [
        ("1/2", [1, 1, 0]),
        ("1/3", [2, 1, 0]),
        ("0.25", [2, 1, 1]),
        ("1/5", [2, 1, 2]),
        ("1/5-xxx", [3, 1, 1]),
    ],
)
def test_the_repeats_in_a_tail_are_summed(rate, counts):
    sent = plan_transmission(CDMA2000, 122, rate=rate)
    assert sent.length == 128 * sum(counts)
    assert sent.recover(np.ones((2, sent.length)))[:, -18:].tolist() == [counts * 6] * 2


def test_opposite_infinities_in_a_tail_cancel():
    sent = plan_transmission(CDMA2000, 122, rate="1/3")
    values = np.zeros((1, sent.length))
    values[0, -3:] = np.inf, -np.inf, 5
    assert sent.recover(values)[0, -3:].tolist() == [0, 5, 0]


@pytest.mark.parametrize("rate", ccsds.RATES)
def test_a_core_for_one_rate_takes_the_transmitted_order(rate):
    sent = plan_transmission(make_code("ccsds", rates=[rate]), 1784, rate=rate)
    assert sent.order.tolist() == list(range(1788 * int(rate[-1])))


def custom(k, termination, polynomials="13,17"):
    table = tuple(np.random.default_rng(k).permutation(k).tolist())
    given = {"interleaver": table, "termination": termination, "polynomials": polynomials}
    return {"code": "custom", "ps": 1, "pt": 1, **given}


@pytest.mark.parametrize(
    ("given", "k", "rate", "crc", "n"),
    [
        *((CORES["cdma2000"], 378, f"1/{n}", "24a", 384 * n) for n in (2, 3, 4, 5)),
        (CORES["cdma2000"], 378, "1/5-xxx", "24b", 1920),
        *((CORES["ccsds"], 1784, f"1/{n}", "16", 1788 * n) for n in (2, 3, 4, 6)),
        ({"preset": "ccsds", "rates": ("1/2",)}, 1784, "1/2", "16", 3576),
        ({"preset": "ccsds", "rates": ("1/2", "1/4")}, 1784, "1/4", "16", 7152),
        ({"preset": "ccsds", "kernel": "log-map"}, 1784, "1/6", "16", 10728),
        (CORES["umts"], 333, "1/3", "24a", 1011),
        (custom(301, "tail", "23,33"), 301, "2/3", "24a", 452 + 16),
        (custom(301, "tail", "7,5"), 301, "11,10,01", "24b", 602 + 8),
        (custom(299, "tail-biting"), 299, "1/2", "24a", 598),
    ],
)
def test_there_and_back(cli, model_core, given, k, rate, crc, n):
    model_core("own", **given)
    link = f"--k {k} --rate {rate}"
    made = f"encode own --random 3 {link} --crc {crc} --messages sent.bin --ebn0 4.5 -o soft.i8"
    assert cli.json(made)["n"] == n
    cli.run(f"decode own soft.i8 {link} --stop crc{crc} --strict -o found.bin")
    assert np.array_equal(np.fromfile("found.bin", "u1"), np.fromfile("sent.bin", "u1"))
    cli.refuses(f"decode own soft.i8 {link} --positive-is 0 -o x.bin", "only with --positive-is 1")


def test_crc_16_is_that_of_a_transfer_frame(cli, model_core):
    model_core("space", preset="ccsds", rates=("1/2",))
    payload = bytes(range(221))
    np.frombuffer(payload, "u1").tofile("payload.bin")
    cli.run("encode space payload.bin --k 1784 --crc 16 -o coded.u8")
    systematic = np.packbits(np.fromfile("coded.u8", "u1")[: 2 * 1784 : 2]).tobytes()
    assert systematic == payload + binascii.crc_hqx(payload, 0xFFFF).to_bytes(2)


def test_ber_compares_rates_with_the_yardstick(cli, model_core, own_counts):
    model_core("phone", **CORES["cdma2000"])
    line = "ber phone --k 122 --rate 1/2 --rate 1/5 --ebn0 1.5 --blocks 400 --yardstick"
    points = cli.json(line)["points"]
    assert [point["n"] for point in points] == [256, 640] * 2
    half, fifth, float_half, float_fifth = (point["block_errors"] for point in points)
    assert half > 2 * fifth > 0
    assert abs(half - float_half) < 20 and abs(fifth - float_fifth) < 10


def test_what_a_code_does_not_have_is_refused(cli, model_core):
    model_core("phone", **CORES["cdma2000"])
    model_core("space", preset="ccsds", rates=("1/3", "1/4"))
    np.zeros(628, "i1").tofile("soft.i8")
    for command in (
        "encode {} --random 1 -o x.bin",
        "decode {} soft.i8 -o x.bin",
        "ber {} --ebn0 1",
    ):
        phone, space = command.format("phone") + " --k 122", command.format("space") + " --k 1784"
        cli.refuses(f"{phone} --rate 1/6", "must be 1/2, 1/3, 1/4, 1/5 or 1/5-xxx for cdma2000")
        cli.refuses(f"{space} --rate 1/2", "--rate 1/2 is not among this core's --rates 1/3,1/4")
        cli.refuses(f"{space} --rate 11,10,01", "must be 1/2, 1/3, 1/4 or 1/6 for ccsds")
        check = "--crc 16" if command.startswith("encode") else "--stop crc16"
        cli.refuses(f"{phone} {check}", f"{check} is the CRC of ccsds")
