"""The Verilog as a stand-in for the model's decoder."""

import sys

import numpy as np
import pytest

from turbogen.sim.model.decoder import decode
from turbogen.spec.words import Check
from turbogen.tb.engine import RtlDecoder
from turbogen.tb.simulators import tools
from turbogen.tb.simulators.tools import MissingToolError
from turbogen.tb.stimulus import Stimulus


def assert_equals_the_model(core):
    make, decoder = Stimulus(core.options), RtlDecoder(core)
    for code in core.options.codes:
        k, settings = code.sizes[0], {"half_iterations": 5, "check": Check.CRC24B}
        soft = np.stack(
            [make.soft_values(code, make.message(k, Check.CRC24B), db) for db in (-4, 3, 20)]
        )
        ours = decoder.decode(code, k, soft, **settings)
        models = decode(core.options, code, k, soft, **settings)
        assert set(models.check_met) == {False, True}
        for name, value in vars(models).items():
            np.testing.assert_array_equal(getattr(ours, name), value, strict=True)


def test_the_harness_needs_no_cocotb(small_core, verilator, monkeypatch):
    for package in ("cocotb", "cocotb_tools", "cocotbext"):
        monkeypatch.setitem(sys.modules, package, None)
    assert_equals_the_model(small_core)


def test_without_verilator_it_runs_on_icarus(small_core, icarus, monkeypatch):
    monkeypatch.setattr(tools, "installed_verilators", dict)
    assert_equals_the_model(small_core)


def test_with_no_simulator_it_says_what_to_install(small_core, monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setattr(tools, "CHECKOUT_TOOLS", tmp_path)
    with pytest.raises(MissingToolError, match=r"apt install verilator g\+\+.*iverilog"):
        RtlDecoder(small_core)
