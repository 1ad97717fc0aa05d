"""Measurements, kept in a folder under a hash of all that they depend on.

A measurement is the file ``<kind>/<hash>.json``, which holds its format, its key and its result.
The tools' scripts and logs are beside it, in ``<kind>/<hash>/``.
"""

import hashlib
import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from filelock import FileLock

from turbogen.gen.files.output import replacing
from turbogen.spec.errors import RequestError

# Rises whenever a kind's key or result changes its meaning. It is part of the hash, so that two
# versions can share a folder.
FORMAT = 1

DEFAULT_FOLDER = Path("build", "measurements")


class NotKeptError(LookupError):
    """A store that may not measure was asked for what it does not hold."""


@dataclass(frozen=True)
class Store:
    """`announce` is told of each long job, and `progress` shows the tools' own."""

    folder: Path
    announce: Callable[[str], object] = lambda news: None
    progress: bool = False
    measuring: bool = True

    def only_kept(self) -> "Store":
        """The same store, raising `NotKeptError` where it would measure."""
        return replace(self, measuring=False)

    def subfolder(self, name: str = "") -> Path:
        folder = self.folder / name
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            reason = "it is not a folder" if isinstance(error, FileExistsError) else error.strerror
            raise RequestError(f"measurements cannot be kept in {folder}: {reason}") from None
        return folder

    def logs(self, kind: str, key: Mapping[str, Any]) -> Path:
        """Where this measurement's tools may leave their files."""
        return self.folder / kind / digest(json.dumps([FORMAT, key], sort_keys=True))

    def keep(self, kind: str, key: Mapping[str, Any], measure: Callable[[], Any]) -> Any:
        """The result for `key`, as JSON gives it back. Of several processes, only one measures."""
        path = self.logs(kind, key).with_suffix(".json")
        if (entry := _read(path, key)) is None:
            if not self.measuring:
                raise NotKeptError(kind)
            self.subfolder(kind)
            with FileLock(path.with_suffix(".lock")):
                if (entry := _read(path, key)) is None:
                    text = json.dumps({"format": FORMAT, "key": key, "result": measure()}, indent=1)
                    with replacing(path) as file:
                        file.write(f"{text}\n".encode())
                    entry = json.loads(text)
        return entry["result"]


def digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:24]


def _read(path: Path, key: Mapping[str, Any]) -> dict[str, Any] | None:
    """The entry at `path`, unless it is missing, damaged or another measurement's."""
    try:
        entry = json.loads(path.read_bytes())
    except (OSError, ValueError, RecursionError):
        return None
    if not isinstance(entry, dict) or "result" not in entry:
        return None
    wanted = (FORMAT, json.loads(json.dumps(key)))
    return entry if (entry.get("format"), entry.get("key")) == wanted else None
