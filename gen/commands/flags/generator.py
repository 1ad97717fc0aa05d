"""The generator's options as flags, with --preset and --config: one value each, or several."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

from turbogen.gen.api.options import resolve_given
from turbogen.gen.commands.flags.decorators import Decorator, gathered, together
from turbogen.gen.commands.flags.ranges import parse_integers
from turbogen.gen.commands.reports.report import note
from turbogen.gen.files.config import read_config
from turbogen.spec.errors import listed
from turbogen.spec.options.groups import OPTIONS, Option
from turbogen.spec.options.options import Options
from turbogen.spec.options.presets import PRESETS
from turbogen.spec.options.values import FREE_VALUES, describe_values, flag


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


# A name changes no figure, and only a whole decoder has blocks to time.
_SWEPT = {name: option for name, option in OPTIONS.items() if name not in ("name", "top")}


def _lists(**given: Sequence[Any]) -> dict[str, list[Any]]:
    return {name: _values(name, words) for name, words in given.items() if words}


def _swept_flag(name: str, option: Option) -> Decorator:
    if option.kind is bool:
        both = f"{flag(name, True)}/{flag(name, False)}"
        hint = "Give both flags to compare."
        return click.option(both, multiple=True, default=(), help=f"{option.help} {hint}")
    hint = f"Values: {describe_values(name)}."
    metavar = "N,..." if option.kind is int else "NAME,..."
    if option.kind is tuple:
        hint = "A list is one core's; repeat the flag to compare."
    elif name in FREE_VALUES:
        hint, metavar = "Repeat the flag to compare.", FREE_VALUES[name][0]
    return click.option(flag(name), multiple=True, metavar=metavar, help=f"{option.help} {hint}")


def _values(name: str, words: Sequence[Any]) -> list[Any]:
    kind = OPTIONS[name].kind if name in OPTIONS else Path if name == "config" else str
    if kind is int:
        words = [number for word in words for number in parse_integers(flag(name), word)]
    elif kind is str and name not in FREE_VALUES:
        words = [item.strip() for word in words for item in word.split(",")]
    return list(dict.fromkeys(words))


# A command receives the values of those that are given, as `lists`.
sweep_flags = together(
    click.option(
        "--preset", multiple=True, metavar="NAME,...", help=f"Any of {listed(PRESETS, 'and')}."
    ),
    click.option(
        "--config",
        type=Path,
        multiple=True,
        metavar="FILE",
        help="A TOML file of options. Repeat the flag to compare several.",
    ),
    *(_swept_flag(name, option) for name, option in _SWEPT.items()),
    gathered("lists", _lists, ("preset", "config", *_SWEPT)),
)
