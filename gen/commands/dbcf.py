"""``turbogen dbcf``: conflicts and extra clocks in the DBCF, by its cycle model."""

from statistics import fmean
from typing import Any

import click
from tqdm import tqdm

from turbogen.gen.commands.flags.generator import generator_flags
from turbogen.gen.commands.flags.help import GroupedCommand
from turbogen.gen.commands.flags.ranges import parse_integers
from turbogen.gen.commands.reports.report import json_option, report, table
from turbogen.sim.measure.congestion import Pass, passes, worst
from turbogen.spec.errors import RequestError
from turbogen.spec.options.groups import DBCF_OPTIONS
from turbogen.spec.options.kinds import ENCODER, SISO
from turbogen.spec.options.options import Options

_MOST_ROWS = 24
_HEADER = ("K", "half", "clocks", "conflict ratio", "stalls", "extra clocks", "FIFO used")


@click.command(cls=GroupedCommand, featured=DBCF_OPTIONS)
@click.option(
    "--k",
    "sizes",
    metavar="K,…",
    help="Sizes: a list of numbers and START:STEP:STOP ranges. Default: all of them.",
)
@generator_flags
@json_option
def command(*, options: Options, sizes: str | None, as_json: bool) -> None:
    """Run each half-iteration of a block through the cycle model of the DBCF that these options
    give, such as --preset wang --dbcf-fifo 4. No core is emitted. Options that do not shape
    the DBCF or its traffic are taken too, so that emit's options serve as they are.

    Clocks count from a SISO's first result to its last. Stalls are the clocks in which a crowded
    FIFO holds the SISOs up. Extra clocks are those, and how much later the last value is written
    than if nothing were in its way. With --interlace, that wait can pass behind the other block.
    """
    if options.kind in (SISO, ENCODER):
        raise RequestError(f"--top {options.top} has no DBCF; only a turbo decoder may have one")
    code = next((code for code in options.codes if not code.contention_free), options.all_codes[0])
    ks = code.sizes if sizes is None else parse_integers("--k", sizes)
    found = list(tqdm(passes(options, code, ks), total=2 * len(ks), leave=False, disable=None))
    stalling = {each.k for each in found if each.found.stalls}
    mean = fmean(each.found.extra_clocks for each in found)
    document = {
        "code": code.name,
        "worst": _fields(worst(found)),
        "mean_extra_clocks": mean,
        "sizes_that_stall": len(stalling),
        "half_iterations": list(map(_fields, found)),
    }
    lines = []
    if len(found) > _MOST_ROWS:
        lines = [
            f"{len(stalling):,} of {len(ks):,} sizes stall the SISOs. A half-iteration takes "
            f"{mean:.1f} extra clocks on average. The worst, with the rest in --json:\n"
        ]
        found = sorted(found, key=lambda each: -each.found.extra_clocks)[: _MOST_ROWS // 2]
    report(as_json, document, "\n".join([*lines, table(_HEADER, map(_cells, found))]))


def _fields(each: Pass) -> dict[str, Any]:
    return {"k": each.k, "half": 1 + each.second, **each.found._asdict()}


def _cells(each: Pass) -> list[str]:
    return [f"{v:.2f}" if isinstance(v, float) else str(v) for v in _fields(each).values()]
