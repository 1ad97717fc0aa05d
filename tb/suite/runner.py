"""Runs cocotb tests on a core's Verilog, and reads what came of them."""

import logging
import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from xml.etree import ElementTree

from turbogen.sim.cache import cached
from turbogen.spec.cores.manifest import Core
from turbogen.spec.errors import JobError
from turbogen.spec.options.options import Options
from turbogen.tb.blocks import Block, Result
from turbogen.tb.simulators.tools import Icarus, MissingToolError, Verilator, run_tool
from turbogen.tb.simulators.verilate import build_program
from turbogen.tb.suite.job import Job, get, put

# Clocks that a regression may take. Python sets the pace on Verilator, and the core on Icarus.
_VERILATOR_CLOCKS = 200_000
_ICARUS_LANE_CLOCKS = 120_000
_ICARUS_FIXED_LANES = 7  # the ports and the control take as long as this many lanes

_LOG_LINES_QUOTED = 12


@dataclass(frozen=True)
class Outcome:
    """One cocotb test: why it failed, or else what it left for the runner."""

    name: str
    failure: str | None
    value: Any = None


def require_cocotb() -> None:
    if not (find_spec("cocotb_tools") and find_spec("cocotbext") and find_spec("cocotbext.axi")):
        raise MissingToolError(
            "this needs cocotb and cocotbext-axi; get them with `pip install 'turbogen[verify]'`"
        )


def run_regression(
    core: Core,
    simulator: Verilator | Icarus,
    *,
    seed: int = 0,
    all_sizes: bool = False,
    effort: float = 1.0,
) -> list[Outcome]:
    """The protocol suite, up to the first test that fails. A value counts the blocks compared.

    `effort` scales the number of blocks; every test runs a few however low it is.
    """
    require_cocotb()
    from turbogen.tb.suite.scenarios import scenarios  # only now is cocotb known to be there

    job = Job(core.options, seed, int(effort * _budget(core.options, simulator)), all_sizes)
    return _run_tests(core, simulator, "scenarios", scenarios(core.options), job)


def replay(core: Core, simulator: Verilator | Icarus, blocks: Sequence[Block]) -> list[Result]:
    """The results of these blocks, as the compiled harness would give them but without stamps."""
    return [result for result, _ in timed_replay(core, simulator, blocks)]


def timed_replay(
    core: Core, simulator: Verilator | Icarus, blocks: Sequence[Block]
) -> list[tuple[Result, int]]:
    """Each result, with the clocks from the first offer until it was complete."""
    require_cocotb()
    job = Job(core.options, blocks=tuple(blocks))
    (outcome,) = _run_tests(core, simulator, "replay", ["replay"], job)
    if outcome.failure:
        raise JobError(f"{core.options.name}: {outcome.failure}")
    return outcome.value


def _budget(options: Options, simulator: Verilator | Icarus) -> int:
    if isinstance(simulator, Icarus):
        lanes = (options.ps or 0) * (options.pt or 0)  # an encoder has none
        return _ICARUS_LANE_CLOCKS // (_ICARUS_FIXED_LANES + lanes)
    return _VERILATOR_CLOCKS


def _run_tests(
    core: Core, simulator: Verilator | Icarus, module: str, names: Sequence[str], job: Job
) -> list[Outcome]:
    """Run the cocotb tests in `module`, and of them those in `names`."""
    from cocotb_tools.runner import get_runner

    _require_libpython()
    build = _build(core, simulator)
    runner = get_runner(simulator.name)
    runner.log.setLevel(logging.CRITICAL)
    with TemporaryDirectory(prefix="turbogen-") as temporary:
        folder = Path(temporary)
        results, log = folder / "results.xml", folder / "log.txt"
        put("job", job, folder)
        # Whether the runner returns or exits says little, so the results file is the judge.
        with suppress(SystemExit, RuntimeError):
            runner.test(
                test_module=f"{__package__}.{module}",
                test_filter=rf"\.({'|'.join(names)})$",
                hdl_toplevel=core.options.name,
                hdl_toplevel_lang="verilog",
                build_dir=build,
                test_dir=folder,
                results_xml=str(results),
                log_file=log,
                seed=job.seed,
                plusargs=["+verilator+rand+reset+2", f"+verilator+seed+{job.seed % 2**30 + 1}"],
                extra_env={"COCOTB_MAX_FAILURES": "1", "COCOTB_REWRITE_ASSERTION_FILES": ""},
            )
        outcomes = _read_outcomes(results, folder)
        if [each.name for each in outcomes] != list(names) and not any(o.failure for o in outcomes):
            lines = log.read_text(errors="replace").splitlines() if log.exists() else []
            quoted = "\n".join(lines[-_LOG_LINES_QUOTED:])
            raise JobError(f"only {len(outcomes)} of {len(names)} cocotb tests ran:\n{quoted}")
    return outcomes


def _require_libpython() -> None:
    """cocotb runs Python inside the simulator, and finds the library in one of these ways."""
    from find_libpython import find_libpython

    if not ({"GPI_USERS", "LIBPYTHON_LOC"} & os.environ.keys() or find_libpython()):
        raise MissingToolError(
            "cocotb needs Python as a shared library; get it with `apt install libpython3-dev`, "
            "or use a Python that was built with --enable-shared"
        )


def _read_outcomes(results: Path, folder: Path) -> list[Outcome]:
    try:
        cases = list(ElementTree.parse(results).iter("testcase"))
    except (OSError, ElementTree.ParseError):
        return []
    outcomes: list[Outcome] = []
    for case in cases:
        name = case.get("name", "")
        for fault in (*case.iter("failure"), *case.iter("error")):
            return [*outcomes, Outcome(name, fault.get("message") or fault.get("type") or "failed")]
        if case.find("skipped") is None:
            outcomes.append(Outcome(name, None, get(name, folder)))
    return outcomes


def _build(core: Core, simulator: Verilator | Icarus) -> Path:
    """The folder in which cocotb's runner finds the simulation."""
    from cocotb_tools.config import libs_dir, share_dir

    if isinstance(simulator, Verilator):
        main = share_dir / "lib" / "verilator" / "verilator.cpp"
        # As two words, both GNU's linker and Apple's take it, and a comma in the path does no harm.
        rpath = ["-Xlinker", "-rpath", "-Xlinker", str(libs_dir)]
        link = [f"-L{libs_dir}", *rpath, "-lcocotbvpi_verilator"]
        return build_program(simulator, core, main, link).parent

    name, verilog = core.options.name, core.verilog.read_bytes()

    def build(folder: Path) -> None:
        (folder / f"{name}.v").write_bytes(verilog)
        run_tool([simulator.program, "-g2005", "-s", name, "-o", "sim.vvp", f"{name}.v"], folder)

    return cached("icarus", (str(simulator.program), simulator.version, name, verilog), build)
