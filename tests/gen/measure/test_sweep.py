"""When a sweep stops, and that its result is the same however it is run."""

import json
import multiprocessing
import os
import signal
import socket
import subprocess
import sys
from pathlib import Path

import dask
import psutil
import pytest
from distributed import LocalCluster

from turbogen.gen.sweep import workers
from turbogen.gen.sweep.tally import Tally
from turbogen.sim.link.transmission import plan_transmission
from turbogen.sim.measure.error_rate import ErrorCount, count_errors
from turbogen.spec.options.resolve import resolve

pytestmark = pytest.mark.usefixtures("model_core", "own_counts")

BATCH = 4096
SHORT = "ber core --k 40 --iterations 2"
# Its points end after one batch, after several, and at the limit, which cuts a batch short.
SWEEP = f"{SHORT} --ebn0 1,3.5,9 --errors 60 --blocks 30000 --seed 7 --stop stable"


@pytest.fixture
def alone(cli):
    """The sweep's result from one process."""
    points = cli.json(f"{SWEEP} --jobs 1 --keep alone")["points"]
    first, second, last = (p["blocks"] for p in points[:3])
    assert BATCH == first < second < last == 30000
    return {"points": points}


@pytest.fixture
def on_batch(monkeypatch):
    """Gives the list of the batches counted from now on, and calls `act` after the third."""

    def watch(act=lambda: None):
        counted, add = [], Tally.add

        def spy(tally, batch, count):
            add(tally, batch, count)
            counted.append(batch)
            if len(counted) == 3:
                act()

        monkeypatch.setattr(Tally, "add", spy)
        return counted

    return watch


def test_a_point_ends_with_the_batch_that_brings_enough_errors(cli):
    sent = plan_transmission(resolve().codes[0], 40)
    counts = [
        count_errors(resolve(), sent, 3, BATCH, stream=n, half_iterations=4) for n in range(3)
    ]
    assert len({count.bit_errors for count in counts}) == 3
    two = counts[0].block_errors + counts[1].block_errors
    for errors, batches in ((two + 1, 3), (two, 2), (1, 1)):
        (point,) = cli.json(f"{SHORT} --ebn0 3 --errors {errors} --jobs 1")["points"]
        total = sum(counts[:batches], ErrorCount(40))
        assert (point["blocks"], point["fer"], point["ber"]) == (total.blocks, total.fer, total.ber)
        assert point["fer_low"] < point["fer"] < point["fer_high"]
        assert point["ber_low"] < point["ber"] < point["ber_high"]


@pytest.mark.parametrize(
    ("flags", "blocks"),
    [("", [1000, 1000]), ("--bits 1e5", [2500, 1563]), ("--bits 1e5 --blocks 2000", [2000, 1563])],
)
def test_the_limit_is_in_blocks_or_bits(cli, flags, blocks):
    points = cli.json(f"{SHORT} --k 40,64 --ebn0 1 {flags}")["points"]
    assert [p["blocks"] for p in points] == blocks


def test_a_curve_ends_below_the_lowest_rate(cli, on_batch):
    counted = on_batch()
    printed = cli.run(f"{SHORT} --ebn0 8:-2:0 --until-ber 1e-3 --json")
    points = json.loads(printed.out)["points"]
    assert [(p["ebn0_db"], p["ber"] < 1e-3) for p in points] == [(0, False), (2, False), (4, True)]
    assert len(counted) == 3
    assert printed.err.splitlines() == [
        f"core, lte K=40, {p['ebn0_db']:g} dB: {p['block_errors']} of 1000 blocks failed"
        for p in points
    ]


@pytest.fixture
def in_the_foreground():
    """A shell starts a job in the background with Ctrl-C ignored."""
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, inherited)


def test_an_interrupted_sweep_counts_no_batch_twice(cli, alone, on_batch, in_the_foreground):
    counted = on_batch(lambda: signal.raise_signal(signal.SIGINT))
    assert "the same command goes on" in cli.run(f"{SWEEP} --jobs 1 --csv r.csv", status=130).err
    assert not Path("r.csv").exists()
    assert cli.json(f"{SWEEP} --jobs 1") == alone
    assert sum(b.blocks for b in counted) == sum(p["blocks"] for p in alone["points"])


@pytest.mark.parametrize(
    "change",
    ["--seed 1", "--iterations 3", "--stop stable", "--e 132", "--ebn0 1.01", "--blocks 999"],
)
def test_only_the_same_point_is_found_again(cli, change):
    line = f"{SHORT} --ebn0 1"
    assert "Found" not in cli.run(line).err
    assert "Found the counts of 1000 blocks" in cli.run(line).err
    assert "Found" not in cli.run(f"{line} {change}").err


def test_another_core_or_model_counts_afresh(cli, model_core, monkeypatch):
    model_core("narrow", llr_bits=3)
    cli.run("ber core --k 40 --ebn0 1")
    assert "Found" not in cli.run("ber narrow --k 40 --ebn0 1").err
    later = {"METHOD": 2, "ARITHMETIC": 2, "noise_fingerprint": str, "input_level": lambda *_: 9}
    for name, value in later.items():
        with monkeypatch.context() as patch:
            patch.setattr(f"turbogen.gen.measure.trial.{name}", value)
            assert "Found" not in cli.run("ber core --k 40 --ebn0 1").err


def test_counts_outlast_edits_and_options_that_change_no_bit(cli, model_core, monkeypatch):
    model_core("retimed", prefetch=False, stable_min=0)
    cli.run(f"{SHORT} --ebn0 1")
    monkeypatch.setattr(workers, "model_fingerprint", lambda: "edited")
    assert "Found" in cli.run("ber retimed --k 40 --iterations 2 --ebn0 1").err
    cli.run(f"{SHORT} --ebn0 1 --stop stable")
    assert "Found" not in cli.run("ber retimed --k 40 --iterations 2 --ebn0 1 --stop stable").err


