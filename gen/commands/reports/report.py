"""A command's output: text for people or, with --json, one document."""

import json
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import click
from tabulate import tabulate

json_option = click.option(
    "--json", "as_json", is_flag=True, help="Print one JSON document in place of the text."
)


def report(as_json: bool, document: Mapping[str, Any], text: str) -> None:
    """Print a command's result. Nothing else may go to standard output."""
    click.echo(json.dumps(document, indent=2, allow_nan=False) if as_json else text)


def warn(message: str) -> None:
    click.echo(f"warning: {message}", err=True)


def note(message: str) -> None:
    click.echo(f"note: {message}", err=True)


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Aligned columns: the first to the left, the others to the right."""
    cells = [[str(cell) for cell in row] for row in (header, *rows)]
    sides = ["left", *["right"] * (len(header) - 1)]
    return tabulate(
        cells, tablefmt="plain", colalign=sides, disable_numparse=True, preserve_whitespace=True
    )


def counted(number: float, noun: str) -> str:
    return f"{number:.15g} {noun}{'' if number == 1 else 's'}"
