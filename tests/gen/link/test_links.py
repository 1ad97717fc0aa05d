"""QAM, fading, HARQ and LTE's rates, through the commands and from Python."""

import csv
from pathlib import Path

import numpy as np
import pytest

import turbogen
from turbogen.sim.scaling.quantiser import nat_level, quantise

pytestmark = pytest.mark.usefixtures("model_core", "own_counts")

CORE = turbogen.resolve()


@pytest.mark.parametrize(
    ("sent", "medium"),
    [
        ("--rate 0.93", "--modulation 64qam --ebn0 11"),
        ("--rate 1/2", "--channel rayleigh --ebn0 3"),
        ("--e 51,70 --rv 0,2", "--modulation 256qam --channel rayleigh --ebn0 9"),
    ],
)
def test_ber_counts_what_encode_then_decode_give(cli, sent, medium):
    made = f"encode core --random 200 --k 40 {sent} {medium} --messages m.npy"
    level = cli.json(f"{made} -o soft.i8")["level"]
    assert cli.json(f"{made} -o soft.npy")["level"] == 1
    assert np.array_equal(
        np.fromfile("soft.i8", "i1"), quantise(np.load("soft.npy"), level).ravel()
    )
    cli.run(f"decode core soft.npy --k 40 {sent} --scale {level} -o out.npy")
    (point,) = cli.json(f"ber core --k 40 {sent} {medium} --blocks 200")["points"]
    wrong = np.load("m.npy") != np.load("out.npy")
    assert 0 < point["block_errors"] == wrong.any(axis=1).sum() < 200
    assert (point["bit_errors"], point["n"]) == (wrong.sum(), np.load("soft.npy").shape[1])


def test_floats_are_llrs_in_nats_and_eb_counts_every_transmission(cli):
    line = "encode core --random 200 --k 512 --rate 1/2 --rv 0,2"
    cli.run(f"{line} -o sent.npy")
    cli.run(f"{line} --modulation qpsk --ebn0 10 -o soft.npy")
    llrs = np.load("soft.npy") * (2.0 * np.load("sent.npy") - 1)
    # The mean is 4 Ec/N0, and the variance twice that.
    assert (llrs.mean(), llrs.var()) == pytest.approx((10, 20), rel=0.02)
    document = cli.json(f"{line} --modulation qpsk --ebn0 10 -o soft.i8")
    assert document["level"] == nat_level(CORE)


def test_naming_bpsk_and_awgn_changes_nothing(cli):
    line = "encode core --random 3 --k 40 --ebn0 1"
    cli.run(f"{line} -o plain.f32")
    cli.run(f"{line} --modulation BPSK --channel awgn -o named.f32")
    assert Path("plain.f32").read_bytes() == Path("named.f32").read_bytes()


@pytest.mark.parametrize("default", ["--channel awgn", "--modulation bpsk"])
def test_a_default_that_is_spelled_out_changes_no_transport_block(cli, default):
    line = "encode core --random 1 --tbs 16 --g 120 --qm 4 --ebn0 1"
    cli.run(f"{line} -o plain.f32")
    cli.run(f"{line} {default} -o named.f32")
    assert Path("plain.f32").read_bytes() == Path("named.f32").read_bytes()


def test_a_transport_block_takes_its_modulation_from_either_flag(cli):
    link, files = "--tbs 7000 --g 12006", set()
    for flags in ("--modulation 64qam", "--qm 6", "--qm 6 --modulation 64qam"):
        made = f"encode core --random 2 {link} {flags} --channel rayleigh --ebn0 14"
        assert cli.json(f"{made} --messages m.npy -o soft.f32")["modulation"] == "64qam"
        files.add(Path("soft.f32").read_bytes())
    cli.run(f"decode core soft.f32 {link} --qm 6 --strict -o out.npy")
    assert len(files) == 1 and np.array_equal(np.load("m.npy"), np.load("out.npy"))


