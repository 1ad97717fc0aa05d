"""A TOML file of the generator's options."""

import re
import tomllib
from pathlib import Path
from typing import Any
from warnings import warn

from turbogen.gen.files.input import open_input, plain_text
from turbogen.spec.cores.migrations import RETIRED
from turbogen.spec.errors import RequestError
from turbogen.spec.options.presets import require_preset
from turbogen.spec.options.values import parse_value

_LARGEST = 1 << 16


def read_config(path: Path) -> dict[str, Any]:
    """The file's options, as keyword arguments of `resolve`. A path starts at its folder."""
    given: dict[str, Any] = {}
    for key, value in _read_toml(path).items():
        name = key.replace("-", "_")
        if isinstance(value, dict):
            raise RequestError(f"{path}: options stand at the top level, not in a table [{key}]")
        if name in given:
            raise RequestError(f"{path} gives the option {key!r} twice")
        if name in RETIRED:
            warn(f"{path}: the option {key} is retired, and left out; delete it", stacklevel=2)
            continue
        try:
            if name == "interleaver" and isinstance(value, str):
                value = path.parent / value
            elif name == "preset":
                require_preset(value)
            else:
                parse_value(name, value)
        except RequestError as error:
            raise RequestError(f"{path}: {error}") from None
        given[name] = value
    return given


def _read_toml(path: Path) -> dict[str, Any]:
    with open_input(path) as file:
        data = file.read(_LARGEST + 1)
    if len(data) > _LARGEST:
        raise RequestError(f"{path} is too large to be a file of options")
    text = "".join(plain_text([data], str(path)))
    if not text.strip():
        raise RequestError(f"{path} is empty")
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        place = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1] if place else text.rstrip().rpartition("\n")[2]
        raise RequestError(
            f"{path} is not valid TOML: {error}: {line[:60]!r}\n"
            'Each line gives one option, such as ps = 8, acs = "direct" or interlace = false.'
        ) from None
