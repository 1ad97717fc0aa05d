"""The tables of docs/options.md: ``python -m turbogen.gen.options_page docs/options.md``."""

import sys
from pathlib import Path

from turbogen.gen.benchmark.page import update_page
from turbogen.gen.benchmark.table import Cell, Row, Table, quoted_flags
from turbogen.gen.commands.flags.generator import describe_option, metavar
from turbogen.spec.options.groups import GROUPS, OPTIONS
from turbogen.spec.options.presets import PRESETS
from turbogen.spec.options.values import flag


def update_options_page(page: Path) -> None:
    """Write a table for each group of options, under the group's name, and one of the presets."""
    tables = {
        heading.lower().replace(" ", "-"): Table(
            [_row(option=f"`{_usage(n)}`", meaning=describe_option(o)) for n, o in group.items()]
        )
        for heading, group in GROUPS.items()
    }
    presets = [_row(preset=f"`{n}`", options=quoted_flags(p.options)) for n, p in PRESETS.items()]
    update_page(page, {**tables, "presets": Table(presets)})


def _row(**texts: str) -> Row:
    return {heading: Cell(heading, text) for heading, text in texts.items()}


def _usage(name: str) -> str:
    option = OPTIONS[name]
    if option.kind is bool:
        return flag(name).replace("--", "--[no-]")
    return f"{flag(name)} {metavar(name, option)}"


if __name__ == "__main__":
    update_options_page(Path(sys.argv[1]))