@pytest.mark.parametrize("framing", ["--sync", "--randomiser on"])
def test_ccsds_frames_pass_through_the_channel(cli, model_core, framing):
    model_core("space", code="ccsds", max_k=1784)
    link = f"--k 1784 --rate 1/2 {framing}"
    medium = "--modulation 16qam --channel rayleigh --ebn0 9"
    cli.run(f"encode space --random 4 {link} {medium} --messages m.npy -o pass.f32")
    cli.run(f"decode space pass.f32 {link} -o out.npy")
    assert np.array_equal(np.load("m.npy"), np.load("out.npy"))


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--k 40 --modulation qpsk -o c.u8", "--modulation applies only with --ebn0"),
        ("--k 40 --channel awgn -o c.u8", "--channel applies only with --ebn0"),
        ("--k 40 --modulation 8psk --ebn0 1 -o c.f32", "--modulation"),
        ("--tbs 16 --g 120 --qm 2 --modulation 16qam --ebn0 1 -o c.f32", "--qm 2 must be 4"),
        ("--tbs 16 --g 120 --qm 2,4 --channel rayleigh --ebn0 1 -o c.f32", "alike in all"),
        ("--tbs 16 --g 121 --modulation qpsk --ebn0 1 -o c.f32", "must be a multiple of 2"),
    ],
)
def test_encode_refuses(cli, flags, message):
    cli.refuses(f"encode core --random 1 {flags}", message)


def test_each_link_is_a_curve_with_its_own_name_and_kept_counts(cli):
    line = "ber core --k 40 --ebn0 3 --blocks 200 --rate 3/4 --rv 0,2 --yardstick"
    cli.run(line)
    links = "--modulation bpsk --modulation 16qam --channel awgn --channel rayleigh"
    printed = cli.run(f"{line} {links} --csv r.csv --plot r.svg")
    assert "Found the counts of 400 blocks" in printed.err
    rows = list(csv.DictReader(Path("r.csv").read_text().splitlines()))
    assert list(rows[0])[-5:] == ["rate", "modulation", "channel", "e", "rv"]
    assert [row["decoder"] for row in rows] == 4 * ["core"] + 4 * ["yardstick"]
    assert {(row["n"], row["rv"]) for row in rows} == {("112", "0,2")}
    assert len({row["bit_errors"] for row in rows[:4]}) == 4
    name = "rate 3/4, rv 0,2, 16qam over rayleigh"
    assert printed.out.count(name) == 2
    assert f"yardstick, lte K=40, {name}" in Path("r.svg").read_text()


@pytest.mark.parametrize("jobs", [1, 2])
def test_python_gives_the_points_of_the_command(cli, capsys, jobs):
    flags = "--rate 0.93 --rate 1/2 --rv 0,2 --modulation qpsk --channel rayleigh --stop crc24a"
    more = "--blocks 5000 --errors 900 --seed 2 --iterations 1 --yardstick --jobs 1"
    expected = cli.json(f"ber core --k 40 --ebn0 0,8 {flags} {more}")["points"]
    points = turbogen.ber(
        *(turbogen.load_core("core"), 40, np.array([0, 8])),
        **{"rate": [0.93, "1/2"], "rv": [0, 2], "modulation": "qpsk", "channel": "rayleigh"},
        **{"stop": "crc24a", "blocks": 5000, "errors": 900, "seed": 2, "iterations": 1},
        yardstick=True,
        jobs=jobs,
    )
    assert [point._asdict() for point in points] == expected
    assert {point.blocks for point in points} == {4096, 5000}
    assert capsys.readouterr() == ("", "")


@pytest.mark.parametrize(
    "wrong",
    [
        *({"k": k} for k in (41, 40.5, [], "40")),
        *({"ebn0": level} for level in (np.nan, 101, "1", [])),
        *({name: 0} for name in ("blocks", "errors", "jobs", "bits", "until_ber")),
        {"seed": -1},
        {"modulation": "8psk"},
        {"channel": "rician"},
        {"rv": [0, 2]},
        {"stop": "crc16"},
    ],
    ids=str,
)
def test_python_refuses(wrong):
    with pytest.raises(turbogen.RequestError):
        turbogen.ber(CORE, **{"k": 40, "ebn0": 1, **wrong})
