import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from spec.errors import JobError
from spec.manifest import load_core
from spec.resolve import resolve


@pytest.fixture
def quick_verilog(monkeypatch):
    """Stands in for the hardware, which takes seconds to emit and plays no part in these tests."""
    module = SimpleNamespace(emit_verilog=lambda options: f"// {options.name} {options.ps}\n")
    monkeypatch.setitem(sys.modules, "gen.verilog", module)
    return module


def names(folder):
    return sorted(path.name for path in Path(folder).iterdir())


def test_the_default_folder_and_the_summary(cli, quick_verilog):
    printed = cli.run("")
    assert names("build/turbo_decoder") == ["core.json", "turbo_decoder.v"]
    assert load_core("build/turbo_decoder").options == resolve()
    for fact in ("16 SISOs for 4 sizes, K=512..4096; 8 SISOs for K=256", "±8 at", "32 bytes"):
        assert fact in printed.out
    assert not printed.err


def test_json_and_the_warning_on_idle_sisos(cli, quick_verilog):
    line = "--ps 64 --code lte --max-k 128 --name rx --no-interlace"
    document = cli.json(line)
    assert (document["folder"], document["verilog"]) == ("build/rx", "rx.v")
    assert (document["options"]["interlace"], document["input_level"]) == (False, 8)
    assert "more than 4 of its 64 SISOs" in cli.run(line).err


def test_flags_override_the_file_which_overrides_the_preset(cli, quick_verilog):
    Path("my.toml").write_text('preset = "wong-1"\nps = 8\nllr-bits = 5\nprefetch = false\n')
    cli.run("--config my.toml --llr-bits 4 --prefetch -o one")
    assert load_core("one").options == resolve("wong-1", ps=8, llr_bits=4)
    cli.run("--config my.toml --preset wong-2 -o two")
    assert load_core("two").options == resolve("wong-2", ps=8, llr_bits=5, prefetch=False)


def test_replaces_its_own_files_and_no_others(cli, quick_verilog):
    cli.run("--name old -o ip")
    Path("ip/mine.v").write_text("mine")
    cli.run("--name rx -o ip")
    cli.run("--name rx --ps 2 -o ip")
    assert names("ip") == ["core.json", "mine.v", "rx.v"]
    assert Path("ip/rx.v").read_text() == "// rx 2\n"
    cli.refuses("--name mine -o ip", "ip/mine.v exists, and is not part of a core")
    cli.refuses("--name rx --ps 3 -o ip", "the nearest are 2 and 4")


@pytest.mark.parametrize(
    "text", ["", '{"name": "x"}', '{"generator_version": "0", "name": "../x", "verilog": "../x.v"}']
)
def test_someone_elses_manifest_is_kept(cli, quick_verilog, text):
    Path("ip").mkdir()
    Path("ip/core.json").write_text(text)
    Path("x.v").write_text("mine")
    cli.refuses("-o ip", "ip/core.json exists")


def test_a_file_in_the_folders_place(cli, quick_verilog):
    Path("ip").write_text("mine")
    cli.refuses("-o ip", "ip exists, and is not a folder")
    cli.refuses("-o ip/sub", "cannot be made")
    cli.refuses(f"-o new/{'x' * 300}", "cannot be made")


@pytest.mark.parametrize("folder", ["ip", "new/ip"])
def test_a_failure_leaves_all_as_it_was(cli, quick_verilog, folder):
    def fail(options):
        raise JobError("no")

    cli.run("--name old -o ip")
    before = cli.snapshot()
    quick_verilog.emit_verilog = fail
    cli.run(f"--name rx -o {folder}", status=1)
    assert cli.snapshot() == before


def test_extrinsic_values_no_wider_than_the_channel_get_a_warning(cli):
    tiny = "--ps 1 --pt 1 --max-k 40"
    assert "--ext-bits 9 loses less" in cli.run(f"{tiny} --llr-bits 8").err
    assert not cli.run(f"{tiny} --llr-bits 5").err
