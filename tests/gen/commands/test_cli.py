import re
import shutil
import subprocess
import sys
from io import BytesIO, TextIOWrapper
from pathlib import Path

import pytest

from turbogen.gen.cli import COMMANDS, main
from turbogen.spec.errors import JobError
from turbogen.spec.options.groups import GROUPS, OPTIONS
from turbogen.spec.options.presets import PRESETS
from turbogen.spec.options.values import flag
from turbogen.spec.version import VERSION


def test_help_lists_every_option_and_command(cli):
    words = cli.run("--help").out.split()
    assert {*map(flag, OPTIONS), "--preset", "--config", *COMMANDS} <= set(words)


def test_help_is_short_and_begins_with_the_commands_presets_and_main_options(cli, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    text = cli.run("--help").out
    marks = ["\nCommands", "\nPresets:", "\nOptions:", "  --ps 1|", "\nMore options", "--window"]
    places = [text.index(mark) for mark in marks]
    assert places == sorted(places)
    assert len(text.splitlines()) <= 85


@pytest.mark.parametrize("command", ["", "explore", "dbcf"])
def test_help_groups_the_options_and_help_all_describes_them(cli, command):
    short, full = (cli.run(f"{command} {which}").out for which in ("--help", "--help-all"))
    taken = OPTIONS.keys() - ({"name", "top"} if command == "explore" else set())
    assert {*map(flag, taken)} <= set(short.split())
    for name in taken:
        assert "".join(OPTIONS[name].help.split()) in "".join(full.split())
    line = short.split("\n  Mapping to a device")[1].split("\n  Ports")[0]
    section = full.split("\nMapping to a device:")[1].split("\nPorts:")[0]
    flags = [flag(name) for name in GROUPS["Mapping to a device"]]
    assert line.split() == flags == re.findall(r"(?m)^  (--\S+)", section)


def test_help_tells_what_each_preset_is(cli):
    text = "".join(cli.run("--help").out.split())
    for name, preset in PRESETS.items():
        assert name + "".join(preset.about.split()) in text


@pytest.mark.parametrize("name", COMMANDS)
def test_every_command_has_help_and_json(cli, name):
    text = cli.run(f"{name} -h").out
    assert text.startswith(f"Usage: turbogen {name}") and "--json" in text


def test_version(cli):
    assert cli.run("--version").out == f"turbogen {VERSION}\n"


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("decod", "did you mean 'decode'?"),
        ("--ps 4 decode", "the command comes before its options"),
        ("--ps 4 folder", "given by --out"),
        ("--windw 8", "--window"),
        ("--ps four", "'four' is not a valid integer"),
        ("--ps", "requires an argument"),
        ("decode", "Missing argument 'CORE'"),
        ("decode core in.i8 -o out.bin", "give either --k"),
        ("decode nowhere in.i8 --k 40 -o out.bin", "nowhere is not a core's folder"),
    ],
)
def test_usage_errors_are_short(cli, line, message):
    cli.refuses(line, message)


@pytest.mark.parametrize(
    "line", ["encode core --random 1 -o x.bin", "decode core x.i8 -o x.bin", "ber core --ebn0 1"]
)
@pytest.mark.parametrize(
    ("k", "hint"),
    [(0, "is 40"), (41, "are 40 and 48"), (1723, "are 1696 and 1728"), (6145, "is 6144")],
)
def test_a_wrong_k_gets_the_nearest_sizes(cli, model_core, line, k, hint):
    cli.refuses(f"{line} --k {k}", f"K={k} is not a size of lte; the nearest {hint}")


@pytest.mark.parametrize(
    ("error", "status"), [(JobError("no"), 1), (OSError("full"), 1), (KeyboardInterrupt(), 130)]
)
def test_a_failed_job_leaves_the_output_alone(cli, model_core, monkeypatch, error, status):
    def fail(*_):
        raise error

    monkeypatch.setattr("turbogen.gen.link.engines.encode", fail)
    Path("x.bin").write_text("earlier")
    before = cli.snapshot()
    assert "error: " in cli.run("encode core --random 1 --k 40 -o x.bin", status).err
    assert cli.snapshot() == before


@pytest.mark.parametrize(
    "program",
    [[sys.executable, "-m", "gen"], [shutil.which("turbogen", path=Path(sys.executable).parent)]],
    ids=["module", "script"],
)
def test_works_beside_a_users_own_packages(model_core, program):
    for package in ("hdl", "sim", "tb"):
        Path(package).mkdir()
        Path(package, "__init__.py").write_text("raise SystemExit('the wrong package')")
    subprocess.run([*program, "encode", "core", "--random=2", "--k=40", "-o", "x.u8"], check=True)
    assert Path("x.u8").stat().st_size == 2 * 132


@pytest.mark.parametrize("command", ["", *COMMANDS])
def test_help_fits_a_windows_console(command, monkeypatch):
    console = TextIOWrapper(BytesIO(), encoding="cp1252")
    monkeypatch.setattr(sys, "stdout", console)
    assert main([*command.split(), "--help"]) == 0
    assert console.buffer.getvalue().startswith(b"Usage: turbogen")
