"""The commands on a log-map core."""

from pathlib import Path

import numpy as np
import pytest


def test_the_summary_and_the_manifest_state_the_scale(cli):
    line = "--preset lee --max-k 40 --llr-bits 7"
    assert "true LLRs, 8 × ln(P(1) / P(0))" in cli.run(line).out
    document = cli.json(line)
    assert (document["units_per_nat"], document["input_level"]) == (8, None)
    assert document["nat_level"] == 8


@pytest.mark.parametrize(("flags", "n"), [("", 1548), ("--e 800", 800), ("--e 3096", 3096)])
def test_encode_writes_true_llrs_and_decode_finds_their_scale(cli, model_core, flags, n):
    model_core("lee", preset="lee")
    line = f"encode lee --k 512 {flags} --random 8 --ebn0 3.5 --messages sent.bin"
    level = cli.json(f"{line} -o soft.i8")["level"]
    cli.run(f"{line} -o soft.f32")
    assert level == pytest.approx(4 * 4 * 512 / n * 10**0.35)
    assert (
        np.abs(np.fromfile("soft.i8", "i1") - level * np.fromfile("soft.f32", "<f4")).max() < 0.51
    )
    for source in ("soft.f32", "soft.i8", "soft.i8 --scale 1"):
        cli.run(f"decode lee {source} --k 512 {flags} -o found.bin")
        assert Path("found.bin").read_bytes() == Path("sent.bin").read_bytes()


def test_refusals(cli):
    cli.refuses("--kernel log-map --pt 2", "--kernel log-map cannot go with --pt 2")
    cli.refuses("--kernel log-map --llr-bits 4", "--kernel log-map cannot go with --llr-bits 4")
    cli.refuses("--kernel log-map --acs relocated", "--acs relocated")
