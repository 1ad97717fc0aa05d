"""Transport blocks through the Verilog, on cores that the other system tests build too."""

import runpy
import sys
from pathlib import Path

import numpy as np

import turbogen

EXAMPLE = str(Path(__file__).resolve().parents[3] / "examples" / "lte_link.py")


def test_the_example_delivers_every_block_with_retransmissions(
    small_core, verilator, monkeypatch, capsys
):
    monkeypatch.setattr(sys, "argv", [EXAMPLE, "--core", str(small_core.folder)])
    runpy.run_path(EXAMPLE, run_name="__main__")
    first, second, total = capsys.readouterr().out.splitlines()
    at_once = int(first.split()[4])
    assert 0 < at_once < 20
    assert second == f"transmission 2, rv 2: {20 - at_once} of {20 - at_once} meet their CRC"
    assert total == "20 of 20 transport blocks arrived intact"


def test_code_blocks_of_two_sizes_with_fillers_are_as_the_model_says(core_with, verilator):
    core, link, rng = core_with(), {"tbs": 6121, "g": 12000, "qm": 2}, np.random.default_rng(0)
    signal = 2.0 * turbogen.encode_transport(core, rng.integers(0, 2, (2, 6121)), **link) - 1
    soft = rng.normal(signal, [[0.7], [1.2]])
    model, rtl = (turbogen.decode_transport(core, soft, engine=e, **link) for e in ("model", "rtl"))
    assert rtl.crc_met.tolist() == [True, False]
    np.testing.assert_equal(vars(rtl), vars(model))