@pytest.mark.parametrize(
    "damage",
    [
        lambda text: text[:-9],
        lambda text: text.replace(b"4096, ", b"4096, 1", 1),
        lambda text: b"\xff\0[" * 99,
    ],
    ids=["cut short", "altered", "garbage"],
)
def test_damaged_counts_are_made_again(cli, own_counts, on_batch, damage):
    line = f"{SHORT} --ebn0 2 --blocks {2 * BATCH}"
    whole = cli.json(line)
    (path,) = own_counts.iterdir()
    path.write_bytes(damage(path.read_bytes()))
    counted = on_batch()
    assert cli.json(line) == whole and counted
    counted.clear()
    assert cli.json(line) == whole and not counted


def test_a_cache_that_cannot_be_written_is_only_a_warning(cli, own_counts):
    own_counts.touch()
    assert "give --keep DIR to be able to resume" in cli.run(f"{SHORT} --ebn0 1").err


def test_all_cores_give_the_same_even_if_a_process_dies(cli, alone, on_batch, monkeypatch):
    monkeypatch.setattr("turbogen.gen.commands.ber.processor_cores", lambda: 3)
    others, pool = set(multiprocessing.active_children()), []

    def kill_one():
        pool.extend(set(multiprocessing.active_children()) - others)
        pool[0].kill()

    on_batch(kill_one)
    assert cli.json(SWEEP) == alone
    assert len(pool) == 3 and set(multiprocessing.active_children()) <= others


def test_a_pool_that_breaks_while_it_starts_a_process_is_replaced(cli, alone, monkeypatch):
    submit, faults = workers.ProcessPoolExecutor.submit, [OSError("handle is closed")]

    def racing(*arguments):
        if faults:
            raise faults.pop()
        return submit(*arguments)

    monkeypatch.setattr(workers.ProcessPoolExecutor, "submit", racing)
    assert cli.json(f"{SWEEP} --jobs 2") == alone


def test_processes_that_keep_dying_end_the_sweep(cli, monkeypatch):
    monkeypatch.setattr(workers, "_follow_parent", sys.exit)
    assert "keep dying" in cli.run(f"{SHORT} --ebn0 1 --jobs 2", status=1).err


def test_a_killed_sweep_leaves_its_counts_and_no_process(cli):
    line = f"{SHORT} --ebn0 1,40 --errors 9 --blocks 999999999 --jobs 2 --keep kept --csv r.csv"
    environment = {**os.environ, "PYTHONPATH": str(Path(workers.__file__).resolve().parents[2])}
    command = [sys.executable, "-m", "gen", *line.split()]
    with subprocess.Popen(command, env=environment, stderr=subprocess.PIPE, text=True) as sweep:
        try:
            assert "1 dB" in sweep.stderr.readline()
            assert len(psutil.Process(sweep.pid).children()) >= 2
        finally:
            sweep.kill()
        sweep.communicate(timeout=60)  # the pipe stays open for as long as any of them lives
    assert sorted(path.name for path in Path().iterdir()) == ["core", "kept"]
    assert "Found" in cli.run(f"{SHORT} --ebn0 1 --errors 9 --keep kept --jobs 1").err


def local_cluster(size):
    return LocalCluster(
        n_workers=size, threads_per_worker=2, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    )


def test_a_cluster_gives_the_same_even_if_a_worker_dies(cli, alone, on_batch, monkeypatch):
    with local_cluster(2) as local:
        address, victim = local.scheduler_address, psutil.Process(local.workers[0].pid)
        on_batch(victim.kill)
        assert cli.json(f"{SWEEP} --scheduler {address}") == alone
        assert not victim.is_running()
        both = f"{SHORT} --ebn0 0 --yardstick"
        assert cli.json(f"{both} --scheduler {address}") == cli.json(f"{both} --keep alone")

        monkeypatch.setattr(workers, "model_fingerprint", lambda: "a later one")
        printed = cli.run(f"{SHORT} --ebn0 2 --scheduler {address}", status=1)
        assert "a worker has another version" in printed.err


@pytest.mark.exhaustive
def test_a_cluster_without_workers_is_waited_for(cli):
    with local_cluster(0) as local, pytest.MonkeyPatch.context() as patch:
        news = []
        patch.setattr(
            "turbogen.gen.commands.ber.warn", lambda text: (news.append(text), local.scale(1))
        )
        (point,) = cli.json(f"{SHORT} --ebn0 0 --scheduler {local.scheduler_address}")["points"]
    assert point["blocks"] == 1000 and "has no worker" in news[0]


def test_a_scheduler_that_stops_ends_the_sweep(cli):
    with local_cluster(0) as local, pytest.MonkeyPatch.context() as patch:
        patch.setattr("turbogen.gen.commands.ber.warn", lambda text: local.close())
        with dask.config.set({"distributed.comm.timeouts.connect": "1s"}):
            printed = cli.run(f"{SHORT} --ebn0 0 --scheduler {local.scheduler_address}", status=1)
    assert "must stay up" in printed.err


def test_an_address_without_a_scheduler_is_refused(cli):
    with socket.socket() as unused, dask.config.set({"distributed.comm.timeouts.connect": "0.2s"}):
        unused.bind(("127.0.0.1", 0))
        for address in (f"tcp://127.0.0.1:{unused.getsockname()[1]}", "none://"):
            cli.refuses(f"{SHORT} --ebn0 1 --scheduler {address}", "must be a running Dask")
