"""Finding simulators, and keeping builds."""

import os
import time
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest

from turbogen.sim.cache import cached
from turbogen.spec.errors import RequestError
from turbogen.tb.simulators import tools, verilate
from turbogen.tb.simulators.tools import MissingToolError, find_simulator, find_verilator


@pytest.fixture
def install(tmp_path, monkeypatch):
    """An empty machine, and a way to put programs on it that only tell their versions."""
    monkeypatch.setenv("PATH", str(tmp_path / "path"))
    monkeypatch.setattr(tools, "CHECKOUT_TOOLS", tmp_path / "checkout")

    def write(name, says=""):
        program = tmp_path / name
        program.parent.mkdir(exist_ok=True)
        program.write_text(f"#!/bin/sh\necho '{says}'\n")
        program.chmod(0o755)
        return program

    return write


def test_the_order_is_a_recent_verilator_on_path_the_checkouts_then_icarus(install):
    install("path/g++")
    icarus = install("path/iverilog", "Icarus Verilog version 11.0 (stable)")
    assert find_simulator().program == icarus
    checkout = install("checkout/verilator", "Verilator 5.052 2026-01-01")
    assert find_simulator().program == checkout
    on_path = install("path/verilator", "Verilator 5.040 2025-08-30")
    assert find_simulator().program == on_path
    assert find_simulator("icarus").program == icarus


def test_an_old_verilator_serves_the_harness_but_not_cocotb(install):
    install("path/g++")
    old = install("path/verilator", "Verilator 5.006 2023-01-22")
    assert find_verilator().program == old
    with pytest.raises(MissingToolError, match=r"5\.036 or later, and only 5\.006.*conda-forge"):
        find_simulator("verilator")
    recent = install("checkout/verilator", "Verilator 5.052 2026-01-01")
    assert find_verilator().program == recent


def test_a_verilator_in_a_path_with_a_space_is_started_without_its_script(install, monkeypatch):
    install("path/g++")
    install("my checkout/verilator", "sh: my: not found")
    program = install("my checkout/verilator_bin", "Verilator 5.052 2026-01-01")
    monkeypatch.setattr(tools, "CHECKOUT_TOOLS", program.parent)
    assert find_simulator().program == program


def test_what_is_missing_is_named_with_how_to_install_it(install):
    with pytest.raises(MissingToolError, match=r"conda-forge verilator.*apt install iverilog"):
        find_simulator()
    with pytest.raises(MissingToolError, match="apt install iverilog"):
        find_simulator("icarus")
    with pytest.raises(MissingToolError, match="apt install verilator"):
        find_verilator()
    install("path/verilator", "Verilator 5.052 2026-01-01")
    with pytest.raises(MissingToolError, match=r"apt install g\+\+"):
        find_verilator()
    bundled = install("path/x86_64-conda-linux-gnu-c++")
    assert find_verilator().compiler == bundled


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("TURBOGEN_CACHE", str(tmp_path))
    return tmp_path


def test_parallel_users_share_one_build(cache):
    builds = []

    def build(folder):
        builds.append(folder)
        time.sleep(0.05)
        (folder / "product").write_text("whole")

    def use(_):
        return (cached("kind", ["same"], build) / "product").read_text()

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(use, range(4))) == ["whole"] * 4
    assert len(builds) == 1
    assert builds[0].is_relative_to(cache)


def test_other_inputs_get_another_build(cache):
    inputs = (["ab", "c"], ["a", "bc"], ["abc"])
    assert len({cached("kind", each, lambda folder: None) for each in inputs}) == 3


def test_a_failed_build_is_not_kept(cache):
    def fail(folder):
        (folder / "half").touch()
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        cached("kind", [], fail)
    folder = cached("kind", [], lambda folder: (folder / "whole").touch())
    assert [path.name for path in folder.iterdir()] == ["whole"]


def test_only_builds_long_unused_are_dropped(cache):
    stale, used = (cached("kind", [name], lambda folder: None) for name in ("stale", "used"))
    foreign = stale.with_name("notes")
    foreign.mkdir()
    for folder in (stale, used, foreign):
        os.utime(folder, (0, 0))
    cached("kind", ["used"], lambda folder: None)
    cached("kind", ["new"], lambda folder: None)
    assert (stale.exists(), used.exists(), foreign.exists()) == (False, True, True)


def test_a_cache_that_cannot_be_written_names_the_remedy(cache):
    (cache / "builds").touch()
    with pytest.raises(RequestError, match="set TURBOGEN_CACHE"):
        cached("kind", [], lambda folder: None)


@pytest.mark.parametrize("platform", ["darwin", "linux"])
def test_only_apples_linker_is_told_of_the_optional_symbols(tmp_path, monkeypatch, platform):
    commands = []
    monkeypatch.setenv("TURBOGEN_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(verilate, "sys", SimpleNamespace(platform=platform))
    monkeypatch.setattr(verilate, "run_tool", lambda command, folder: commands.append(command))
    for name in ("_runtime", "_model", "_compile"):
        monkeypatch.setattr(verilate, name, lambda *arguments: tmp_path)
    monkeypatch.setattr(verilate, "_compiler", lambda verilator: ["c++"])
    (tmp_path / "Vtop.h").touch()
    verilate.build_design(None, "top", b"", tmp_path / "Vtop.h")
    (link,) = commands
    assert any("-U,__Z15vl_time_stamp64v" in word for word in link) == (platform == "darwin")
