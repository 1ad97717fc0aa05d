"""Kept measurements: made once, and never used stale."""

import json
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest

from turbogen.gen.measure.store import NotKeptError, Store, circuit_fingerprint
from turbogen.gen.measure.synthesis import kept_synthesis
from turbogen.gen.synthesis.targets import TARGETS, Target
from turbogen.sim import cache

ADDER = """// a header
module adder(clk, rst, a, sum);
  input clk;
  input rst;
  input [3:0] a;
  output [3:0] sum;
  reg [3:0] sum;
  always @(posedge clk) sum <= sum + a;
endmodule
"""


@pytest.fixture
def store(tmp_path):
    return Store(tmp_path / "kept")


def test_a_key_is_measured_once_in_any_order_of_its_parts(store):
    assert store.keep("kind", {"a": 1, "b": (2, 3)}, lambda: (4, 5)) == [4, 5]
    assert Store(store.folder).keep("kind", {"b": (2, 3), "a": 1}, lambda: 6) == [4, 5]
    assert store.keep("kind", {"a": 2, "b": (2, 3)}, lambda: 7) == 7
    assert store.keep("other", {"a": 1, "b": (2, 3)}, lambda: 8) == 8


def test_the_stored_format_is_frozen(store):
    store.keep("clocks", {"k": 40}, lambda: 1.5)
    (path,) = store.folder.rglob("*.json")
    assert path.relative_to(store.folder).as_posix() == "clocks/1668f562f2b859b8b2b3bc8f.json"
    assert json.loads(path.read_text()) == {"format": 1, "key": {"k": 40}, "result": 1.5}


def test_two_formats_share_a_folder(store, monkeypatch):
    store.keep("kind", {}, lambda: "old")
    with monkeypatch.context() as patch:
        patch.setattr(cache, "FORMAT", 2)
        assert store.keep("kind", {}, lambda: "new") == "new"
    assert store.keep("kind", {}, lambda: "again") == "old"


@pytest.mark.parametrize(
    "damage",
    [
        b"",
        b"\xff{",
        b"[]",
        b'{"format": 1, "key": {}}',
        b'{"format": 2, "key": {}, "result": 1}',
        b'{"format": 1, "key": {"k": 40}, "result": 1}',
    ],
)
def test_a_damaged_entry_is_measured_again(store, damage):
    store.keep("kind", {}, lambda: 1)
    (path,) = store.folder.rglob("*.json")
    path.write_bytes(damage)
    assert store.keep("kind", {}, lambda: 2) == 2


def test_an_interrupted_measurement_is_not_kept(store):
    def interrupted():
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        store.keep("kind", {}, interrupted)
    with pytest.raises(NotKeptError):
        store.only_kept().keep("kind", {}, lambda: 1)
    assert store.keep("kind", {}, lambda: 2) == 2
    assert store.only_kept().keep("kind", {}, lambda: 3) == 2


def test_of_runs_at_once_only_one_measures(store):
    together = threading.Barrier(4)

    def run(number):
        together.wait()
        return store.keep("kind", {}, lambda: number)

    with ThreadPoolExecutor(4) as pool:
        assert len(set(pool.map(run, range(4)))) == 1


def test_only_the_circuit_counts_of_the_verilog():
    assert circuit_fingerprint(ADDER) == circuit_fingerprint("// more\n" + ADDER)
    assert circuit_fingerprint(ADDER) != circuit_fingerprint(ADDER.replace("+", "-"))


def test_a_route_is_kept_whole_and_for_its_own_request_only(store, monkeypatch):
    request = {"verilog": ADDER, "top": "adder", "target": "ice40-hx8k", "route": True, "seed": 1}
    result, logs = kept_synthesis(store, **request)
    assert result.fits and result.fmax_mhz > 50 and result.critical_path.nets
    assert result.parts["top level"].ffs == 4
    assert store.folder in logs.parents and (logs / "route.log").stat().st_size

    kept = store.only_kept()
    assert kept_synthesis(kept, **request) == (result, logs)
    changes = {"verilog": ADDER.replace("+", "-"), "target": "ecp5-25k", "route": False, "seed": 2}
    for name, value in changes.items():
        with pytest.raises(NotKeptError):
            kept_synthesis(kept, **{**request, name: value})
    family, device = TARGETS["ice40-hx8k"]
    monkeypatch.setitem(
        TARGETS, "ice40-hx8k", Target(family, replace(device, when_crowded=("-r",)))
    )
    with pytest.raises(NotKeptError):
        kept_synthesis(kept, **request)
