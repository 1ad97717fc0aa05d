"""``turbogen verify``: the cocotb regression on a core's Verilog."""

from pathlib import Path

import click

from turbogen.gen.commands.reports.report import counted, json_option, report, table
from turbogen.spec.cores.manifest import load_core
from turbogen.spec.errors import JobError
from turbogen.tb.simulators.tools import Icarus, Verilator, find_simulator
from turbogen.tb.suite.runner import Outcome, require_cocotb, run_regression


@click.command()
@click.argument("folder", metavar="CORE", type=Path)
@click.option(
    "--sim",
    type=click.Choice([Verilator.name, Icarus.name]),
    help="The simulator. Default: a recent Verilator if there is one, else Icarus.",
)
@click.option(
    "--seed",
    type=click.IntRange(0),
    default=0,
    metavar="N",
    help="Seeds the blocks, the pauses and the start-up contents. Default: 0.",
)
@click.option(
    "--all-sizes",
    is_flag=True,
    help="Run every size of every code. Default: as many as the simulator's speed allows.",
)
@json_option
def command(*, folder: Path, sim: str | None, seed: int, all_sizes: bool, as_json: bool) -> None:
    """Drive the Verilog in CORE through its ports, and compare all that it gives with the model.

    It stops at the first mismatch, names it, and exits with 1. Builds are kept in your cache
    folder, or in $TURBOGEN_CACHE.
    """
    core = load_core(folder)
    require_cocotb()
    simulator = find_simulator(sim)
    click.echo(f"Verifying {core.verilog} on {simulator.name} {simulator.version} …", err=True)
    try:
        outcomes = run_regression(core, simulator, seed=seed, all_sizes=all_sizes)
    except JobError as error:
        outcomes = [Outcome("simulation", str(error))]

    failed = next((outcome for outcome in outcomes if outcome.failure), None)
    blocks = sum(outcome.value or 0 for outcome in outcomes)
    document = {
        "passed": failed is None,
        "simulator": simulator.name,
        "simulator_version": simulator.version,
        "seed": seed,
        "blocks": blocks,
        "tests": [
            {"name": o.name, "passed": not o.failure, "blocks": o.value, "failure": o.failure}
            for o in outcomes
        ],
    }
    rows = [(o.name, o.value or "", "FAILED" if o.failure else "passed") for o in outcomes]
    text = table(("test", "blocks", "result"), rows)
    if not failed:
        text += f"\n{counted(len(outcomes), 'test')} passed; {blocks} blocks equal the model's"
    report(as_json, document, text)
    if failed:
        raise JobError(f"{failed.name}: {failed.failure}")
