"""Outputs are replaced all together or not at all, and their text stays text."""

import csv
import io
import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

from turbogen.gen.files.rows import csv_bytes

pytestmark = pytest.mark.usefixtures("model_core")

TWO_OUTPUTS = {
    "encode core --random 2 --k 40 -o a.bin --messages b.bin": ("a.bin", "b.bin"),
    "decode soft in.f32 --k 40 -o a.bin --soft-out b.npy": ("a.bin", "b.npy"),
    "interleaver --k 16 --ps 2 -o a.txt --stages b.csv": ("a.txt", "b.csv"),
}


@pytest.mark.parametrize("line", TWO_OUTPUTS)
@pytest.mark.parametrize("failing", [0, 1])
@pytest.mark.parametrize("earlier", [True, False])
def test_one_output_that_fails_leaves_the_other(
    cli, model_core, monkeypatch, line, failing, earlier
):
    model_core("soft", soft_output=True)
    cli.run("encode soft --random 2 --k 40 --ebn0 3 -o in.f32")
    for name in TWO_OUTPUTS[line] * earlier:
        Path(name).write_text("earlier")
    before, replace, faults = cli.snapshot(), Path.replace, [OSError("no room")]

    def fail_once(source, target):
        if faults and target.name == TWO_OUTPUTS[line][failing]:
            raise faults.pop()
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", fail_once)
    assert f"{TWO_OUTPUTS[line][failing]} was not written" in cli.run(line, status=1).err
    assert cli.snapshot() == before


def test_a_full_disk_at_the_last_bytes_leaves_both_outputs(cli):
    resource = pytest.importorskip("resource")
    line = "encode core --random 20 --k 40 -o a.u8 --messages b.bin"
    cli.run(line)
    before, limits = cli.snapshot(), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (1000, limits[1]))
    try:
        cli.run(f"{line} --seed 1", status=1)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert cli.snapshot() == before


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@contextmanager
def running(line):
    command = [sys.executable, "-m", "gen", *line.split()]
    with subprocess.Popen(command, stderr=subprocess.PIPE, start_new_session=True) as process:
        try:
            yield process
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGHUP])
def test_a_signal_leaves_no_part_file(cli, number):
    if signal.getsignal(number) == signal.SIG_IGN:
        pytest.skip("the tests run under nohup")
    Path("a.bin").write_text("earlier")
    before = cli.snapshot()
    with running("encode core --random 100000000 --k 40 -o a.bin --messages b.bin") as process:
        wait_for(lambda: sum(part.stat().st_size > 0 for part in Path().glob(".*.part")) == 2)
        process.send_signal(number)
        assert process.communicate(timeout=60)[1].strip() == b"error: interrupted"
    assert process.returncode == 128 + number
    assert cli.snapshot() == before


def test_text_in_a_csv_is_never_a_formula():
    names = ["=1+1", "+a", "-a", "@a", "\t=a", "\r=a"]
    rows = [{"=name": name, "db": -1.5, "n": -2, "no": None} for name in [*names, "a\r=b"]]
    header, *cells = csv.reader(io.StringIO(csv_bytes(rows).decode(), newline=""))
    assert header == ["'=name", "db", "n", "no"]
    assert [row[0] for row in cells] == [*(f"'{name}" for name in names), "a\r=b"]
    assert all(row[1:] == ["-1.5", "-2", ""] for row in cells)
