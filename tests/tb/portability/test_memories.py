"""A core whose RAMs are replaced, as an ASIC's user would replace them."""

import json
import re
from dataclasses import replace
from itertools import islice
from pathlib import Path

import pytest

from turbogen.gen.emit.core import emit_core
from turbogen.spec.errors import JobError
from turbogen.spec.options.kinds import TURBO
from turbogen.spec.words import Check
from turbogen.tb.adapters.catalogue import adapter_for, first_mismatch
from turbogen.tb.suite.runner import replay

SRAM = Path(__file__).with_name("sram.v").read_text()
SMALL = {"pt": 1, "window": 8, "min_piece": 20, "max_k": 64}


def memories(core):
    return json.loads((core.folder / "core.json").read_text())["memories"]


def wrapper(module, width, depth, ports, write_enables, instances):
    single, bits = ports == "single-port", (depth - 1).bit_length()
    addresses = ["address"] * 2 if single else ["write_address", "read_address"]
    return f"""module {module}(input clk, input [{write_enables - 1}:0] write_enable,
  input read_enable, input [{bits - 1}:0] {", ".join(dict.fromkeys(addresses))},
  input [{width - 1}:0] write_data, output [{width - 1}:0] read_data);
  sram #({width}, {depth}, {write_enables}, {int(single)}) macro(
    clk, write_enable, {addresses[0]}, write_data, read_enable, {addresses[1]}, read_data);
endmodule
"""


def with_srams(core, folder, model=SRAM):
    verilog = core.verilog.read_text()
    for ram in memories(core):
        pattern = rf"(?ms)^module {ram['module']}\(.*?^endmodule"
        verilog, found = re.subn(pattern, wrapper(**ram), verilog)
        assert found == 1
    folder.mkdir()
    (folder / core.verilog.name).write_text(verilog + model)
    return replace(core, folder=folder)


def test_every_large_ram_is_listed_and_is_a_module_of_its_own(any_preset):
    rams, verilog = (
        {ram["module"]: ram for ram in memories(any_preset)},
        any_preset.verilog.read_text(),
    )
    datasheet = any_preset.verilog.with_name(f"{any_preset.options.name}_datasheet.md").read_text()
    for name, body in re.findall(r"(?ms)^module (\w+)\((.*?)^endmodule", verilog):
        arrays = re.findall(r"reg \[(\d+):0\] (\w+) \[0:(\d+)\];", body)
        if ram := rams.pop(name, None):
            assert arrays == [(str(ram["width"] - 1), "words", str(ram["depth"] - 1))]
            assert re.search(
                rf"`{name}` *\| {ram['width']} *\| {ram['depth']} *\| {ram['ports']}", datasheet
            )
            assert ram["write_enables"] == 1 or ram["width"] / ram["write_enables"] in (8, 9)
        else:  # a register file, or one of the DBCF's buffers, which are read in the same clock
            assert all(int(last) < 16 or "dbcf" in name for _, _, last in arrays), name
    assert not rams


def test_copies_of_a_siso_count_their_rams(core_with):
    def instances(ps):
        core = core_with(
            code="lte", ps=ps, pt=1, window=32, min_piece=32, max_k=64, interlace=False
        )
        siso = re.search(
            r"(?ms)^module turbo_decoder__siso\(.*?^endmodule", core.verilog.read_text()
        )
        ring = re.search(r"turbo_decoder__ram_\w+", siso[0])[0]
        return next(ram["instances"] for ram in memories(core) if ram["module"] == ring)

    assert instances(2) == 2 * instances(1)


@pytest.mark.parametrize(
    "given",
    [
        {"code": "lte,umts", "ps": 2, **SMALL},
        {"code": "lte,conv", "ram": "single-port", **SMALL},
    ],
    ids=["dual-port", "single-port"],
)
def test_the_regression_passes_on_srams(core_with, icarus, assert_passes, tmp_path, given):
    core = core_with(**given)
    assert ("single-port" in {ram["ports"] for ram in memories(core)}) == ("ram" in given)
    assert_passes(with_srams(core, tmp_path / "srams"), icarus, effort=0.1)


def some_blocks(options):
    make = adapter_for(options)
    if options.kind is not TURBO:
        return list(islice(make.short(), 4))
    largest = [(code, code.sizes[-1]) for code in options.codes for _ in range(2)]
    hard = [make.undecodable(*size, half_iterations=3, check=Check.STABLE) for size in largest]
    return hard + make.smallest()[len(options.codes) :][:1]


def test_no_read_relies_on_a_write_in_the_same_clock(small_preset, icarus, tmp_path, monkeypatch):
    """Here even the smallest RAMs are modules, so that they too poison such a read."""
    monkeypatch.setattr("turbogen.gen.emit.backend.statements.REGISTER_FILE_WORDS", 0)
    core = with_srams(emit_core(small_preset.options, tmp_path / "core"), tmp_path / "srams")
    assert not re.search(r"<= \w+(_ram|storage)\[", core.verilog.read_text())
    blocks = some_blocks(core.options)
    assert first_mismatch(core.options, blocks, replay(core, icarus, blocks)) is None


def test_packed_and_paged_rams_may_be_srams(core_with, icarus, tmp_path):
    """The last page is a short one, beyond which nothing may be written."""
    core = core_with("ecp5-85k", ps=2, max_k=704, window=16, min_piece=352, llr_bytes=2)
    assert {2048, 3 * 704 - 2048} <= {ram["depth"] for ram in memories(core)}
    assert 2 in {ram["write_enables"] for ram in memories(core)}
    blocks = some_blocks(core.options) * 2
    results = replay(with_srams(core, tmp_path / "srams"), icarus, blocks)
    assert first_mismatch(core.options, blocks, results) is None


def test_a_poisoned_read_would_be_seen(core_with, icarus, tmp_path):
    core = core_with(code="lte,umts", ps=2, **SMALL)
    wider = SRAM.replace("(wa == ra)", "(wa == ra || wa + 1 == ra || wa == ra + 1)")
    with pytest.raises(JobError):
        replay(with_srams(core, tmp_path / "srams", wider), icarus, some_blocks(core.options))
