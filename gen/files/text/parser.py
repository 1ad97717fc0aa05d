"""A streaming parser of numbers in text. It gives their values, and the rows that they stand in."""

import re
from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from turbogen.gen.files.text.dialect import EMPTY_CELLS, Dialect
from turbogen.spec.errors import RequestError

# A header must end within the first piece. Lines of numbers may be of any length.
PIECE_BYTES = 1 << 20
_LONGEST_CELL = 1000

# Turns cells with spaces between them into values. A ValueError says what is wrong with a cell.
Converter = Callable[[str], NDArray[Any]]


class Piece(NamedTuple):
    """The values in a piece of the text, and the rows of values that end in it."""

    values: NDArray[Any]
    lines: NDArray[np.int64]  # the line in which each row ends
    widths: NDArray[np.int64]  # the number of its values
    texts: list[str]  # its text, which may be cut short if it is long
    empty_lines: list[int]  # lines that hold only empty cells


def parse(
    chunks: Iterable[str], origin: str, dialect: Dialect, convert: Converter
) -> Iterator[Piece]:
    """Parse a text a piece at a time. The first bad cell is refused with its line."""
    open_width, open_text, variables = 0, "", 0  # the open row continues in the next piece
    for line, text in _pieces(chunks, origin, dialect):
        if (variables := variables + text.count("\n# name: ")) > 1:  # as Octave heads each
            raise RequestError(f"{origin} holds several variables; save one matrix")
        text = dialect.plain(text)
        _refuse_empty_cell(text, origin, line)
        text = dialect.spaced(text)
        try:
            values = convert(text)
        except ValueError:
            raise _first_bad_cell(text, origin, line, convert) from None

        rows, lines = dialect.rows(text)
        widths = _widths(rows)
        widths[0] += open_width
        rows[0] = open_text + rows[0]
        open_width, open_text = widths[-1], rows[-1].lstrip(" ")[:_LONGEST_CELL]
        filled, blank = np.flatnonzero(widths[:-1]), np.flatnonzero(widths[:-1] == 0)
        texts = [rows[n] for n in filled.tolist()]
        empty = [line + int(lines[n]) for n in blank.tolist() if EMPTY_CELLS in rows[n]]
        yield Piece(values, line + lines[filled], widths[filled], texts, empty)


def numbers(text: str) -> NDArray[np.float64]:
    """The converter that the others build on. Spreadsheets and pandas write bits as words."""
    text = text.lower().replace("\n", " ")
    if "true" in text or "false" in text:
        text = re.sub(r"(?<!\S)(?:(true)|false)(?!\S)", lambda word: "1" if word[1] else "0", text)
    try:
        return np.loadtxt([text], comments=None, ndmin=1) if text.strip() else np.zeros(0)
    except ValueError:
        raise ValueError("is not a number") from None


def _pieces(chunks: Iterable[str], origin: str, dialect: Dialect) -> Iterator[tuple[int, str]]:
    """The text, cut before a newline or else between cells, and the line that each cut is in."""
    line, text = 0, "\n"
    for chunk in chunks:
        text += chunk
        cut = text.rfind("\n")
        if len(text) - cut > PIECE_BYTES and not (cut := _cut_in_line(text, dialect)):
            line += text.count("\n")
            raise RequestError(f"{origin}, line {line}: it runs on and on with {text[-20:]!r}")
        if cut > 0:
            yield line, text[:cut]
            line, text = line + text.count("\n", 0, cut), text[cut:]
    yield line, text + "\n"


def _cut_in_line(text: str, dialect: Dialect) -> int:
    """A place near the end that splits no value and no quotation, or else 0."""
    separators = " \t;|" if dialect.decimal_comma else " \t;|,"
    if dialect.digits:
        digits = len(text) - 1 - max(map(text.rfind, separators + "\n"))
        if digits > _LONGEST_CELL:
            return len(text) - digits % dialect.digits
    gaps = re.compile(f"(?<![{separators}])[{separators}]")
    cuts = (gap.start() for gap in gaps.finditer(text, len(text) - _LONGEST_CELL))
    return next((cut for cut in cuts if text.count('"', 0, cut) % 2 == 0), 0)


def _widths(rows: list[str]) -> NDArray[np.int64]:
    return np.fromiter(map(len, map(str.split, rows)), np.int64, len(rows))


def _refuse_empty_cell(text: str, origin: str, line: int) -> None:
    dense = text.replace(" ", "") if "," in text else ""
    if gaps := [dense.find(gap) + 1 for gap in (",,", "\n,") if gap in dense]:
        line += dense.count("\n", 0, min(gaps))
        raise RequestError(
            f"{origin}, line {line}: a cell is empty; write 0 where nothing is known"
        )


def _first_bad_cell(text: str, origin: str, line: int, convert: Converter) -> RequestError:
    cells = text.split()

    def fault(last: int) -> str:
        try:
            convert(" ".join(cells[: last + 1]))
        except ValueError as error:
            return str(error)
        return ""

    bad = bisect_left(range(len(cells)), True, key=lambda last: bool(fault(last)))
    line += int(np.searchsorted(np.cumsum(_widths(text.split("\n"))), bad, "right"))
    return RequestError(f"{origin}, line {line}: {cells[bad][:40]!r} {fault(bad)}")
