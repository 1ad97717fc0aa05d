"""The sites that the ECP5 script gives a decoder's RAM blocks."""

import json
import re
import subprocess
import sys
from math import dist

import pytest

from turbogen.gen.emit.ecp5 import floorplan
from turbogen.gen.emit.ecp5.floorplan import apply_floorplan
from turbogen.gen.emit.verilog import emit_verilog
from turbogen.gen.synthesis import flow
from turbogen.gen.synthesis.tools import run_tool
from turbogen.spec.options.resolve import resolve

SISO = {"type": "siso", "connections": {}, "attributes": {}}


def rams(*names):
    cell = {"type": "DP16KD", "parameters": {}, "connections": {}}
    return {name: {**cell, "attributes": {}} for name in names}


def design(sisos, *cores):
    cells = rams("my_own_fifo")
    for core in cores:
        cells |= {f"{core}array.siso_{n}": dict(SISO) for n in range(sisos)}
        cells |= rams(*(f"{core}array.rings_{n}.words" for n in range(0, sisos + 1, 8)[:4]))
    return {"modules": {"top": {"cells": cells}, "siso": {"cells": rams("alphas")}}}


def twice(netlist):
    cells = {name: {**SISO, "type": "top"} for name in ("one", "other")}
    return {"modules": {**netlist["modules"], "outer": {"cells": cells}}}


def site(cell):
    return tuple(map(int, re.fullmatch(r"X(\d+)/Y(\d+)/EBR\d", cell["attributes"]["BEL"]).groups()))


