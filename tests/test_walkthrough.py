"""The manual's walk-through: its commands, its test bench and its figures."""

import re
import shlex
import shutil
import subprocess
from pathlib import Path

import pytest

from turbogen.gen.cli import main

PAGE = (Path(__file__).parents[1] / "docs" / "walkthrough.md").read_text(encoding="utf-8")
COMMANDS = [
    shlex.split(line) for line in "".join(re.findall(r"(?s)```sh\n(.*?)```", PAGE)).splitlines()
]


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.skipif(not shutil.which("iverilog"), reason="Icarus Verilog is absent")
def test_the_readers_bench_decodes_and_the_datasheet_gives_the_pages_speed():
    Path("bench.v").write_text(re.search(r"(?s)```verilog\n(.*?)```", PAGE)[1])
    printed = ""
    for program, *arguments in COMMANDS:
        if program != "turbogen":
            printed += subprocess.check_output([program, *arguments], text=True, timeout=600)
        elif arguments[0] != "synth":
            assert main(arguments) == 0
    assert printed.count("CRC met 1") == 2
    assert Path("received.bin").stat().st_size == 2 * 512 // 8

    datasheet = Path("rx/rx_datasheet.md").read_text(encoding="utf-8")
    clocks = float(re.search(r"(?m)^\| +512 +\|.*\| +([\d.]+) +\| +\d+ +\|$", datasheet)[1])
    assert f"gives {clocks:g} clocks a block" in PAGE
    assert f"is {512 * 100 / clocks:.1f} Mb/s" in PAGE


@pytest.mark.exhaustive
def test_the_core_fits_its_device(capsys):
    (synth,) = (command for command in COMMANDS if command[1] == "synth")
    assert main(COMMANDS[0][1:]) == 0
    assert main([*synth[1:], "--json"]) == 0
    assert '"fits": true' in capsys.readouterr().out
