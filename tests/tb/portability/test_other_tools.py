"""Every preset's Verilog, as tools other than our own flow read it."""

import json
import re
import shutil
import subprocess

import pytest
from pyslang import DiagnosticEngine
from pyslang.ast import Compilation
from pyslang.syntax import SyntaxTree

from turbogen.spec.options.names import LONGEST_NAME, RESERVED, name_fault


def run(*command, cwd):
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True)
    return done.returncode, done.stdout + done.stderr


def lint(verilator, *files, cwd):
    status, printed = run(verilator.program, "--lint-only", "-Wall", *files, cwd=cwd)
    return status, re.findall(r"(?m)^%.*", printed)


def test_nothing_has_a_starting_value_or_needs_a_starting_event(any_preset):
    code = re.sub(r"//.*|\(\*.*\*\)", "", any_preset.verilog.read_text(encoding="ascii"))
    assert not re.search(r"\binitial\b|\$readmem|`", code)
    assert not re.search(r"\breg\b[^;,]*=", code)
    assert set(re.findall(r"\balways\b.*", code)) == {"always @(posedge clk) begin"}


def test_each_variable_and_array_has_one_block_that_writes_it(any_preset):
    for module in any_preset.verilog.read_text().split("endmodule"):
        blocks = re.findall(r"(?ms)^  always .*?^  end$", module)
        written = [{*re.findall(r"(\w+)(?:\[(?:[^][]|\[[^][]*\])*\])*\s+<=", b)} for b in blocks]
        for name in re.findall(r"\breg +(?:\[\d+:0\] )?(\w+)", module):
            assert sum(name in each for each in written) == 1, name


def test_a_reviewer_can_read_it(any_preset):
    core = any_preset
    verilog = core.verilog.read_text()
    assert "\\" not in verilog and not re.search(r"\w\$|\$\d", verilog)
    for name, ports in re.findall(r"(?ms)^module (\w+)\((.*?)^\);", verilog):
        assert re.search(
            rf"(?m)^// Module {name}: \S+ \S+.*\n(\(\*.*\n)?module {name}\(", verilog
        ), name
        names = re.findall(r"(?m)^  (?:input|output) .* (\w+),?$", ports)
        assert not any(re.fullmatch(r"t(_n\d+)?|port\w*\d", each) for each in names)
        if name == core.options.name:
            buses = [each.rpartition("_")[0] for each in names[2:]]
            assert names[:2] == ["clk", "rst"] and buses == sorted(buses, key=buses.index)


def test_verilator_and_slang_have_nothing_to_say(any_preset, verilator):
    core = any_preset
    assert lint(verilator, core.verilog.name, cwd=core.folder) == (0, [])
    compilation = Compilation()
    compilation.addSyntaxTree(tree := SyntaxTree.fromFile(str(core.verilog)))
    assert not DiagnosticEngine.reportAll(tree.sourceManager, compilation.getAllDiagnostics())


def test_its_self_test_passes_in_either_language(preset_in_language, icarus, tmp_path):
    core, language = preset_in_language
    bench = (core.folder / f"{core.options.name}_selftest.v").read_text()
    # Under SystemVerilog, a value that is given in the declaration makes no event.
    assert re.search(r"reg [^;]*\brst = (1'b)?1\b", bench)
    files = [core.verilog, core.verilog.with_stem(f"{core.options.name}_selftest")]
    assert run(icarus.program, language, "-o", "sim", *files, cwd=tmp_path) == (0, "")
    status, printed = run(icarus.program.with_name("vvp"), "-n", "sim", cwd=tmp_path)
    assert status == 0 and printed.startswith("PASS"), printed


MINE = """`timescale 1ns/1ps
module mine(input wire a, input wire idle, output wire y);
  assign y = a;
endmodule
"""


def test_it_may_come_before_a_timescale_and_leaves_the_users_warnings(
    core_with, verilator, tmp_path
):
    core = core_with(top="encoder", max_k=256)
    shutil.copy(core.verilog, tmp_path)
    (tmp_path / "mine.v").write_text(MINE)
    (tmp_path / "both.v").write_text(f'`include "{core.verilog.name}"\n{MINE}')
    for files in ([core.verilog, "mine.v"], ["both.v"]):
        _, found = lint(verilator, "-Wno-MULTITOP", "-Wno-DECLFILENAME", *files, cwd=tmp_path)
        (warning,) = (line for line in found if "Warning" in line)
        assert "UNUSED" in warning and "'idle'" in warning


def test_a_users_own_waiver_outlasts_it(core_with, verilator, tmp_path):
    core = core_with(top="encoder", max_k=256)
    shutil.copy(core.verilog, tmp_path)
    (tmp_path / "mine.v").write_text(
        f'// verilator lint_off UNUSED\n`include "{core.verilog.name}"\n{MINE}'
    )
    assert lint(verilator, "-Wno-MULTITOP", "mine.v", cwd=tmp_path) == (0, [])


@pytest.mark.parametrize("word", ["bool", "wone", "wreal", "logic", "soft"])
def test_a_word_that_icarus_reserves_is_no_name(icarus, tmp_path, word):
    (tmp_path / "a.v").write_text(f"module {word}; endmodule\n")
    assert run(icarus.program, "-g2012", "-tnull", "a.v", cwd=tmp_path)[0] != 0
    assert word in RESERVED and "keyword" in name_fault(word)


@pytest.mark.parametrize("name", ["verilator", "synopsys_enc", "a" * LONGEST_NAME])
def test_no_name_upsets_a_tool_or_hides_a_ram(core_with, verilator, name):
    core = core_with(top="encoder", max_k=256, name=name)
    assert lint(verilator, core.verilog.name, cwd=core.folder) == (0, [])
    listed = json.loads((core.folder / "core.json").read_text())["memories"]
    defined = re.findall(r"(?m)^module (\w+__ram_\w+)", core.verilog.read_text())
    assert defined and sorted(ram["module"] for ram in listed) == sorted(defined)