def test_adjacent_sisos_lie_together_around_their_ring_and_other_rams_stay_free():
    netlist = design(32, "rx.")
    assert apply_floorplan(netlist) == 32 + 4
    modules, cells = netlist["modules"], netlist["modules"]["top"]["cells"]
    own = [site(modules[cells[f"rx.array.siso_{n}"]["type"]]["cells"]["alphas"]) for n in range(32)]
    rings = [site(cells[f"rx.array.rings_{n}.words"]) for n in range(0, 32, 8)]
    assert len({*own, *rings}) == 36 and cells["my_own_fifo"]["attributes"] == {}
    # The device is 126 tiles wide, and its rows of RAM blocks are 24 apart.
    assert all(dist(own[n - 1], own[n]) < 30 for n in range(1, 32))
    assert all(dist(at, rings[n // 8]) < 36 for n, at in enumerate(own))


def test_a_site_that_the_user_chose_is_neither_changed_nor_given_away():
    first, netlist = design(32, "rx."), design(32, "rx.")
    apply_floorplan(first)
    wanted = first["modules"]["top"]["cells"]["rx.array.rings_0.words"]["attributes"]["BEL"]
    cells = netlist["modules"]["top"]["cells"]
    cells["my_own_fifo"]["attributes"]["BEL"] = wanted
    cells["rx.array.rings_8.words"]["attributes"]["BEL"] = "X4/Y22/EBR0"
    assert apply_floorplan(netlist) == 35
    assert site(cells["rx.array.rings_8.words"]) == (4, 22)
    assert json.dumps(netlist).count(wanted) == 1


@pytest.mark.parametrize(("sisos", "group"), [(32, 8), (16, 4), (32, 2)])
def test_a_channel_ram_serves_the_sisos_of_its_group(sisos, group):
    names = [f"exchange.systematic_0_{n}_ram.words" for n in range(sisos) if n // group % 2 == 0]
    names += [f"parities.parity_0_{n}_ram.words" for n in range(sisos)]
    served, last = floorplan._served(names, sisos), sisos - group - 1
    assert served[f"exchange.systematic_0_{last}_ram.words"] == range(sisos - 2 * group, sisos)
    assert served[f"parities.parity_0_{last}_ram.words"] == range(sisos - 2 * group, sisos - group)


@pytest.mark.parametrize(
    ("before", "marks", "expected"),
    [
        ("TRELLIS_FF", {}, {"BEL": "X63/Y45/SLICEA.FF0"}),
        ("TRELLIS_FF", {"BEL": "X2/Y2/SLICEA.FF0"}, {"BEL": "X2/Y2/SLICEA.FF0"}),
        ("LUT4", {}, {}),
    ],
)
def test_the_resets_flip_flop_lies_in_the_middle_if_it_is_free(before, marks, expected):
    netlist = design(32, "rx.")
    cells = netlist["modules"]["top"]["cells"]
    cells["rx.array.siso_0"]["connections"] = {"rst": [4]}
    cells["first"] = {"type": before, "connections": {"DI": [2], "Q": [3]}, "attributes": {}}
    cells["unwired"] = {"type": "TRELLIS_FF", "connections": {"Q": []}, "attributes": {}}
    wires = {"DI": [3], "Q": [4]}
    cells["last"] = {"type": "TRELLIS_FF", "connections": wires, "attributes": dict(marks)}
    apply_floorplan(netlist)
    assert (cells["first"]["attributes"], cells["last"]["attributes"]) == ({}, expected)


@pytest.mark.parametrize("each", [4, 8, 16])
def test_a_ring_serves_the_sisos_up_to_the_next(each):
    names = [f"array.rings_{n}.words.{block}" for n in range(0, 32, each) for block in range(3)]
    assert floorplan._served(names, 32)[f"array.rings_{each}.words.2"] == range(each, 2 * each)


@pytest.fixture
def route(tmp_path, monkeypatch):
    """Such a route takes a quarter of an hour, so stand-ins report for Yosys and nextpnr. Gives the
    result, and each job's flags and fixed sites."""

    def run(target, cores, percent, mhz=(200,)):
        netlist, jobs, clocks = design(32, *cores), {}, iter([0, *mhz])
        netlist["modules"]["top__pins"] = {"cells": {"core": {**SISO, "type": "top"}}}
        use = {"used": percent, "available": 100}
        step = {"type": "routing", "delay": 5, "net": "core.wire"}

        def yosys(name, script, folder, **_):
            (folder / "netlist.json").write_text(json.dumps(netlist))

        def nextpnr(device, folder, job, arguments, _):
            jobs[job] = arguments, (folder / "netlist.json").read_text().count('"BEL"')
            return {
                "utilization": dict.fromkeys(("TRELLIS_COMB", "TRELLIS_FF", "DP16KD"), use),
                "fmax": {"clk": {"achieved": next(clocks), "constraint": 245}},
                "critical_paths": [{"from": "clk", "to": "clk", "path": [step]}],
            }

        monkeypatch.setattr(flow, "run_script", yosys)
        monkeypatch.setattr(flow, "_nextpnr", nextpnr)
        verilog = "module top(\n  input clk,\n  output done\n);\nendmodule\n"
        return flow.synthesise(verilog, "top", target, tmp_path, route=True), jobs

    return run


@pytest.mark.parametrize(
    ("target", "cores", "percent", "anchored"),
    [
        ("ecp5-85k", ["rx."], 55, 32 + 4),
        ("ecp5-85k", ["rx."], 45, 0),
        ("ecp5-85k", [], 65, 0),
        ("ecp5-45k", ["rx."], 65, 0),
    ],
)
def test_synth_plans_only_a_full_85f(route, target, cores, percent, anchored):
    _, jobs = route(target, cores, percent)
    assert {job: sites for job, (_, sites) in jobs.items()} == {"pack": 0, "route": anchored}
    assert jobs["route"][0].count("static") == (percent > 50)


@pytest.mark.parametrize(
    ("percent", "mhz"), [(55, [230, 246]), (55, [230, 225]), (55, [210]), (55, [250]), (45, [230])]
)
def test_synth_rips_up_only_a_crowded_near_miss_and_gives_the_better_clock(route, percent, mhz):
    result, jobs = route("ecp5-85k", ["rx."], percent, mhz)
    assert result.fmax_mhz == max(mhz)
    ripped = ["--tmg-ripup" in flags for job, (flags, _) in jobs.items() if job != "pack"]
    assert ripped == [False, True][: len(mhz)]


@pytest.mark.parametrize(
    ("netlist", "cause"),
    [
        (design(32), "needs --pack-rams"),
        (design(32, "one.", "other."), "there are 2"),
        (twice(design(32, "")), "there are 2"),
        (design(0, ""), "flattened"),
        (design(256, "rx."), "260 RAM blocks, and 208 are free"),
    ],
)
def test_what_has_no_floorplan_is_refused(tmp_path, script, netlist, cause):
    (tmp_path / "in.json").write_text(json.dumps(netlist))
    command = [sys.executable, script, "in.json", "out.json", "--floorplan-85k"]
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
    assert apply_floorplan(netlist) > 8
    cells = netlist["modules"]["turbo_decoder"]["cells"]
    names = [name for name, cell in cells.items() if "BEL" in cell["attributes"]]
    found = filter(None, map(floorplan._CHANNEL.match, names))
    assert {each[1] or each[2] for each in found} == {"systematic", "parity"}
    reset = netlist["modules"]["turbo_decoder"]["ports"]["rst"]["bits"]
    assert cells["array.siso_0"]["connections"]["rst"] == reset
    first, second = (netlist["modules"][cells[f"array.siso_{n}"]["type"]] for n in range(2))
    sites = [
        {site(cell) for cell in siso["cells"].values() if cell["type"] == "DP16KD"}
        for siso in (first, second)
    ]
    assert all(sites) and sites[0].isdisjoint(sites[1])
