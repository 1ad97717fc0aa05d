"""The grid of cores to explore: every combination of the options' values."""

import math
from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any, NamedTuple

from turbogen.gen.api.options import resolve_given
from turbogen.gen.files.config import read_config
from turbogen.spec.errors import RequestError
from turbogen.spec.options.groups import OPTIONS
from turbogen.spec.options.options import Options
from turbogen.spec.options.values import flag

_MOST_COMBINATIONS = 4096

# For `preset`, `config` and any of the generator's options: the values to try.
Lists = Mapping[str, Sequence[Any]]


class Point(NamedTuple):
    """A core of the grid. `label` is the flags in which it differs from the others."""

    label: str
    options: Options
    k: int


class Grid(NamedTuple):
    points: list[Point]
    skipped: list[tuple[str, str]]  # a label, and the reason
    notes: list[str]  # of the defaults and presets' values that were overridden


def plan_grid(lists: Lists, k: int | None) -> Grid:
    """Every combination. Without `k`, the largest size that all share, or else each its own."""
    count = math.prod(map(len, lists.values()))
    if count > _MOST_COMBINATIONS:
        raise RequestError(f"these lists make {count:,} cores; the most is {_MOST_COMBINATIONS:,}")
    configs = {path: read_config(path) for path in lists.get("config", ())}
    varied = [name for name, values in lists.items() if len(values) > 1] or list(lists)

    labels: dict[Options, str] = {}
    skipped, notes = [], []
    for values in product(*lists.values()):
        chosen = dict(zip(lists, values, strict=True))
        label = " ".join(_flag(name, chosen[name]) for name in varied) or "default"
        config = configs.get(chosen.pop("config", None), {})
        try:
            options, yielded = resolve_given(config | chosen)
            _require_measurable(options, k)
        except RequestError as error:
            skipped.append((label, str(error)))
            continue
        if options in labels:
            skipped.append((label, f"it is the same core as {labels[options]}"))
        labels.setdefault(options, label)
        notes += yielded
    if not labels:
        more = f" (and every other of the {count} combinations is refused too)" * (count > 1)
        raise RequestError(skipped[0][1] + more)

    sizes = {options: options.find_code().sizes for options in labels}
    k = k or max(set.intersection(*map(set, sizes.values())), default=None)
    points = [Point(labels[each], each, k or own[-1]) for each, own in sizes.items()]
    return Grid(points, skipped, list(dict.fromkeys(notes)))


def _flag(name: str, value: Any) -> str:
    return flag(name, value) if name in OPTIONS else f"--{name} {value}"


def _require_measurable(options: Options, k: int | None) -> None:
    code = options.find_code()
    if code in options.conv_codes:
        raise RequestError("explore compares turbo decoders, and this core's first code is conv")
    if k is not None:
        code.require_size(k)
