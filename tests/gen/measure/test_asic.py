"""`synth --target asic`, on the OSU 0.18 µm cells."""

import gzip
import re
import shutil
from dataclasses import replace
from pathlib import Path

import pytest
from amaranth import Cat, Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from turbogen.gen.emit.verilog import component_verilog, emit_verilog
from turbogen.gen.synthesis.asic import OSU018
from turbogen.gen.synthesis.flow import synthesise
from turbogen.hdl.lib.memory import Write, ram
from turbogen.hdl.lib.pipeline import register
from turbogen.spec.cores.manifest import load_core
from turbogen.spec.options.resolve import resolve
from turbogen.spec.words import Check
from turbogen.tb.adapters.catalogue import adapter_for, first_mismatch
from turbogen.tb.simulators.tools import find_icarus
from turbogen.tb.suite.runner import replay

pytestmark = pytest.mark.skipif(
    not (OSU018.is_file() and shutil.which("sta")),
    reason="this needs Debian's opensta and qflow-tech-osu018",
)
TINY = "--preset ice40 --max-k 48 --window 16 --llr-bits 3 --ext-bits 4"
NAND2, FLIP_FLOP = 24, 96


class Gated(wiring.Component):
    """A RAM of 1,024 bytes, and eight NAND gates between it and their flip-flops."""

    address: In(20)
    word: In(8)
    nand: Out(8)

    def elaborate(self, platform):
        m = Module()
        stored = ram(m, "words", 1024, Write(1, self.address[:10], self.word), self.address[10:])
        m.d.comb += self.nand.eq(register(m, Cat(~(stored & self.word)), "gated"))
        return m


def test_a_known_design(tmp_path):
    verilog = component_verilog(Gated(), "gated")
    (packed := tmp_path / "mine.lib.gz").write_bytes(gzip.compress(OSU018.read_bytes()))
    result = synthesise(verilog, "gated", "asic", tmp_path, liberty=packed)
    assert not (tmp_path / "cells.lib").exists()
    assert result.cell_area == 8 * NAND2 + 16 * FLIP_FLOP
    assert result.area == (8 + 16 * FLIP_FLOP / NAND2, 16, 8192)
    # A flip-flop's delay, a gate's and a set-up time.
    assert 0.3 < result.critical_path.logic_ns < 0.5
    assert [re.sub(r"\[\d\]", "", net) for net in result.critical_path.nets] == ["words", "nand_i"]


def test_a_core_is_mapped_and_timed_and_its_gates_decode_as_the_model_does(cli):
    cli.run(f"{TINY} -o core")
    library = Path(shutil.copy(OSU018, "my;$cells[1].lib"))
    found = cli.json(f"synth core --target asic --liberty {library}")
    core, logs = load_core("core"), Path(found["logs"])

    netlist = (logs / "netlist.v").read_text()
    areas = dict(re.findall(r"(?s)cell \((\w+)\).*?area : (\d+)", OSU018.read_text()))
    assert "always" not in netlist and netlist.count("  turbo_decoder__siso ") == 1
    cells = [cell for cell in re.findall(r"(?m)^  (\w+) \S+ +\($", netlist) if cell in areas]
    assert found["cell_area"] == pytest.approx(sum(int(areas[cell]) for cell in cells))
    assert found["nand2_equivalents"] == pytest.approx(found["cell_area"] / NAND2)
    assert found["ffs"] == cells.count("DFFPOSX1")
    rams = re.findall(r"(?m)^  turbo_decoder__ram_\w+_(\d+)x(\d+) ", netlist)
    assert found["ram_bits"] == sum(int(depth) * int(width) for depth, width in rams) > 0
    assert {"SISOs: alpha", "loader", "check"} <= found["parts"].keys()
    slack = float(re.search(r"(\S+) +slack", (logs / "sta.log").read_text())[1])
    assert found["fmax_mhz"] == pytest.approx(1000 / (10 - slack), abs=0.01)

    models = re.findall(r"(?ms)^module \w+__ram_.*?^endmodule\n", core.verilog.read_text())
    cells = re.sub(
        r"(?s)`timescale.*?\n|specify.*?endspecify", "", OSU018.with_suffix(".v").read_text()
    )
    Path("turbo_decoder.v").write_text(cells + netlist + "".join(models))
    make, code = adapter_for(core.options), core.options.codes[0]
    blocks = [
        make.undecodable(code, 48, half_iterations=2),
        make.noisy(code, 40, check=Check.CRC24A, half_iterations=2),
    ]
    results = replay(replace(core, folder=Path.cwd()), find_icarus(), blocks)
    assert first_mismatch(core.options, blocks, results) is None


def test_lee_reaches_the_clock_of_its_chip(tmp_path):
    verilog = emit_verilog(resolve("lee"))
    assert synthesise(verilog, "turbo_decoder", "asic", tmp_path, liberty=OSU018).fmax_mhz >= 285


def test_wrong_requests(cli, model_core, monkeypatch):
    verilog = Path("core/turbo_decoder.v")
    verilog.write_text(component_verilog(Gated(), "turbo_decoder"))
    Path("empty.lib").write_text("library(empty) {\n}\n")
    Path("notes.lib").write_text("These are no cells.\n")
    cli.refuses("synth core --target asic", "--liberty FILE")
    cli.refuses(f"synth core --target gates --liberty {OSU018}", "it needs asic")
    cli.refuses(f"synth core --target asic --liberty {OSU018} --route", "--route cannot go")
    cli.refuses("synth core --target asic --liberty none.lib", "none.lib cannot be read")
    for name in ("empty.lib", "notes.lib"):
        cli.refuses(f"synth core --target asic --liberty {name}", "is no library of gates")
    cells = OSU018.read_text()
    for kind in ("DFF", "(CLK)?BUF"):
        Path("part.lib").write_text(re.sub(rf"(?ms)^cell \({kind}.*?^}}", "", cells))
        cli.refuses("synth core --target asic --liberty part.lib", "a buffer and a flip-flop")
    Path("bare.lib").write_text(cells.replace("area : 96;", ""))
    assert "no area for" in cli.run("synth core --target asic --liberty bare.lib", status=2).err
    verilog.write_text("module turbo_decoder();\n  reg [7:0] words_ram [2047:0];\nendmodule\n")
    cli.refuses(f"synth core --target asic --liberty {OSU018}", "emit it again")
    monkeypatch.setenv("PATH", "")
    cli.refuses(f"synth core --target asic --liberty {OSU018}", "apt install opensta")
