"""Fixtures that run the command line in an empty folder."""

import json
from pathlib import Path

import pytest

from turbogen.gen.cli import main
from turbogen.spec.cores.manifest import manifest_text
from turbogen.spec.options.resolve import resolve


class CommandLine:
    """Runs ``turbogen`` in this process. Each method takes the arguments, parted by spaces."""

    def __init__(self, capsys):
        self._capsys = capsys

    def run(self, line, status=0):
        self._capsys.readouterr()
        found = main(line.split())
        printed = self._capsys.readouterr()
        assert found == status, printed.err
        return printed

    def json(self, line, status=0):
        return json.loads(self.run(f"{line} --json", status).out)

    def refuses(self, line, message):
        """A wrong request gets a line or two, and changes nothing on the disk."""
        before = self.snapshot()
        printed = self.run(line, status=2)
        assert message in printed.err
        assert not printed.out and len(printed.err.splitlines()) <= 2
        assert self.snapshot() == before

    @staticmethod
    def snapshot():
        return {path: path.is_file() and path.read_bytes() for path in Path().rglob("*")}


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    return CommandLine(capsys)


@pytest.fixture
def model_core(cli):
    """Makes a folder with a manifest alone, which is all that the model needs. One is ``core``."""

    def make(folder, **given):
        Path(folder).mkdir()
        Path(folder, "core.json").write_text(manifest_text(resolve(**given)))

    make("core")
    return make


@pytest.fixture
def own_counts(tmp_path_factory, monkeypatch):
    """The folder in which `ber` keeps counts. It is empty, so that every test does count."""
    cache = tmp_path_factory.mktemp("cache")
    monkeypatch.setattr("turbogen.gen.commands.ber.cache_folder", lambda: cache)
    return cache / "error-counts"
