"""The on-disk cache of builds, measurements and error counts.

An entry is named by the digest of its key, which holds all that decides it. An entry that is
damaged or unfinished counts as missing.
"""

import hashlib
import json
import os
import shutil
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from filelock import FileLock
from platformdirs import user_cache_path

from turbogen.spec.errors import RequestError

Key = Mapping[str, Any]

# Of a result's file. It is part of the digest, so that two versions can share a folder.
FORMAT = 1

_KEPT_UNUSED_SECONDS = 30 * 24 * 3600


def digest(content: Any) -> str:
    """A short hash of bytes, of text, or of anything that JSON can hold."""
    if not isinstance(content, str | bytes):
        content = json.dumps(content, sort_keys=True)
    raw = content.encode() if isinstance(content, str) else content
    return hashlib.sha256(raw).hexdigest()[:24]


def cache_folder() -> Path:
    chosen = os.environ.get("TURBOGEN_CACHE")
    return Path(chosen).absolute() if chosen else user_cache_path("turbogen")


def writable_folder(folder: Path, contents: str, remedy: str = "") -> Path:
    """Make `folder`, or say why its `contents` cannot be kept there."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if os.access(folder, os.W_OK):
            return folder
        reason: str | None = "it is read-only"
    except OSError as error:
        reason = "it is not a folder" if isinstance(error, FileExistsError) else error.strerror
    raise RequestError(f"{contents} cannot be kept in {folder}: {reason}{remedy}")


def cached(kind: str, inputs: Iterable[str | bytes], build: Callable[[Path], None]) -> Path:
    """The folder that `build` fills from `inputs`. Of several processes, one builds and all wait.

    The folder is renamed once it is whole, so nothing in it may depend on its path.
    """
    remedy = "; set TURBOGEN_CACHE to a folder that you can write"
    builds = writable_folder(cache_folder() / "builds", "builds", remedy)
    folder = builds / f"{kind}-{digest([digest(each) for each in inputs])}"
    with FileLock(folder.with_suffix(".lock")):
        if not folder.is_dir():
            draft = folder.with_suffix(".draft")
            shutil.rmtree(draft, ignore_errors=True)
            draft.mkdir()
            try:
                build(draft)
                draft.rename(folder)
            finally:
                shutil.rmtree(draft, ignore_errors=True)
            _drop_unused(builds)
        folder.touch()
    return folder


def _drop_unused(builds: Path) -> None:
    for folder in builds.glob("*-" + "[0-9a-f]" * 24):
        # A build that is locked is in use, and one that has vanished needs nothing more.
        with suppress(OSError), FileLock(folder.with_suffix(".lock"), blocking=False):
            if time.time() - folder.stat().st_mtime > _KEPT_UNUSED_SECONDS:
                shutil.rmtree(folder)


def result_path(folder: Path, key: Key) -> Path:
    return folder / f"{digest([FORMAT, key])}.json"


def read_result(path: Path) -> dict[str, Any] | None:
    """The `key` and `result` at `path`, unless the file is missing, damaged or misplaced."""
    with suppress(OSError, ValueError, RecursionError, LookupError, TypeError):
        entry = json.loads(path.read_bytes())
        if entry["format"] == FORMAT and path == result_path(path.parent, entry["key"]):
            return {"key": dict(entry["key"]), "result": entry["result"]}
    return None


def cached_result(folder: Path, key: Key, measure: Callable[[], Any]) -> Any:
    """The result for `key`, as JSON gives it back. Of several processes, only one measures."""
    path = result_path(folder, key)
    with FileLock(path.with_suffix(".lock")):
        if (entry := read_result(path)) is None:
            text = json.dumps({"format": FORMAT, "key": key, "result": measure()}, indent=1)
            path.write_text(f"{text}\n", encoding="ascii")
            entry = json.loads(text)
    return entry["result"]


class Journal:
    """An entry that grows by a line of counts at a time, so that a kill loses none.

    A line is a JSON list, and a checksum of it and the key. Any other line is passed over.
    """

    def __init__(self, folder: Path, key: Any) -> None:
        self._name = digest(key)
        self._path = folder / f"{self._name}.counts"

    def __iter__(self) -> Iterator[list[int]]:
        if self._path.exists():
            for line in self._path.read_text(encoding="ascii", errors="replace").splitlines():
                counts, _, checksum = line.strip().rpartition(" ")
                if checksum == self._checksum(counts):
                    yield json.loads(counts)

    def append(self, counts: list[int]) -> None:
        text = json.dumps(counts)
        with self._path.open("a", encoding="ascii") as file:
            # The newline comes first, to end a line that a crash has cut short.
            file.write(f"\n{text} {self._checksum(text)}")

    def _checksum(self, counts: str) -> str:
        return digest(self._name + counts)[:8]
