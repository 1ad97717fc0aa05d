"""A manifest and its config file, from when the only codes were lte and ibp. Never rewrite them."""

import shutil
import zlib
from pathlib import Path

import pytest

import turbogen

EARLIER = Path(__file__).with_name("earlier_core")


@pytest.fixture
def folder(cli):
    return shutil.copytree(EARLIER, Path("rx"))


def test_it_gives_the_values_and_bits_that_it_gave(cli, folder):
    cli.run(f"encode {folder} --k 40 --random 6 --crc 24a --ebn0 0 -o soft.i8")
    assert zlib.crc32(Path("soft.i8").read_bytes()) == 1782493617
    found = cli.json(f"decode {folder} soft.i8 --k 40 --stop crc24a -o bits.bin")
    assert sum(block["check_met"] for block in found["blocks"]) == 3
    bits = "9077e2a40e2579408aa0267b03725127a7f4878186d236b22f771b0caeba"
    assert Path("bits.bin").read_bytes().hex() == bits


def test_its_config_file_gives_it_again_with_the_flags_that_the_changelog_names(cli, folder):
    before = turbogen.load_core(folder).options
    cli.run(f"--config {folder}/options.toml --min-piece 20 --stable-min 0 -o again")
    after = turbogen.load_core("again")
    assert after.options == before
    assert after.verilog.is_file()


def test_a_config_file_with_a_retired_option_still_opens(cli):
    Path("old.toml").write_text('code = "lte"\nmax-k = 40\nps = 1\npt = 1\ncarry-chain = 4')
    assert "carry-chain is retired" in cli.run("--config old.toml -o rx").err
    assert turbogen.load_core("rx").options == turbogen.resolve(code="lte", max_k=40, ps=1, pt=1)
