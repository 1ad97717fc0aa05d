"""Options as users give them, with a file in the place of a table."""

from os import PathLike
from pathlib import Path
from typing import Any
from warnings import warn

from turbogen.gen.files.table import read_table
from turbogen.spec.options.options import Options
from turbogen.spec.options.resolve import Resolution, resolve_with_notes


def resolve(preset: str | None = None, **given: Any) -> Options:
    """Fill in the options that are not given, from `preset` and then from the defaults.

    What is given stands, or is refused by name. Where a preset's value or a default clashes with
    it, that takes the nearest valid value. None counts as not given. `interleaver` is a table of
    indices, or the path of one.
    """
    return resolve_given({"preset": preset, **given}).options


def resolve_given(given: dict[str, Any]) -> Resolution:
    if isinstance(path := given.get("interleaver"), str | PathLike):
        table = read_table(Path(path))
        if table.doubt:
            warn(table.doubt, stacklevel=3)
        given = given | {"interleaver": table.permutation}
    return resolve_with_notes(**given)
