"""Output files that appear whole or not at all."""

import os
import secrets
import stat
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from spec.errors import JobError, RequestError


def require_distinct(outputs: Iterable[Path | None], inputs: Iterable[Path | None]) -> None:
    """Refuse an output that would replace an input or another output. None is passed over."""
    taken = {os.path.realpath(path): "an input" for path in inputs if path}
    for path in filter(None, outputs):
        target = os.path.realpath(path)
        if target in taken:
            raise RequestError(f"{path} is also {taken[target]}; choose another name to write to")
        taken[target] = "another output"


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """A new file, which takes the place of `path` only if the body ends without an error."""
    target = Path(os.path.realpath(path))  # a link keeps pointing to the output
    draft = target.parent / f".turbogen-{secrets.token_hex(8)}.part"
    try:
        mode = _existing_mode(path)
        file = draft.open("xb")
    except FileNotFoundError:
        raise RequestError(f"{path} cannot be written: its folder does not exist") from None
    except OSError as error:
        raise RequestError(f"{path} cannot be written: {error.strerror}") from None
    try:
        with file:
            yield file
        if mode is not None:
            draft.chmod(mode)
        draft.replace(target)
    except OSError as error:
        raise JobError(f"{path} was not written: {error}") from None
    finally:
        draft.unlink(missing_ok=True)


def _existing_mode(path: Path) -> int | None:
    """The permissions of the file to be replaced, if there is one."""
    if str(path) == "-":
        raise RequestError("output cannot go to standard output; name a file")
    try:
        mode = path.stat().st_mode
    except FileNotFoundError:
        return None
    if not stat.S_ISREG(mode):
        kind = "a folder" if stat.S_ISDIR(mode) else "not a regular file"
        raise RequestError(f"{path} cannot be written: it is {kind}")
    if not mode & stat.S_IWUSR or not os.access(path, os.W_OK):
        raise RequestError(f"{path} cannot be written: it is read-only")
    return stat.S_IMODE(mode)
