"""Builds, kept in the user's cache folder under a hash of all that went into them."""

import hashlib
import os
import shutil
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path

from filelock import FileLock
from platformdirs import user_cache_path

from turbogen.spec.errors import RequestError

_KEPT_UNUSED_SECONDS = 30 * 24 * 3600


def cache_folder() -> Path:
    chosen = os.environ.get("TURBOGEN_CACHE")
    return (Path(chosen).absolute() if chosen else user_cache_path("turbogen")) / "builds"


def cached(kind: str, inputs: Iterable[str | bytes], build: Callable[[Path], None]) -> Path:
    """The folder that `build` fills from `inputs`. Of several processes, one builds and all wait.

    The folder is renamed once it is whole, so nothing in it may depend on its path.
    """
    digest = hashlib.sha256()
    for each in inputs:
        digest.update(hashlib.sha256(each.encode() if isinstance(each, str) else each).digest())
    folder = cache_folder() / f"{kind}-{digest.hexdigest()[:24]}"
    lock = FileLock(folder.with_suffix(".lock"))
    try:
        folder.parent.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except OSError as error:
        raise RequestError(
            f"builds cannot be kept in {folder.parent}: {error.strerror}; "
            "set TURBOGEN_CACHE to a folder that you can write"
        ) from None
    try:
        if not folder.is_dir():
            _build_whole(folder, build)
            _drop_unused(folder.parent)
        folder.touch()
    finally:
        lock.release()
    return folder


def _build_whole(folder: Path, build: Callable[[Path], None]) -> None:
    draft = folder.with_suffix(".draft")
    shutil.rmtree(draft, ignore_errors=True)
    draft.mkdir()
    try:
        build(draft)
        draft.rename(folder)
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def _drop_unused(builds: Path) -> None:
    for folder in builds.glob("*-" + "[0-9a-f]" * 24):
        # A build that is locked is in use, and one that has vanished needs nothing more.
        with suppress(OSError), FileLock(folder.with_suffix(".lock"), blocking=False):
            if time.time() - folder.stat().st_mtime > _KEPT_UNUSED_SECONDS:
                shutil.rmtree(folder)
