"""Blocks of Markdown that read well as plain text too."""

import textwrap
from collections.abc import Iterable, Sequence

_WIDTH = 100


def heading(title: str) -> str:
    return f"## {title}"


def paragraph(text: str) -> str:
    return textwrap.fill(text, _WIDTH, break_on_hyphens=False)


def bullets(*items: str) -> str:
    return "\n".join(
        textwrap.fill(
            item, _WIDTH, initial_indent="- ", subsequent_indent="  ", break_on_hyphens=False
        )
        for item in items
    )


def commands(*lines: str) -> str:
    return "\n".join(["```sh", *lines, "```"])


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Every column but the last is padded to one width."""
    cells = [[str(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    widths[-1] = len(header[-1])
    cells.insert(1, ["-" * width for width in widths])
    return "\n".join(f"| {' | '.join(map(str.ljust, row, widths))} |" for row in cells)
