"""The verify command, as a user runs it."""

import json
import os
import re
import shutil
import subprocess
import sys

import pytest

from turbogen.gen.cli import main
from turbogen.spec.cores.manifest import load_core
from turbogen.tb.simulators import tools
from turbogen.tb.suite.scenarios import scenarios


@pytest.fixture
def tiny_core(core_with):
    return core_with(code="lte", ps=1, pt=1, window=8, max_k=64, llr_bytes=16, name="Vtop")


def verify(capsys, *arguments):
    status = main(["verify", *map(str, arguments)])
    return status, *capsys.readouterr()


def test_it_passes_on_icarus_from_a_folder_with_its_own_packages(tiny_core, icarus, tmp_path):
    for package in ("hdl", "sim", "tb"):
        (tmp_path / package).mkdir()
        (tmp_path / package / "__init__.py").write_text("raise SystemExit('not turbogen')")
    folder = shutil.copytree(tiny_core.folder, tmp_path / "my core; $(true)")
    before = sorted(tmp_path.rglob("*"))
    command = [sys.executable, "-m", "gen", "verify", folder.name, "--sim", "icarus", "--json"]
    environment = {k: v for k, v in os.environ.items() if not k.startswith("PYTEST")}
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)

    assert done.returncode == 0, done.stderr
    document = json.loads(done.stdout)
    assert (document["passed"], document["simulator"]) == (True, "icarus")
    assert [test["name"] for test in document["tests"] if test["passed"]] == scenarios(
        tiny_core.options
    )
    assert document["blocks"] == sum(test["blocks"] for test in document["tests"]) > 100
    assert sorted(tmp_path.rglob("*")) == before


def test_it_prints_every_test_on_the_best_simulator(tiny_core, simulator, capsys):
    status, out, err = verify(capsys, tiny_core.folder, "--seed", 5, "--all-sizes")
    assert status == 0, err
    assert f"on {simulator.name}" in err
    assert re.findall(r"(?m)^(\w+) +\d+ +passed$", out) == scenarios(tiny_core.options)
    assert re.search(r"sizes_and_codes +4 ", out)  # K = 40, 48, 56 and 64


@pytest.mark.parametrize("sim", ["best", "icarus"])
def test_a_recursion_without_its_carries_is_a_named_mismatch(
    tiny_core, simulator, icarus, tmp_path, capsys, sim
):
    core = load_core(shutil.copytree(tiny_core.folder, tmp_path / "core"))
    verilog = core.verilog.read_text()
    beta = re.search(r"(?ms)^module Vtop__siso__beta\(.*?^endmodule", verilog)[0]
    core.verilog.write_text(verilog.replace(beta, beta.replace(" + ", " | ")))

    choice = [] if sim == "best" else ["--sim", sim]
    status, out, err = verify(capsys, core.folder, *choice, "--json")
    document = json.loads(out)
    failed = document["tests"][-1]
    assert (status, document["passed"], failed["passed"]) == (1, False, False)
    assert re.fullmatch(r"block \d+ \(lte, K=\d+, .*the first at \d+", failed["failure"])
    assert err.splitlines()[-1] == f"error: {failed['name']}: {failed['failure']}"


def test_verilog_that_does_not_compile_fails_the_job(tiny_core, simulator, tmp_path, capsys):
    core = load_core(shutil.copytree(tiny_core.folder, tmp_path / "core"))
    core.verilog.write_text(core.verilog.read_text()[:5000])
    status, out, err = verify(capsys, core.folder, "--json")
    assert (status, json.loads(out)["passed"]) == (1, False)
    assert "Vtop.v:" in err


def test_a_folder_without_its_verilog_is_a_wrong_request(tiny_core, simulator, tmp_path, capsys):
    shutil.copy(tiny_core.folder / "core.json", tmp_path)
    status, out, err = verify(capsys, tmp_path)
    assert (status, out) == (2, "")
    assert err == f"error: {tmp_path / 'Vtop.v'} is missing; emit the core again\n"


def test_a_missing_simulator_is_named(tiny_core, monkeypatch, tmp_path, capsys):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setattr(tools, "CHECKOUT_TOOLS", tmp_path)
    status, out, err = verify(capsys, tiny_core.folder)
    assert (status, out, len(err.splitlines())) == (2, "", 1)
    assert "conda-forge verilator" in err and "apt install iverilog" in err


def test_a_missing_cocotb_is_named(tiny_core, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "cocotb_tools", None)
    status, _, err = verify(capsys, tiny_core.folder)
    assert status == 2
    assert "pip install 'turbogen[verify]'" in err
