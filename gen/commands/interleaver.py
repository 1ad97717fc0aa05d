"""``turbogen interleaver``: design a table for parallel SISOs, or analyse one."""

import sys
from io import BytesIO
from pathlib import Path
from typing import Any, NamedTuple

import click
from tqdm import tqdm

from turbogen.gen.commands.reports.interleaver import (
    ALL_PS,
    realisation_figures,
    report_text,
    table_figures,
)
from turbogen.gen.commands.reports.report import json_option, report, warn
from turbogen.gen.files.forms import plot_form
from turbogen.gen.files.output import replace_together, require_distinct, require_writable
from turbogen.gen.files.table import read_table, stages_bytes, table_bytes
from turbogen.gen.files.table_plot import write_table_plot
from turbogen.spec.codes.catalogue import CODES
from turbogen.spec.codes.permutation import TABLE_SIZES, Permutation
from turbogen.spec.codes.polynomials import (
    DEFAULT_POLYNOMIALS,
    has_circular_state,
    parse_polynomials,
)
from turbogen.spec.codes.trellis import Trellis
from turbogen.spec.errors import RequestError, listed, nearest
from turbogen.spec.interleaver.analysis import analyse
from turbogen.spec.interleaver.design import design
from turbogen.spec.interleaver.two_stage import TwoStage, split_table
from turbogen.spec.options.groups import DELAYS, SMALLEST_TABLE
from turbogen.spec.options.resolve import resolve
from turbogen.spec.options.values import flag


class _Subject(NamedTuple):
    """What is reported on."""

    title: str
    origin: dict[str, Any]
    table: Permutation
    trellis: Trellis
    tail_biting: bool


@click.command()
@click.option("--k", type=int, metavar="K", help="Message bits in a block.")
@click.option("--ps", type=int, metavar="M", help="SISO decoders: 1, 2, 4 ... 64. Default: 1.")
@click.option(
    "--delay",
    type=click.IntRange(1, TABLE_SIZES[-1]),
    metavar="D",
    help="Clocks for which the first interleaving stage gathers values. Default: 1.",
)
@click.option(
    "--polynomials",
    metavar="F,P",
    help=f"Feedback and parity in octal, for 4, 8 or 16 states. Default: {DEFAULT_POLYNOMIALS}.",
)
@click.option("--seed", type=click.IntRange(0), metavar="S", help="Seeds the design. Default: 0.")
@click.option("--no-pattern-removal", is_flag=True, default=None, help="Design for spread alone.")
@click.option("-o", "--out", type=Path, metavar="FILE", help="The table to write.")
@click.option(
    "--analyse",
    "--analyze",
    "analysed",
    metavar="FILE|CODE",
    help="Design nothing: report on a table (- is standard input) or a standard code's for --k.",
)
@click.option(
    "--termination",
    type=click.Choice(["tail-biting", "tail"]),
    help="Whether the report's distances wrap around the block. Default: tail-biting.",
)
@click.option("--ibp-subblock", type=int, metavar="L", help="For --analyse ibp. Default: 256.")
@click.option("--plot", type=Path, metavar="FILE", help="Draw the table: .png, .svg or .pdf.")
@click.option(
    "--stages", type=Path, metavar="FILE", help="Write the two stages' addresses, as CSV."
)
@json_option
def command(
    *,
    k: int | None,
    ps: int | None,
    delay: int | None,
    out: Path | None,
    analysed: str | None,
    plot: Path | None,
    stages: Path | None,
    as_json: bool,
    **flags: Any,
) -> None:
    """Design an interleaver that M SISOs can use without conflicts, or analyse one.

    The table has one index a line, counting from 0: step i of the second encoder reads message
    bit pi[i]. The same flags give the same table on any machine.
    """
    if ps is not None and ps not in ALL_PS:
        raise RequestError(f"--ps {ps} must be {listed(ALL_PS)}; the {nearest(ps, ALL_PS)}")
    if delay and not ps:
        raise RequestError(f"--delay {delay} needs --ps, the number of SISOs")
    given = {name: value for name, value in flags.items() if value is not None}
    is_code = analysed is not None and analysed.lower() in CODES
    form = plot_form(plot) if plot else ""
    if analysed is not None and out:
        raise RequestError("-o does not apply to --analyse, which writes no table")
    if analysed is not None and stages and not ps:
        raise RequestError("--stages needs --ps, the number of SISOs")
    require_distinct([out, plot, stages], [Path(analysed)] if analysed and not is_code else [])
    require_writable([out, plot, stages])  # before a design, which may take long
    if analysed is not None:
        subject = (
            _standard(analysed.lower(), k, given) if is_code else _stored(Path(analysed), k, given)
        )
    elif k is None or out is None:
        raise RequestError("give --k K and -o FILE to design a table, or --analyse FILE")
    else:
        ps = ps or 1
        subject = _designed(TwoStage(k, ps, delay or 1), out, given)

    title, origin, table, trellis, tail_biting = subject
    files = {out: table_bytes(table)} if out else {}
    if stages and ps:
        files[stages] = stages_bytes(split_table(table, ps, delay or 1))
    analysis = analyse(table, trellis, tail_biting=tail_biting)
    if plot:
        write_table_plot(picture := BytesIO(), form, title, table, analysis)
        files[plot] = picture.getvalue()
    replace_together(files)
    if tail_biting and not has_circular_state(trellis, len(table)):
        warn(f"K={len(table)} has no circular state with this feedback, so the code needs tails")
    if out and (ps or 1) > 1 and (delay or 1) > DELAYS[-1]:
        warn(f"a core's --delay is at most {DELAYS[-1]}, so this table will need the DBCF")
    if out and len(table) < SMALLEST_TABLE:
        warn(f"a core's table has {SMALLEST_TABLE} indices or more, so none takes this one")
    document = {
        **origin,
        **table_figures(table, trellis, tail_biting, analysis),
        **realisation_figures(table, ps, delay or 1),
    }
    report(as_json, document, report_text(title, document))


