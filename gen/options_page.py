"""The tables of docs/options.md: ``python -m turbogen.gen.options_page docs/options.md``."""

import sys
from pathlib import Path

from turbogen.gen.benchmark.page import update_page
from turbogen.gen.benchmark.table import Column, Table
from turbogen.spec.options.flags import flag
from turbogen.spec.options.groups import OPTIONS, Option
from turbogen.spec.options.presets import PRESETS
from turbogen.spec.options.values import describe_values


def update_options_page(page: Path) -> None:
    options = [
        {
            "option": f"`{flag(name)}`" + f", `{flag(name, False)}`" * (option.kind is bool),
            "values": "" if option.kind is bool else describe_values(name),
            "default": "none" if name == "interleaver" else _default(option),
            "meaning": option.help,
        }
        for name, option in OPTIONS.items()
    ]
    presets = [
        {
            "preset": f"`{name}`",
            "is": preset.about,
            "options": f"`{' '.join(flag(*pair) for pair in preset.options.items())}`",
        }
        for name, preset in PRESETS.items()
    ]
    tables = {"options": options, "presets": presets}
    update_page(
        page, {n: Table([Column(k, k) for k in rows[0]], rows) for n, rows in tables.items()}
    )


def _default(option: Option) -> str:
    if option.kind is bool:
        return "on" if option.default else "off"
    if option.default is None:
        return "derived"
    return ",".join(option.default) if option.kind is tuple else str(option.default)


if __name__ == "__main__":
    update_options_page(Path(sys.argv[1]))
