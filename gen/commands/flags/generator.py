"""The generator's options as flags, with --preset and --config."""

from pathlib import Path
from typing import Any

import click

from turbogen.gen.api.options import resolve_given
from turbogen.gen.commands.flags.decorators import Decorator, gathered, together
from turbogen.gen.commands.reports.report import note
from turbogen.gen.files.config import read_config
from turbogen.spec.errors import listed
from turbogen.spec.options.groups import OPTIONS, Option
from turbogen.spec.options.options import Options
from turbogen.spec.options.presets import PRESETS
from turbogen.spec.options.values import FREE_VALUES, flag


def _resolved(config: Path | None, **flags: Any) -> Options:
    given = {} if config is None else read_config(config)
    given.update({name: value for name, value in flags.items() if value is not None})
    options, notes = resolve_given(given)
    for each in notes:
        note(each)
    return options


def _flag(name: str, option: Option) -> Decorator:
    # Click gets no defaults: `resolve` must see what was given and what may yield.
    if option.kind is bool:
        both = f"{flag(name, True)}/{flag(name, False)}"
        return click.option(both, default=None, help=describe_option(option))
    return click.option(
        flag(name),
        type=int if option.kind is int else str,
        metavar=metavar(name, option),
        help=describe_option(option),
    )


def describe_option(option: Option) -> str:
    """The option's help, with its default. The help of a derived one states that already."""
    default = option.default
    if option.kind is bool:
        default = "on" if default else "off"
    elif option.kind is tuple:
        default = ",".join(default)
    return option.help if default is None else f"{option.help} Default: {default}."


def metavar(name: str, option: Option) -> str:
    """The values that the option takes, as they follow its flag in the help."""
    if option.values is None:
        return FREE_VALUES[name][0]
    if isinstance(option.values, range):
        return f"{option.values[0]}..{option.values[-1]}"
    return ("," if option.kind is tuple else "|").join(map(str, option.values))


# Every option of the generator. A command receives them resolved, as `options`.
generator_flags = together(
    click.option("--preset", metavar="NAME", help=f"A set of options: {listed(PRESETS)}."),
    click.option(
        "--config",
        type=Path,
        metavar="FILE",
        help="A TOML file of options. It overrides the preset, and flags override both.",
    ),
    *(_flag(name, option) for name, option in OPTIONS.items()),
    gathered("options", _resolved, ("preset", "config", *OPTIONS)),
)
