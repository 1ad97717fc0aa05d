"""The folder in which `explore` and `benchmark` cache their measurements.

A measurement is the file ``<kind>/<digest>.json``. Its tools' scripts and logs are beside it, in
``<kind>/<digest>/``.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

from turbogen.sim.cache import Key, cached_result, digest, read_result, result_path, writable_folder

DEFAULT_FOLDER = Path("build", "measurements")


class NotKeptError(LookupError):
    """A store that may not measure was asked for what it does not hold."""


@dataclass(frozen=True)
class Store:
    """Cached measurements. `announce` is told of each long job; `progress` shows the tools' own."""

    folder: Path
    announce: Callable[[str], object] = lambda news: None
    progress: bool = False
    measuring: bool = True

    def only_kept(self) -> "Store":
        """The same store, raising `NotKeptError` where it would measure."""
        return replace(self, measuring=False)

    def subfolder(self, name: str = "") -> Path:
        return writable_folder(self.folder / name, "measurements")

    def path(self, kind: str, key: Key, released: Key | None = None) -> Path:
        """A measurement's file. `released` is its key in 0.1.0, if that measured the same."""
        path = result_path(self.folder / kind, key)
        if released is None or path.exists():
            return path
        old = _released_files(path.parent.absolute()).get(digest(released))
        return path.with_name(old) if old and read_result(path.with_name(old)) else path

    def keep(
        self, kind: str, key: Key, measure: Callable[[], Any], released: Key | None = None
    ) -> Any:
        """The result for `key`, measured only if it is not kept."""
        if entry := read_result(self.path(kind, key, released)):
            return entry["result"]
        if not self.measuring:
            raise NotKeptError(kind)
        return cached_result(self.subfolder(kind), key, measure)


def circuit_fingerprint(verilog: str) -> str:
    """A digest of the circuit alone, without the header and the ports' attributes."""
    return digest(re.sub(r"(?m)^(//| *\(\* X_INTERFACE_).*\n", "", verilog))


@cache
def _released_files(folder: Path) -> dict[str, str]:
    """0.1.0's files, by their keys without the method: a hash that varied with Python's version."""
    names = {}
    for path in sorted(folder.glob("*.json")):
        if (entry := read_result(path)) and isinstance(entry["key"].pop("method", None), str):
            names[digest(entry["key"])] = path.name
    return names
