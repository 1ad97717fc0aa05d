import csv
from pathlib import Path

import numpy as np
import pytest

from turbogen.gen.commands.flags.ranges import parse_numbers
from turbogen.sim.link.transmission import plan_transmission
from turbogen.sim.measure.error_rate import count_errors
from turbogen.spec.options.resolve import resolve
from turbogen.spec.words import Check

pytestmark = pytest.mark.usefixtures("model_core", "own_counts")


@pytest.mark.parametrize(
    ("text", "numbers"),
    [
        ("0:0.1:0.3", [0, 0.1, 0.2, 0.3]),
        ("-1:0.75:1", [-1, -0.25, 0.5]),
        ("1:-1:-1", [1, 0, -1]),
        ("1:3", [1, 2, 3]),
        ("-2, 0:0.5:1,1", [-2, 0, 0.5, 1]),
    ],
)
def test_ranges_are_inclusive(text, numbers):
    assert parse_numbers("--ebn0", text) == numbers


def test_every_core_size_and_level_is_measured(cli, model_core):
    model_core("narrow", llr_bits=3)
    flags = "--blocks 60 --seed 5 --iterations 2.5 --stop crc24b --e 100 --rv 3 --yardstick"
    points = cli.json(f"ber core narrow --k 40,48 --ebn0 -1:3:2 {flags}")["points"]
    decoders = {"core": resolve(), "narrow": resolve(llr_bits=3), "yardstick": None}
    assert [(p["decoder"], p["k"], p["ebn0_db"]) for p in points] == [
        (decoder, k, level) for decoder in decoders for k in (40, 48) for level in (-1, 2)
    ]
    for p in points:
        sent = plan_transmission(resolve().codes[0], p["k"], e=100, rv=3)
        keywords = {"seed": 5, "half_iterations": 5, "check": Check.CRC24B}
        count = count_errors(decoders[p["decoder"]], sent, p["ebn0_db"], 60, **keywords)
        assert (p["n"], p["fer"], p["ber"]) == (100, count.fer, count.ber)
        assert p["mean_iterations"] == count.mean_iterations


def test_agrees_with_encode_then_decode(cli):
    cli.run("encode core --random 200 --k 40 --ebn0 0 --seed 3 --messages m.npy -o soft.i8")
    cli.run("decode core soft.i8 --k 40 --scale 1 -o out.npy")
    (point,) = cli.json("ber core --k 40 --ebn0 0 --seed 3 --blocks 200")["points"]
    wrong = np.load("m.npy") != np.load("out.npy")
    assert (point["block_errors"], point["bit_errors"]) == (wrong.any(axis=1).sum(), wrong.sum())


def test_each_interleaver_gets_its_own_yardstick(cli, model_core):
    model_core("short", ibp_subblock=128)
    line = "ber core short --code ibp --k 256 --ebn0 9 --blocks 1 --iterations 1 --yardstick"
    decoders = [point["decoder"] for point in cli.json(line)["points"]]
    assert decoders == ["core", "short", "yardstick for core", "yardstick for short"]


def test_rates_and_patterns_are_compared(cli):
    rates = "--rate 1/3 --rate 1/2 --rate 11,01,10 --rate 2/3 --rate 3/4"
    line = f"ber core --code ibp --k 256 --ebn0 1.5 --blocks 100 --iterations 2 {rates}"
    points = cli.json(f"{line} --yardstick --plot r.svg")["points"]
    sent = [("1/3", 768), ("1/2", 512), ("11,01,10", 512), ("2/3", 384), ("3/4", 342)]
    assert [(p["rate"], p["n"]) for p in points] == 2 * sent
    for curves in (points[:5], points[5:]):
        whole, half, mirrored, *higher = (p["bit_errors"] for p in curves)
        assert whole < half < higher[0] < higher[1] and mirrored != half
    assert "yardstick, ibp K=256, rate 11,01,10" in Path("r.svg").read_text()


@pytest.mark.filterwarnings("error")
def test_table_csv_and_plot(cli):
    printed = cli.run("ber core --k 40 --ebn0 -40,40 --blocks 10 --csv r.csv --plot r.svg")
    lost, clean = (line.split() for line in printed.out.splitlines()[1:])
    assert lost[:8] == ["core", "lte", "40", "132", "-40", "10", "10", "1.00e+00"]
    assert clean[4:] == ["40", "10", "0", "0.00e+00", "0.00e+00", "8.00", *["0.0e+00..2.8e-01"] * 2]
    rows = csv.DictReader(Path("r.csv").read_text().splitlines())
    assert [(row["ebn0_db"], row["fer"]) for row in rows] == [("-40.0", "1.0"), ("40.0", "0.0")]
    assert "core, lte K=40" in Path("r.svg").read_text()
    cli.run("ber core --k 40 --ebn0 40 --blocks 1 --plot r.svg")
    assert "core, lte K=40 (no errors)" in Path("r.svg").read_text()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--ebn0 1:0:2", "holds no value"),
        ("--ebn0 0:3:-1", "holds no value"),
        ("--ebn0 0:1e-9:1", "more than 10000 values"),
        *((f"--ebn0 {text}", "must be a number") for text in ("x", "1,", "nan", "0:1:2:3")),
        ("--ebn0 -1000", "must be -100 to 100 dB"),
        ("--k 40.5", "whole numbers"),
        ("--code ibp", "core: K=40 is not a size of ibp"),
        ("--blocks 0", "--blocks"),
        ("--errors 0", "--errors"),
        *((f"--bits {text}", "must be a finite number") for text in ("0", "inf", "nan")),
        *((f"--until-ber {text}", "between 0 and 1") for text in ("0", "1", "nan")),
        ("--jobs 0", "--jobs"),
        ("--jobs 2 --scheduler none://", "--jobs cannot go with --scheduler"),
        ("--scheduler=", "--scheduler is empty"),
        ("--keep core/core.json", "it is not a folder"),
        ("--rate 1/3 --rate 3/2", "must be 0.01 to 1"),
        ("--seed -1", "--seed"),
        ("--stop crc16", "--stop crc16"),
        ("--csv r.csv --plot r.gif", "must end in .png, .svg or .pdf"),
        ("--csv none/r.csv", "its folder does not exist"),
        ("--csv core/core.json", "is also an input"),
    ],
)
def test_refuses(cli, flags, message):
    cli.refuses(f"ber core --k 40 --ebn0 1 {flags}", message)
