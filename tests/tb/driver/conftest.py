"""The C driver and a core's Verilog in one program, which a test calls line by line."""

import json
import shutil
import subprocess
from contextlib import ExitStack
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from turbogen.gen.emit.driver import RESULTS
from turbogen.sim.cache import cached
from turbogen.tb.simulators.tools import run_tool
from turbogen.tb.simulators.verilate import build_program

NAMES = {value: name for name, (value, _) in RESULTS.items()}
TRAPS = ("-fsanitize=undefined", "-fsanitize-undefined-trap-on-error")


class Bench:
    """Results come by their names. See bench.cpp."""

    def __init__(self, options, child):
        self.options, self._child = options, child

    def ask(self, *words):
        print(*words, file=self._child.stdin, flush=True)
        return json.loads(self._child.stdout.readline())

    def call(self, *words):
        return NAMES[self.ask(*words)]

    def open(self, slots=8, pauses=0):
        assert self.call("open", pauses, slots) == "OK"

    def send(self, call, process, llrs, qm=2, layers=1, rv=0, shift=0, half_iterations=6):
        values = " ".join(map(str, np.int8(llrs).view(np.uint8).tolist()))
        return self.call(call, process, len(llrs), qm, layers, rv, shift, half_iterations, values)

    def show(self, process):
        shown = SimpleNamespace(**self.ask("show", process))
        assert shown.guarded
        shown.result = NAMES[shown.result]
        shown.data, shown.soft = bytes.fromhex(shown.data), bytes.fromhex(shown.soft)
        return shown

    def traffic(self):
        """Its `controls` are those since the last call."""
        seen = SimpleNamespace(**self.ask("traffic"))
        seen.controls = [int.from_bytes(bytes.fromhex(word), "little") for word in seen.controls]
        return seen


@pytest.fixture
def bench_with(core_with, verilator):
    """Gives the bench of the core with these options, open with eight slots."""
    if not shutil.which("cc"):
        pytest.skip("cc is not installed")

    def start(preset, **given):
        core = core_with(preset, name="rx", **given)
        sources = [core.folder / "rx_ports.h", *sorted(core.folder.glob("rx_driver*"))]

        def compile_driver(folder):
            for source in sources:
                shutil.copy(source, folder)
            run_tool(["cc", "-std=c99", "-O2", *TRAPS, "-c", "rx_driver.c"], folder)

        driver = cached("driver", [path.read_bytes() for path in sources], compile_driver)
        flags = [f'-DCALLBACKS="{driver}/rx_driver_verilator.cpp"', f"{driver}/rx_driver.o"]
        program = build_program(verilator, core, Path(__file__).with_name("bench.cpp"), flags)
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        bench = Bench(core.options, children.enter_context(subprocess.Popen([program], **pipes)))
        bench.open()
        return bench

    with ExitStack() as children:
        yield start