def _designed(stages: TwoStage, out: Path, given: dict[str, Any]) -> _Subject:
    _allow_only(given, "a design", "polynomials", "termination", "seed", "no_pattern_removal")
    trellis = parse_polynomials(given.get("polynomials", DEFAULT_POLYNOMIALS))
    seed, removal = given.get("seed", 0), "no_pattern_removal" not in given
    goals = set()

    def show(goal: int, settled: int) -> None:
        if goal not in goals:
            goals.add(goal)
            bar.write(f"seeking spread {goal}: {settled} of {stages.k} settled", sys.stderr)
        bar.update(settled - bar.n)

    with tqdm(total=stages.k, unit="index", disable=None, leave=False) as bar:
        table = design(stages, trellis, seed=seed, remove_patterns=removal, progress=show)
    origin = {"file": str(out), "seed": seed, "pattern_removal": removal}
    title = f"{out}, designed with seed {seed}"
    return _Subject(title, origin, table, trellis, given.get("termination") != "tail")


def _stored(path: Path, k: int | None, given: dict[str, Any]) -> _Subject:
    _allow_only(given, "--analyse FILE", "polynomials", "termination")
    trellis = parse_polynomials(given.get("polynomials", DEFAULT_POLYNOMIALS))
    table, first, doubt = read_table(path, k)
    if doubt:
        warn(doubt)
    origin = {"file": str(path), "first_index": first}
    title = f"{path}, which counts from {first}"
    return _Subject(title, origin, table, trellis, given.get("termination") != "tail")


def _standard(name: str, k: int | None, given: dict[str, Any]) -> _Subject:
    if "interleaver" in CODES[name].own_options:
        raise RequestError(f"--analyse {name}: that code has no table of its own; name your file")
    _allow_only(given, f"--analyse {name}, which is a fixed code", "ibp_subblock")
    if k is None:
        raise RequestError(f"--analyse {name} needs --k; for a file of that name, write ./{name}")
    code = resolve(code=(name,), **given).find_code(name)
    title = f"The interleaver of {name}"
    return _Subject(title, {"code": name}, code.permutation(k), code.trellis, code.tail_biting)


def _allow_only(given: dict[str, Any], job: str, *names: str) -> None:
    if others := [name for name in given if name not in names]:
        raise RequestError(f"{flag(others[0])} does not apply to {job}")
