"""Counts and measurements that 0.1.0 kept, in the folder `results`. Never rewrite them.

If one that is reused differs from a fresh one, the method's number in its key must rise.
"""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

import turbogen
from turbogen.gen.measure import core, synthesis, trial
from turbogen.gen.measure.errors import MeasuredLink
from turbogen.gen.measure.store import NotKeptError, Store
from turbogen.sim.link.channel import Channel
from turbogen.sim.link.transmission import plan_transmission

POINT = "--k 40 --ebn0 2 --blocks 200 --jobs 1"


@pytest.fixture
def kept(cli):
    shutil.copytree(Path(__file__).with_name("results"), Path(), dirs_exist_ok=True)
    return Store(Path("measurements")).only_kept()


def stored(kind):
    (path,) = Path("measurements", kind).iterdir()
    return path, json.loads(path.read_text())


def link(store, name, e=None, channel=None):
    options = name and turbogen.load_core(name).options
    sent = plan_transmission(turbogen.resolve().find_code("lte"), 40, e=e)
    return MeasuredLink(store, options, sent, 4, channel or Channel())


@pytest.mark.parametrize(
    ("flags", "blocks"),
    [
        ("plain --yardstick", 400),
        ("plain --e 60 --stop stable", 200),
        ("narrow", 200),
        ("chained --stop crc24a", 200),
        ("log-map --e 200", 200),
        ("conv --rate 1/2", 200),
    ],
)
def test_a_sweep_finds_its_counts_and_they_are_still_right(cli, kept, flags, blocks):
    printed = cli.run(f"ber {flags} {POINT} --keep counts --json")
    assert printed.err == f"Found the counts of {blocks} blocks in counts\n"
    assert json.loads(printed.out) == cli.json(f"ber {flags} {POINT} --keep fresh")


@pytest.mark.parametrize("flags", ["narrow --e 60", "plain --modulation qpsk", "plain --seed 1"])
def test_counts_at_another_level_or_on_another_link_are_not_used(cli, kept, flags):
    assert "Found" not in cli.run(f"ber {flags} {POINT} --keep counts").err


@pytest.mark.parametrize(
    ("change", "stop", "found"),
    [
        ({"min_piece": 16}, "", True),
        ({"min_piece": 40}, "", False),
        ({"stable_min": 4}, "", True),
        ({"stable_min": 4}, "--e 60 --stop stable", False),
    ],
)
def test_a_newer_option_matters_only_if_it_changes_bits(cli, kept, model_core, change, stop, found):
    model_core("newer", **replace(turbogen.load_core("plain").options, **change).as_dict())
    assert ("Found" in cli.run(f"ber newer {stop} {POINT} --keep counts").err) == found


@pytest.mark.parametrize("name", ["METHOD", "ARITHMETIC"])
def test_a_later_method_counts_afresh(cli, kept, monkeypatch, name):
    monkeypatch.setattr(trial, name, 2)
    assert "Found" not in cli.run(f"ber plain {POINT} --keep counts").err
    with pytest.raises(NotKeptError):
        link(kept, "plain").errors(2, batches=1)


@pytest.mark.parametrize(("name", "failed"), [("plain", 249), (None, 191), ("narrow", 213)])
def test_kept_error_rates_are_found_and_still_right(kept, name, failed):
    for store in (kept, Store(Path("fresh"))):
        assert link(store, name).errors(2, batches=1) == (2048, failed)


def test_kept_error_rates_at_another_level_or_on_another_link_are_not_used(kept):
    for other in (link(kept, "narrow", e=60), link(kept, None, channel=Channel("qpsk"))):
        with pytest.raises(NotKeptError):
            other.errors(2, batches=1)


def test_a_route_is_found_with_its_logs(kept, monkeypatch):
    path, entry = stored("synthesis")
    request = (kept, Path("adder.v").read_text(), "adder", "ice40-hx8k")
    monkeypatch.setattr(synthesis, "tool_versions", lambda target: entry["key"]["tools"])
    result, logs = synthesis.kept_synthesis(*request, route=True)
    assert (result.fmax_mhz, result.area.luts, logs) == (447.83, 14, path.with_suffix(""))
    for name, later in (("_METHOD", 2), ("tool_versions", lambda target: {})):
        with monkeypatch.context() as patch, pytest.raises(NotKeptError):
            patch.setattr(synthesis, name, later)
            synthesis.kept_synthesis(*request, route=True)


def test_the_clocks_of_the_same_circuit_are_found(kept, monkeypatch):
    measured = core.MeasuredCore(kept, turbogen.load_core("narrow").options)
    code = measured.options.find_code()
    with pytest.raises(NotKeptError):
        measured.clocks(code, 40, 4)
    monkeypatch.setattr(measured, "_circuit", stored("clocks")[1]["key"]["verilog"])
    assert (measured.clocks(code, 40, 4), measured.latency(code, 40, 4)) == (428, 323)
    assert measured.stopping(code, 40, 4, 3).failed == 23
    monkeypatch.setattr(core, "core_level", lambda options: 3)
    with pytest.raises(NotKeptError):
        measured.stopping(code, 40, 4, 3)
