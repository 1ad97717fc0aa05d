"""The Verilog of the SISO alone."""

import shutil
import subprocess
from itertools import islice

import numpy as np
import pytest

import turbogen
from turbogen.tb.adapters.siso import SisoAdapter
from turbogen.tb.engine import siso_clocks_per_block
from turbogen.tb.simulators.tools import installed_verilators
from turbogen.tb.suite.runner import run_regression

LEE = {"preset": "lee"}
SMALL = [
    {"bip": 1, "window": 48, "llr_bits": 3, "ext_bits": 3, "max_k": 40, "lut_compare": True},
    {"bip": 3, "window": 5, "llr_bits": 8, "ext_bits": 8, "max_k": 61, "ram_registers": 2},
    {"bip": 4, "window": 4, "llr_bits": 5, "ext_bits": 8, "max_k": 125, "kernel": "log-map"},
]


@pytest.mark.parametrize("given", [LEE, *SMALL[1:]], ids=["lee", "bip3", "bip4"])
def test_the_regression_passes(core_with, assert_passes, simulator, given):
    outcomes = assert_passes(core_with(top="siso", **given), simulator, seed=1, effort=0.15)
    assert all(each.value >= 3 for each in outcomes)


def test_every_size_passes_with_no_unknown_output_under_icarus(core_with, assert_passes, icarus):
    outcomes = assert_passes(core_with(top="siso", **SMALL[0]), icarus, effort=0.1, all_sizes=True)
    assert outcomes[0].value == 2 * SMALL[0]["max_k"]
    assert all(each.value >= 3 for each in outcomes)


@pytest.mark.parametrize("given", SMALL[1:], ids=["bip3", "bip4"])
def test_every_size_passes_on_the_compiled_harness(harness_with, given):
    harness = harness_with(top="siso", **given)
    plan = SisoAdapter(harness.options)
    blocks = [*islice(plan.assorted(), 40), *plan.every_size()[0]]
    harness.check(blocks, gaps=0.3, back_pressure=0.5, reset_after=300)


def test_the_regression_notices_another_core(core_with, icarus, tmp_path):
    core = core_with(top="siso", **SMALL[0])
    shutil.copy(core.verilog, tmp_path)
    claimed = turbogen.Core(tmp_path, turbogen.resolve(top="siso", **{**SMALL[0], "window": 4}))
    assert "differ from the model's" in run_regression(claimed, icarus, effort=0.1)[-1].failure


@pytest.mark.parametrize("given", [LEE, *SMALL], ids=["lee", "bip1", "bip3", "bip4"])
def test_every_installed_verilator_finds_no_lint(core_with, verilator, given):
    verilog = core_with(top="siso", **given).verilog
    for program in {path.resolve() for path in installed_verilators()}:
        command = [program, "--lint-only", verilog.name]
        done = subprocess.run(command, cwd=verilog.parent, capture_output=True, text=True)
        assert done.returncode == 0 and "warning" not in done.stderr.lower(), done.stderr


def test_lees_chip_takes_about_a_step_a_clock(core_with, simulator):
    assert 1027 < siso_clocks_per_block(core_with(top="siso", **LEE), 1024) < 1.1 * 1027


def test_the_api_gets_the_models_values_from_the_verilog_at_the_largest_size(core_with, simulator):
    core = core_with(top="siso", **LEE)
    soft = np.random.default_rng(0).integers(-20, 21, (1, 6144 + 3, 2))
    model, rtl = (
        turbogen.extrinsic(core, soft, terminated=True, engine=each) for each in ("model", "rtl")
    )
    assert np.array_equal(rtl, model)
