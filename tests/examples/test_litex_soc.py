"""The LiteX example, by its commands."""

import os
import re
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import turbogen
from turbogen.spec.cores.manifest import manifest_text
from turbogen.tb.simulators.tools import installed_verilators

pytest.importorskip("litex")

ROOT = Path(__file__).resolve().parents[2]
EXAMPLE = ROOT / "examples" / "litex_soc"
PAGE = (ROOT / "docs" / "driver.md").read_text(encoding="utf-8")
PRINTED = re.search(r"(?s)```text\n(.*?)```", PAGE)[1]

COMPILER = pytest.mark.skipif(
    not shutil.which("riscv64-unknown-elf-gcc"), reason="riscv64-unknown-elf-gcc is absent"
)
VERILATOR = pytest.mark.skipif(not installed_verilators(), reason="Verilator is absent")


def run(folder, *arguments, status=0, **variables):
    command, environment = [sys.executable, EXAMPLE / "soc.py", *arguments], os.environ | variables
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == status, done.stdout + done.stderr
    return done


def verdicts(printed):
    """The clocks depend on the compiler."""
    return re.sub(r"\d+ clocks", "clocks", printed)


@COMPILER
@VERILATOR
def test_the_firmware_prints_the_manuals_verdicts(tmp_path):
    assert verdicts(run(tmp_path, "simulate", "--out", "an SoC").stdout) == verdicts(PRINTED)


def test_the_retransmission_does_not_decode_alone(tmp_path):
    traffic, options = runpy.run_path(str(EXAMPLE / "traffic.py")), turbogen.resolve()
    (tmp_path / "core.json").write_text(manifest_text(options, nat_level=2))
    block = traffic["BLOCKS"][-1]
    _, (_, llrs) = traffic["receive"](turbogen.load_core(tmp_path), block, np.random.default_rng(0))
    found = turbogen.decode_transport(options, [llrs], block.tbs, g=block.g, qm=2, rv=2, scale=0.25)
    assert not found.check_met.any()


@COMPILER
def test_what_is_missing_is_named(tmp_path):
    assert "apt install gcc-riscv64" in run(tmp_path, "simulate", status=2, PATH="").stderr
    (tmp_path / "core.json").write_text(manifest_text(turbogen.resolve()))
    assert "--rate-matching --harq" in run(tmp_path, "build", "--core", ".", status=2).stderr


@pytest.mark.exhaustive
@COMPILER
@VERILATOR
@pytest.mark.parametrize(
    "given", [{}, {"ps": 1, "llr_bytes": 1, "bits_bytes": 1, "soft_output": True}]
)
def test_other_cores_give_the_same_verdicts(tmp_path, given):
    turbogen.emit_core(turbogen.resolve("lte-uplink", name="rx", **given), tmp_path / "own")
    assert verdicts(run(tmp_path, "simulate", "--core", "own").stdout) == verdicts(PRINTED)


@pytest.mark.exhaustive
@COMPILER
def test_the_bitstream_meets_timing(tmp_path):
    assert "timing is met" in run(tmp_path, "build").stdout
    assert b"LFE5U-85F" in (tmp_path / "build/litex_soc/board/soc.bit").read_bytes()[:100]
