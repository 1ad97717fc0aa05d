"""The sites that the ECP5 script gives a decoder's RAM blocks."""

import json
import re
import subprocess
import sys
from math import dist

import pytest

from turbogen.gen.emit import ecp5_rams
from turbogen.gen.emit.ecp5_rams import anchor_rams
from turbogen.gen.emit.verilog import emit_verilog
from turbogen.gen.synthesis.tools import run_tool
from turbogen.spec.options.resolve import resolve


def rams(*names):
    cell = {"type": "DP16KD", "parameters": {}, "connections": {}}
    return {name: {**cell, "attributes": {}} for name in names}


def design(sisos, *cores):
    cells = rams("my_own_fifo")
    for core in cores:
        cells |= {
            f"{core}array.siso_{n}": {"type": "siso", "connections": {}} for n in range(sisos)
        }
        cells |= rams(*(f"{core}array.rings_{n}.words" for n in range(0, sisos + 1, 8)[:4]))
    return {"modules": {"top": {"cells": cells}, "siso": {"cells": rams("alphas")}}}


def site(cell):
    return tuple(map(int, re.fullmatch(r"X(\d+)/Y(\d+)/EBR\d", cell["attributes"]["BEL"]).groups()))


def test_adjacent_sisos_lie_together_around_their_ring_and_other_rams_stay_free():
    netlist = design(32, "rx.")
    assert anchor_rams(netlist, "85k") == 32 + 4
    modules, cells = netlist["modules"], netlist["modules"]["top"]["cells"]
    own = [site(modules[cells[f"rx.array.siso_{n}"]["type"]]["cells"]["alphas"]) for n in range(32)]
    rings = [site(cells[f"rx.array.rings_{n}.words"]) for n in range(0, 32, 8)]
    assert len({*own, *rings}) == 36 and cells["my_own_fifo"]["attributes"] == {}
    # The device is 126 tiles wide, and its rows of RAM blocks are 24 apart.
    assert all(dist(own[n - 1], own[n]) < 30 for n in range(1, 32))
    assert all(dist(at, rings[n // 8]) < 36 for n, at in enumerate(own))


@pytest.mark.parametrize(
    ("netlist", "cause"),
    [
        (design(32), "one decoder with --pack-rams, and there are 0"),
        (design(32, "one.", "other."), "there are 2"),
        (design(0, ""), "flattened"),
        (design(128, "rx."), "132 RAM blocks, and the 45k has 108"),
    ],
)
def test_what_has_no_floorplan_is_refused(tmp_path, netlist, cause):
    (tmp_path / "in.json").write_text(json.dumps(netlist))
    command = [sys.executable, ecp5_rams.__file__, "in.json", "out.json", "--floorplan", "45k"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 2 and cause in done.stderr
    assert not (tmp_path / "out.json").exists()


def test_it_knows_the_names_in_a_real_core(tmp_path):
    (tmp_path / "core.v").write_text(emit_verilog(resolve("ecp5-85k", ps=2, llr_bytes=4)))
    script = (
        "read_verilog core.v; synth_ecp5 -top turbo_decoder -run :map_ffram; blackbox =A:whitebox"
    )
    run_tool("yosys", ["-p", f"{script}; write_json netlist.json"], tmp_path / "log")
    netlist = json.loads((tmp_path / "netlist.json").read_bytes())
    assert anchor_rams(netlist, "85k") > 8
    cells = netlist["modules"]["turbo_decoder"]["cells"]
    names = [name for name, cell in cells.items() if "BEL" in cell["attributes"]]
    assert all(any(re.match(own, name) for name in names) for own in list(ecp5_rams._SERVING)[1:])
    first, second = (netlist["modules"][cells[f"array.siso_{n}"]["type"]] for n in range(2))
    sites = [
        {site(cell) for cell in siso["cells"].values() if cell["type"] == "DP16KD"}
        for siso in (first, second)
    ]
    assert all(sites) and sites[0].isdisjoint(sites[1])
