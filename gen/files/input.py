"""Inputs (a file, a pipe, or - for standard input), and their bytes as text."""

import io
import stat
import sys
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import IO

import webencodings

from turbogen.gen.files.forms import STANDARD_INPUT
from turbogen.spec.errors import RequestError

# What word processors and web pages put for ASCII.
_LOOKALIKES = {
    " ": "\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}",
    "-": "\N{MINUS SIGN}\N{EN DASH}",
    '"': "“”",
    "'": "‘’",
    "inf": "∞",
    "": "\N{ZERO WIDTH SPACE}\N{BYTE ORDER MARK}\x1a",  # `cat` leaves a BOM, and DOS a Ctrl-Z
}


def open_input(path: Path) -> AbstractContextManager[IO[bytes]]:
    if path == STANDARD_INPUT:
        return nullcontext(_standard_input())
    try:
        mode = path.stat().st_mode
        if not (stat.S_ISREG(mode) or stat.S_ISFIFO(mode)):
            kind = "a folder" if stat.S_ISDIR(mode) else "neither a file nor a pipe"
            raise RequestError(f"{path} cannot be read: it is {kind}")
        return path.open("rb")
    except OSError as error:
        raise RequestError(f"{path} cannot be read: {error.strerror}") from None


def input_name(path: Path) -> str:
    """The input, as messages name it."""
    return "standard input" if path == STANDARD_INPUT else str(path)


def plain_text(chunks: Iterable[bytes], origin: str, advice: str = "") -> Iterator[str]:
    """Each chunk as text, with plain newlines, spaces, quotes and minus signs.

    The bytes are UTF-8, or UTF-16 after a BOM. Only ASCII has a meaning in our files, so a header
    or comment in a legacy encoding does no harm.
    """
    texts, _ = webencodings.iter_decode(chunks, "utf-8", errors="replace")
    newlines = io.IncrementalNewlineDecoder(None, translate=True)
    for text in texts:
        if "\0" in text:
            raise RequestError(
                f"{origin} is not text, or is UTF-32, or UTF-16 without a byte-order mark; "
                f"save it as UTF-8{advice}"
            )
        for plain, lookalikes in _LOOKALIKES.items():
            for lookalike in lookalikes:
                text = text.replace(lookalike, plain)
        yield newlines.decode(text.replace("\r\r\n", "\r\n"))


def _standard_input() -> IO[bytes]:
    if sys.stdin is None or sys.stdin.isatty():
        raise RequestError("- reads standard input, but nothing is piped into it")
    return sys.stdin.buffer
