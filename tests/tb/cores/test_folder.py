"""A core's folder in the hands of someone who has only Verilog tools."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from turbogen.spec.options.presets import PRESETS

TINY = {"code": "lte", "ps": 1, "pt": 1, "window": 8, "max_k": 64, "llr_bytes": 16, "name": "Vtop"}
SISO = {"top": "siso", "window": 8, "max_k": 40, "name": "map_core"}


class Folder:
    """A copy of a core's folder, in which the datasheet's own command lines are run."""

    def __init__(self, core, path):
        self.path, self.name = shutil.copytree(core.folder, path), core.options.name

    def read(self, end):
        return (self.path / f"{self.name}{end}").read_text(encoding="utf-8")

    def edit(self, end, pattern, replacement):
        text, count = re.subn(pattern, replacement, self.read(end))
        assert count
        (self.path / f"{self.name}{end}").write_text(text)

    def flip_a_bit_of(self, port, row):
        digit = rf"({port}\.list\.row\[{row}\] = \w+'h\w*)(\w);"
        self.edit("_selftest.v", digit, lambda found: f"{found[1]}{int(found[2], 16) ^ 1:x};")

    def run(self, words, *tools):
        """The verdict of the datasheet's line that holds `words`. The exit status must agree."""
        block = re.search(r"(?s)```sh\n(.*?)```", self.read("_datasheet.md"))[1]
        (line,) = (line for line in block.splitlines() if words in line)
        return self.run_line(line, *tools)

    def run_line(self, line, *tools):
        folders = [Path(sys.executable).parent, *(tool.program.parent for tool in tools)]
        path = os.pathsep.join([*map(str, folders), os.environ["PATH"]])
        environment = {**os.environ, "PATH": path, "XDG_CACHE_HOME": str(self.path.parent)}
        printed = ""
        for command in line.split("&&"):
            done = subprocess.run(
                command.split(), cwd=self.path, env=environment, capture_output=True, text=True
            )
            printed += done.stdout + done.stderr
            if done.returncode:
                break
        verdicts = re.findall(r"(?m)^(?:PASS|FAIL).*", printed)
        assert len(verdicts) == 1, printed
        assert (done.returncode == 0) == verdicts[0].startswith("PASS"), printed
        return verdicts[0]


@pytest.fixture
def folder_with(core_with, tmp_path):
    return lambda *preset, **given: Folder(core_with(*preset, **given), tmp_path / "ip")


def test_a_decoder_passes_its_self_test_through_fusesoc(folder_with, icarus):
    assert folder_with(**TINY).run("--target sim ").startswith("PASS: 10 blocks")


def test_a_siso_passes_its_self_test(folder_with, icarus):
    assert folder_with(**SISO).run("iverilog").startswith("PASS: 7 blocks")


@pytest.mark.parametrize(
    ("given", "line", "port", "row", "verdict"),
    [
        (TINY, "--target sim ", "m_axis_bits", 0, "FAIL: m_axis_bits, block 0, beat 0: tdata"),
        (SISO, "iverilog", "m_axis_status", 6, "FAIL: m_axis_status, block 6, beat 0: tdata"),
        (SISO, "iverilog", "m_axis_ext", 2, "FAIL: m_axis_ext, block 1, beat 16: tdata"),
    ],
)
def test_one_wrong_bit_in_a_vector_fails(folder_with, icarus, given, line, port, row, verdict):
    folder = folder_with(**given)
    folder.flip_a_bit_of(port, row)
    assert folder.run(line).startswith(verdict)


@pytest.mark.parametrize(
    ("fault", "verdict"),
    [
        ("force m_axis_status_tvalid = 0;", "no beat has moved"),
        ("force m_axis_ext_tlast = 0;", "m_axis_ext, block 0, beat 0"),
        ("force m_axis_ext_tdata = 16'bx;", "tdata xxxx"),
        ("force m_axis_ext_tvalid = 1'bx;", "tvalid is x"),
        ("force s_axis_llr_tready = 1'bz;", "tready is z"),
        ("wait (m_axis_status.stalled) force m_axis_status_tvalid = 0;", "a beat was withdrawn"),
        ("wait (&done === 1) force m_axis_status_tvalid = 1;", "a beat came after the last block"),
    ],
)
def test_a_core_that_misbehaves_fails(folder_with, icarus, fault, verdict):
    folder = folder_with(**SISO)
    folder.edit("_selftest.v", r"(?=  initial forever)", f"  initial {fault}\n")
    assert verdict in folder.run("iverilog")


def test_a_users_fusesoc_design_can_depend_on_the_core(folder_with, icarus):
    folder = folder_with(**SISO)
    (folder.path / "mine.v").write_text(
        'module mine; map_core core(); initial $display("PASS: mine"); endmodule\n'
    )
    (folder.path / "mine.core").write_text(
        "CAPI=2:\nname: ::mine:1\n"
        "filesets: {rtl: {files: [mine.v], file_type: verilogSource, depend: ['::map_core']}}\n"
        "targets: {sim: {filesets: [rtl], toplevel: mine, flow: sim, flow_options: {tool: icarus}}}"
    )
    assert folder.run_line("fusesoc --cores-root . run --target sim ::mine") == "PASS: mine"
    assert [path.name for path in folder.path.glob("build/**/map_core*.v")] == ["map_core.v"]


@pytest.mark.parametrize("given", [TINY, SISO])
def test_the_datasheet_and_the_constraints_name_the_verilogs_ports(folder_with, given):
    folder = folder_with(**given)
    top = re.search(rf"(?ms)^module {folder.name}\(.*?^endmodule", folder.read(".v"))[0]
    declared = re.findall(r"(?m)^  (in|out)put +(?:wire|reg) +(?:\[(\d+):0\] )?(\w+)", top)
    rows = re.findall(r"(?m)^\| `(\w+)` +\| (in|out) +\| (\d+) ", folder.read("_datasheet.md"))
    assert sorted(rows) == sorted((n, way, str(int(high or 0) + 1)) for way, high, n in declared)

    def commands(kind):
        return [line for line in folder.read(f"_clock.{kind}").splitlines() if line[0] != "#"]

    assert ("clk", "in", "1") in rows
    assert commands("sdc") == ["create_clock -name clk -period 10.000 [get_ports clk]"]
    assert commands("xdc") == commands("sdc")
    assert commands("lpf") == ['FREQUENCY PORT "clk" 100 MHz;']


@pytest.mark.exhaustive
@pytest.mark.parametrize("preset", [None, *PRESETS])
def test_every_preset_passes_its_self_test_on_verilator(folder_with, verilator, preset):
    assert folder_with(preset).run("verilator --binary", verilator).startswith("PASS")


@pytest.mark.exhaustive
def test_fusesoc_passes_and_fails_on_verilator(folder_with, verilator):
    folder = folder_with(**SISO)
    assert folder.run("sim_verilator", verilator).startswith("PASS")
    folder.flip_a_bit_of("m_axis_ext", 0)
    shutil.rmtree(folder.path / "build")
    assert folder.run("sim_verilator", verilator).startswith("FAIL: m_axis_ext, block 0")
