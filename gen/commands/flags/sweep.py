"""The generator's options as flags that take several values."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

from turbogen.gen.commands.flags.decorators import Decorator, gathered, together
from turbogen.gen.commands.flags.ranges import parse_integers
from turbogen.spec.errors import listed
from turbogen.spec.options.groups import OPTIONS, Option
from turbogen.spec.options.presets import PRESETS
from turbogen.spec.options.values import FREE_VALUES, describe_values, flag

# A name changes no figure, and only a whole decoder has blocks to time.
_SWEPT = {name: option for name, option in OPTIONS.items() if name not in ("name", "top")}


def _lists(**given: Sequence[Any]) -> dict[str, list[Any]]:
    return {name: _values(name, words) for name, words in given.items() if words}


def _flag(name: str, option: Option) -> Decorator:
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
    *(_flag(name, option) for name, option in _SWEPT.items()),
    gathered("lists", _lists, ("preset", "config", *_SWEPT)),
)
