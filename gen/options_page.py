"""The tables of docs/options.md: ``python -m turbogen.gen.options_page docs/options.md``."""

import sys
from pathlib import Path

from turbogen.gen.benchmark.page import update_page
from turbogen.gen.benchmark.table import Column, Table
from turbogen.gen.commands.flags.generator import describe_option, metavar
from turbogen.spec.options.flags import flag
from turbogen.spec.options.groups import GROUPS, OPTIONS
from turbogen.spec.options.presets import PRESETS


def update_options_page(page: Path) -> None:
    """Write a table for each group of options, under the group's name, and one of the presets."""
    tables = {
        heading.lower().replace(" ", "-"): [
            {"option": f"`{_usage(name)}`", "meaning": describe_option(option)}
            for name, option in group.items()
        ]
        for heading, group in GROUPS.items()
    }
    tables["presets"] = [
        {
            "preset": f"`{name}`",
            "options": f"`{' '.join(flag(*pair) for pair in preset.options.items())}`",
        }
        for name, preset in PRESETS.items()
    ]
    update_page(
        page, {n: Table([Column(k, k) for k in rows[0]], rows) for n, rows in tables.items()}
    )


def _usage(name: str) -> str:
    option = OPTIONS[name]
    if option.kind is bool:
        return flag(name).replace("--", "--[no-]")
    return f"{flag(name)} {metavar(name, option)}"


if __name__ == "__main__":
    update_options_page(Path(sys.argv[1]))
