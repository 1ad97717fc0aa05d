"""The emitted file, as text and as Yosys sees it."""

import ast
import json
import os
import re
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest

from turbogen import hdl
from turbogen.gen.emit.companions import companions
from turbogen.gen.emit.memories import ram_modules
from turbogen.gen.emit.verilog import emit_verilog
from turbogen.gen.synthesis.tools import run_tool
from turbogen.spec.options.resolve import resolve

SMALL = {"ps": 2, "pt": 1, "max_k": 256, "name": "rx"}


@pytest.fixture(scope="module")
def default():
    return emit_verilog(resolve())


def test_the_siso_appears_once_and_is_placed_sixteen_times(default):
    modules = Counter(re.findall(r"(?m)^module (\S+?)\(", default))
    assert set(modules.values()) == {1}
    assert [name for name in modules if name.endswith("__alpha")] == ["turbo_decoder__siso__alpha"]
    assert len(re.findall(r"(?m)^  turbo_decoder__siso siso_\d+ \(", default)) == 16
    assert all(re.fullmatch(r"turbo_decoder(__\w+)?", name) for name in modules)


def test_the_ports_are_the_documented_ones(default):
    top = re.search(r"(?ms)^module turbo_decoder\(.*?^endmodule", default)[0]
    found = re.findall(r"(?m)^  (input|output) +(?:wire|reg) +(?:\[(\d+):0\] )?(\w+)", top)
    ports = {name: (way, int(top_bit or 0) + 1) for way, top_bit, name in found}
    due = {"clk": ("input", 1), "rst": ("input", 1)}
    streams = {
        "s_axis_ctrl": {"tdata": 64},
        "s_axis_llr": {"tdata": 256, "tlast": 1},
        "m_axis_bits": {"tdata": 8, "tkeep": 1, "tlast": 1},
        "m_axis_status": {"tdata": 32, "tlast": 1},
    }
    for stream, wires in streams.items():
        along, against = ("input", "output")[:: 1 if stream[0] == "s" else -1]
        due |= {f"{stream}_{wire}": (along, bits) for wire, bits in {**wires, "tvalid": 1}.items()}
        due[f"{stream}_tready"] = (against, 1)
    assert ports == due


def test_the_file_stands_alone_and_only_roms_have_contents(default):
    assert not re.search(r"\$readmem|`include|\.py\b|\b20\d\d-\d\d", default)
    assert str(Path.cwd()) not in default
    assert set(re.findall(r"'d0: (\w+) <= ", default)) == {"seeds_rom_data"}


def test_the_same_options_give_the_same_bytes_in_any_process(tmp_path):
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in SMALL.items()]
    command = [sys.executable, "-m", "gen", *flags, "--out", tmp_path]
    subprocess.run(command, env={**os.environ, "PYTHONHASHSEED": "7"}, check=True)
    assert (tmp_path / "rx.v").read_text() == emit_verilog(resolve(**SMALL))
    rams = ram_modules((tmp_path / "rx.v").read_text(), "rx")
    for name, text in companions(resolve(**SMALL), rams).items():
        assert (tmp_path / name).read_bytes() == text.encode()


@pytest.mark.parametrize(
    "given",
    [
        {},
        {"preset": "lee"},
        pytest.param({"preset": "wong-1"}, marks=pytest.mark.exhaustive),
        pytest.param({"ps": 64, "pt": 1, "bip": 3}, marks=pytest.mark.exhaustive),
    ],
)
def test_yosys_finds_no_latch_no_loop_and_no_ram_left_as_flip_flops(tmp_path, default, given):
    (tmp_path / "core.v").write_text(emit_verilog(resolve(**given)) if given else default)
    script = [
        "read_verilog core.v",
        "hierarchy -check -top turbo_decoder",
        "synth_ecp5 -top turbo_decoder -run :map_ffram",
        "select -assert-none t:*latch* t:$sr",
        "select -assert-none t:$mem_v2 r:WR_PORTS>0 %i",
        "select -assert-min 1 t:DP16KD",
        "setattr -mod -unset keep_hierarchy",
        # Merging a register into a ROM leaves its old bits behind, unread and undriven.
        "simplemap t:$dff",
        "opt_clean",
        "flatten",
        "check -assert",
    ]
    run_tool("yosys", ["-p", "; ".join(script)], tmp_path / "log")
    assert "Found and reported 0 problems" in (tmp_path / "log").read_text().split("FLATTEN")[-1]


def ports_of_rams(verilog, folder):
    """For each RAM, its words and whether reading and writing share one address."""
    (folder / "core.v").write_text(verilog)
    script = "read_verilog core.v; hierarchy -auto-top; proc; flatten; opt -full; memory -nomap"
    script += "; write_json ram.json"
    run_tool("yosys", ["-p", script], folder / "log")
    modules = json.loads((folder / "ram.json").read_bytes())["modules"].values()
    rams = [c for module in modules for c in module["cells"].values() if c["type"] == "$mem_v2"]
    return [
        (int(ram["parameters"]["SIZE"], 2), ports["RD_ADDR"] == ports["WR_ADDR"])
        for ram in rams
        if (ports := ram["connections"])["WR_ADDR"]
    ]


def test_every_large_memory_of_a_single_port_core_has_one_address(tmp_path):
    verilog = emit_verilog(resolve(code="lte,cdma2000", ram="single-port"))
    rams = ports_of_rams(verilog, tmp_path)
    large = [shared for words, shared in rams if words > 256]
    # Two buffers each of systematic values, parities, decisions, last decisions and results;
    # the extrinsic values; the stored betas.
    assert large == [True] * (2 * 5 + 2)


def test_packed_rams_are_half_as_many_for_the_channel_and_one_for_the_windows():
    def widths(verilog, name):
        return [int(bits) for bits in re.findall(rf"__ram_\w+x(\d+)\w* {name}\w*_ram \(", verilog)]

    given = {**SMALL, "code": "lte", "boundary": "nii", "llr_bytes": 2}
    apart, packed = (emit_verilog(resolve(**given, pack_rams=pack)) for pack in (False, True))
    assert (widths(apart, "systematic"), widths(packed, "systematic")) == ([6, 6], [2 * 8])
    (one_sisos,) = widths(apart, "backwards")
    assert widths(packed, "backwards") == [2 * one_sisos]


def test_no_signals_name_depends_on_the_version_of_python():
    """Amaranth reads a name from the bytecode, which is the same everywhere only for `x = …`."""
    guessed = []
    for path in Path(hdl.__file__).parent.rglob("*.py"):
        nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
        plain = [node.value for node in nodes if isinstance(node, ast.Assign | ast.AnnAssign)]
        for call in (node for node in nodes if isinstance(node, ast.Call) and node not in plain):
            named = any(keyword.arg == "name" for keyword in call.keywords)
            if ast.unparse(call.func) in ("Signal", "Signal.like") and not named:
                guessed.append(f"{path.name}:{call.lineno}")
    assert guessed == []
