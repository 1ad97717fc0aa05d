"""The generator's and the model's own speed. Times belong to a machine, so none is kept."""

import os
import platform
import re
import statistics
import subprocess
import sys
import time
import tracemalloc
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

import numpy as np

from turbogen.gen.benchmark.section import Run, section
from turbogen.gen.benchmark.table import Cell, Row, Table
from turbogen.sim.link.source import Source
from turbogen.sim.link.transmission import plan_transmission
from turbogen.sim.measure.error_rate import count_errors
from turbogen.sim.model.compiled import SWITCH, load_library
from turbogen.sim.model.decoder import batch_blocks, decode
from turbogen.sim.model.encoder import encode
from turbogen.sim.scaling.quantiser import core_level, quantise
from turbogen.sim.types import SoftBytes
from turbogen.spec.cores.manifest import load_core
from turbogen.spec.errors import JobError
from turbogen.spec.options.options import Options
from turbogen.spec.options.resolve import resolve
from turbogen.spec.widths import Widths

_EBN0_DB = 0.6
_FEW_BATCHES, _MANY_BATCHES = 2, 16
_TIMINGS = 3


def _row(name: str, value: float, unit: str = "") -> Row:
    figure = {"figure": Cell("figure", name), "value": Cell("value", value, ",g")}
    return {**figure, "unit": Cell("unit", unit)}


def _emission(run: Run) -> Iterator[Row]:
    with TemporaryDirectory(dir=run.store.subfolder(), prefix=".draft-") as folder:
        # In a process of its own, so that starting Python and its imports count too.
        command = [sys.executable, "-P", "-m", "turbogen", "--out", str(Path(folder).absolute())]
        start = time.perf_counter()
        done = subprocess.run(command, capture_output=True, text=True, errors="replace")
        seconds = time.perf_counter() - start
        if done.returncode:
            raise JobError(f"the default core was not emitted: {done.stderr.strip()[-500:]}")
        core = load_core(folder)
        verilog = core.verilog.read_text(encoding="utf-8")
    siso = f"{core.options.name}__siso"
    yield _row("time to emit the default core", round(seconds, 1), "s")
    yield _row("size of its Verilog", round(len(verilog.encode()) / 1000), "kB")
    yield _row("definitions of the SISO module", len(re.findall(rf"(?m)^module {siso}\(", verilog)))
    yield _row("instances of it", len(re.findall(rf"(?m)^ +{siso} ", verilog)))


def _model(options: Options) -> Iterator[Row]:
    code = options.find_code()
    k = code.sizes[-1]
    batch = batch_blocks(options, k)
    source = Source(0, k)
    messages = source.messages(_FEW_BATCHES * batch)
    soft = quantise(source.receive(encode(code, messages), _EBN0_DB), core_level(options))
    subject = f"the model's speed on one core, K={k}, 8 iterations"
    if load_library(Widths.of(options)):
        yield _row(subject, _speed(options, soft, k), "Mb/s")
    with patch.dict(os.environ, {SWITCH: "1"}):
        yield _row(f"{subject}, with no compiler", _speed(options, soft, k), "Mb/s")

    for blocks in (_FEW_BATCHES * batch, _MANY_BATCHES * batch):
        tracemalloc.start()
        try:
            count_errors(options, plan_transmission(code, k), _EBN0_DB, blocks)
            _, peak = tracemalloc.get_traced_memory()
        finally:
            tracemalloc.stop()
        yield _row(f"its peak memory over {blocks:,} blocks", round(peak / 1e6, 1), "MB")


def _speed(options: Options, soft: SoftBytes, k: int) -> float:
    seconds = []
    for _ in range(_TIMINGS):
        start = time.process_time()
        decode(options, options.find_code(), k, soft, half_iterations=16)
        seconds.append(time.process_time() - start)
    return round(len(soft) * k / statistics.median(seconds) / 1e6, 2)


def _processor() -> str:
    with suppress(OSError):
        if found := re.search(r"(?m)^model name\s*: (.+)", Path("/proc/cpuinfo").read_text()):
            return found[1].strip()
    return platform.processor() or platform.machine()


@section("Time to emit, and the model's speed and memory.", "software")
def speeds(run: Run) -> list[Table]:
    rows = [*_emission(run), *_model(resolve())]
    note = f"On {_processor()}, with Python {platform.python_version()}, NumPy {np.__version__}."
    return [Table(rows, note)]
