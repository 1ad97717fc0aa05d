"""The manual's walk-through: its commands, its test bench, its program and its figures."""

import re
import shlex
import shutil
import subprocess
from pathlib import Path

import pytest

from turbogen.gen.cli import main

PAGE = (Path(__file__).parents[1] / "docs" / "walkthrough.md").read_text(encoding="utf-8")
CODE_BLOCKS, TRANSPORT_BLOCKS = PAGE.split("\n## 5. ")


def listing(language, text=PAGE):
    return "".join(re.findall(rf"(?s)```{language}\n(.*?)```", text))


def commands(text):
    return [shlex.split(line) for line in listing("sh", text).splitlines()]


def follow(text):
    """Run its commands but for `synth`, and give what the other programs print."""
    printed = b""
    for words in commands(text):
        if words[0] == "turbogen":
            assert words[1] == "synth" or main(words[1:]) == 0
            continue
        files = {}
        while words[-2:-1] in (["<"], [">"]):
            *words, sign, name = words
            files[sign] = Path(name)
        given = files["<"].read_bytes() if "<" in files else b""
        done = subprocess.run(words, input=given, capture_output=True, timeout=600)
        assert done.returncode == 0, done.stdout + done.stderr
        if ">" in files:
            files[">"].write_bytes(done.stdout)
        printed += done.stderr if ">" in files else done.stdout
    return printed.decode()


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.skipif(not shutil.which("iverilog"), reason="Icarus Verilog is absent")
def test_the_readers_bench_decodes_and_the_datasheet_gives_the_pages_speed():
    Path("bench.v").write_text(listing("verilog"))
    assert follow(CODE_BLOCKS).count("CRC met 1") == 2
    assert Path("received.bin").stat().st_size == 2 * 512 // 8

    datasheet = Path("rx/rx_datasheet.md").read_text(encoding="utf-8")
    clocks = float(re.search(r"(?m)^\| +512 +\|.*\| +([\d.]+) +\| +\d+ +\|$", datasheet)[1])
    assert f"gives {clocks:g} clocks a block" in PAGE
    assert f"is {512 * 100 / clocks:.1f} Mb/s" in PAGE


@pytest.mark.skipif(
    not (shutil.which("verilator") and shutil.which("make")), reason="Verilator or make is absent"
)
def test_the_readers_program_gets_a_transport_block_from_two_transmissions():
    Path("receive.c").write_text(listing("c"))
    assert follow(TRANSPORT_BLOCKS).endswith(listing("text"))
    assert Path("checked.bin").stat().st_size == 12960 // 8


@pytest.mark.exhaustive
def test_the_core_fits_its_device(capsys):
    (synth,) = (command for command in commands(PAGE) if command[1] == "synth")
    assert main(commands(PAGE)[0][1:]) == 0
    assert main([*synth[1:], "--json"]) == 0
    assert '"fits": true' in capsys.readouterr().out
