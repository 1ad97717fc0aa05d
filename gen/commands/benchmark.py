"""``turbogen benchmark``: measure the tables of docs/performance.md."""

from collections.abc import Sequence
from pathlib import Path

import click

from turbogen.gen.benchmark.contents import SECTIONS
from turbogen.gen.benchmark.page import require_markers, table_files, update_page
from turbogen.gen.benchmark.section import Run
from turbogen.gen.benchmark.table import Table
from turbogen.gen.commands.flags.measuring import open_store, placer_seed_option, store_option
from turbogen.gen.commands.reports.report import json_option, report
from turbogen.gen.files.output import replace_together
from turbogen.spec.errors import RequestError, listed


class _Command(click.Command):
    def format_epilog(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Sections"):
            formatter.write_dl(
                [
                    (name, section.about + f" Rows: {', '.join(section.rows)}." * any(section.rows))
                    for name, section in SECTIONS.items()
                ]
            )


@click.command(cls=_Command)
@click.argument("requests", metavar="[SECTION[:ROW,...]]...", nargs=-1)
@click.option(
    "--update",
    "page",
    type=Path,
    metavar="FILE",
    help="Rewrite the tables between this page's markers, and put their plots beside it.",
)
@store_option
@placer_seed_option
@json_option
def command(
    *, requests: Sequence[str], page: Path | None, out: Path, seed: int | None, as_json: bool
) -> None:
    """Measure the tables of docs/performance.md: every section, which takes hours, or those named.

    SECTION:ROW measures that row alone. Its table also shows the other rows that are kept in --out.
    """
    wanted = _parse(requests or list(SECTIONS))
    if seed is not None and not any(SECTIONS[name].routes for name in wanted):
        routing = listed(name for name, section in SECTIONS.items() if section.routes)
        raise RequestError(f"--seed is for the placer, so it needs the section {routing}")
    if page:
        require_markers(page, (table for name in wanted for table in SECTIONS[name].tables))
    store = open_store(out)

    tables: dict[str, Table] = {}
    for name, rows in wanted.items():
        click.echo(f"section {name}", err=True)
        found = SECTIONS[name].measure(Run(store, rows, seed or 1))
        measured = dict(zip(SECTIONS[name].tables, found, strict=True))
        # At once, so that an interruption leaves the finished sections on the page.
        if page:
            update_page(page, measured)
        else:
            replace_together(table_files(out, measured.values()))
        tables.update(measured)
    report(
        as_json,
        {"tables": {name: table.document() for name, table in tables.items()}},
        "\n\n".join(f"## {name}\n\n{table.markdown()}" for name, table in tables.items()),
    )


def _parse(requests: Sequence[str]) -> dict[str, set[str]]:
    """The rows that are wanted of each section."""
    wanted: dict[str, set[str]] = {}
    for request in requests:
        name, colon, chosen = request.partition(":")
        if name not in SECTIONS:
            raise RequestError(f"there is no section {name!r}; there are {listed(SECTIONS, 'and')}")
        known = SECTIONS[name].rows
        rows = chosen.split(",") if colon else known
        for row in rows:
            if row not in known:
                hint = f"it has {listed(known, 'and')}" if known else "it is measured as a whole"
                raise RequestError(f"the section {name} has no row {row!r}; {hint}")
        wanted.setdefault(name, set()).update(rows)
    return wanted
