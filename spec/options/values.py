"""One option by itself: its flag, and the values that it takes whatever the others are."""

from difflib import get_close_matches
from typing import Any

import numpy as np

from turbogen.spec.codes.permutation import checked_permutation, first_index
from turbogen.spec.codes.polynomials import parse_polynomials, polynomials_text
from turbogen.spec.errors import RequestError, listed, nearest
from turbogen.spec.options.groups import OPTIONS, SMALLEST_TABLE
from turbogen.spec.options.names import name_fault

# For an option without a list of values: a word for its value, and what that is.
FREE_VALUES = {
    "name": ("NAME", "a Verilog identifier"),
    "interleaver": ("FILE", "a file of indices"),
    "polynomials": ("FEEDBACK,PARITY", "for 4, 8 or 16 states"),
}
_KINDS = {int: "a whole number", bool: "true or false", str: "text", tuple: "a list"}


def flag(name: str, value: Any = None) -> str:
    """An option, with its value if given."""
    dashed = name.replace("_", "-")
    if isinstance(value, bool) and name in OPTIONS and OPTIONS[name].kind is bool:
        return f"--{dashed}" if value else f"--no-{dashed}"
    if isinstance(value, tuple):
        value = f"(K={len(value)})" if name == "interleaver" else ",".join(map(str, value))
    return f"--{dashed}" if value is None else f"--{dashed} {value}"


def parse_value(name: str, value: Any) -> Any:
    """A value as a user gives it, checked and in the option's own form."""
    if name not in OPTIONS:
        close = get_close_matches(name, OPTIONS, n=1)
        hint = f"did you mean {close[0]!r}?" if close else f"there are {listed(OPTIONS, 'and')}"
        raise RequestError(f"there is no option {name!r}; {hint}")
    if OPTIONS[name].kind is tuple and isinstance(value, str | list):
        value = tuple(map(str.strip, value.split(",")) if isinstance(value, str) else value)
    if OPTIONS[name].kind is list and isinstance(value, list | tuple | np.ndarray):
        value = tuple(value.tolist() if isinstance(value, np.ndarray) else value)
        if all(type(index) is int for index in value):
            value = tuple(checked_permutation(value, flag(name)).tolist())
    require_value(name, value)
    return polynomials_text(parse_polynomials(value)) if name == "polynomials" else value


def require_value(name: str, value: Any) -> None:
    """Refuse a value that the option never takes."""
    kind, values = OPTIONS[name].kind, OPTIONS[name].values
    exact = type(value) is kind  # to isinstance, True would be a number
    if kind is list:
        _require_table(value)
    elif not exact:
        raise RequestError(f"{flag(name)} must be {_KINDS[kind]}, not {value!r}")
    elif name == "polynomials":
        parse_polynomials(value)
    elif values is None:
        if fault := name_fault(value):
            raise RequestError(f"{flag(name)} {value!r} {fault}")
    elif isinstance(value, tuple):
        if not value or any(v not in values or value.count(v) > 1 for v in value):
            raise RequestError(
                f"{flag(name, value)} must list one or more of {listed(values, 'and')}, each once"
            )
    elif value not in values:
        hint = f"; the {nearest(value, values)}" if kind is int else ""
        raise RequestError(f"{flag(name, value)} must be {describe_values(name)}{hint}")


def describe_values(name: str) -> str:
    values = OPTIONS[name].values
    if isinstance(values, range):
        return f"{values[0]} to {values[-1]}"
    return listed(values) if values else FREE_VALUES[name][1]


def _require_table(table: Any) -> None:
    if type(table) is not tuple or any(type(index) is not int for index in table):
        raise RequestError(f"--interleaver must be a table of whole numbers, not {table!r:.40}")
    checked_permutation(table, "--interleaver")
    if len(table) < SMALLEST_TABLE or first_index(table):
        raise RequestError(
            f"{flag('interleaver', table)}: a core's table has {SMALLEST_TABLE} indices or more, "
            "which count from 0"
        )
