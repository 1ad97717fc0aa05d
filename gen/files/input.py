"""Opening what a user gives to be read: a file, a pipe, or - for standard input."""

import stat
import sys
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import IO

from turbogen.gen.files.forms import STANDARD_INPUT
from turbogen.spec.errors import RequestError


def open_input(path: Path) -> AbstractContextManager[IO[bytes]]:
    return nullcontext(_standard_input()) if path == STANDARD_INPUT else _open(path)


def input_name(path: Path) -> str:
    """The input, as messages name it."""
    return "standard input" if path == STANDARD_INPUT else str(path)


def _standard_input() -> IO[bytes]:
    if sys.stdin is None or sys.stdin.isatty():
        raise RequestError("- reads standard input, but nothing is piped into it")
    return sys.stdin.buffer


def _open(path: Path) -> IO[bytes]:
    try:
        mode = path.stat().st_mode
        if not (stat.S_ISREG(mode) or stat.S_ISFIFO(mode)):
            kind = "a folder" if stat.S_ISDIR(mode) else "neither a file nor a pipe"
            raise RequestError(f"{path} cannot be read: it is {kind}")
        return path.open("rb")
    except OSError as error:
        raise RequestError(f"{path} cannot be read: {error.strerror}") from None
