"""Text files as matrices. The numbers go to a binary file as they are parsed, a piece at a time."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from turbogen.gen.files.dialect import OCTAVE_SHAPE, Dialect, find_dialect, number
from turbogen.gen.files.forms import BITS, HEX, SOFT, Content
from turbogen.gen.files.matrix import Matrix
from turbogen.gen.files.text_rows import TextRows
from turbogen.spec.errors import RequestError

# A header must end within the first piece. Lines of numbers may be of any length.
PIECE_BYTES = 1 << 20

_LONGEST_CELL = 1000
_HEX_DIGITS = 2
_OCTAVE_NAME = "\n# name: "


def text_matrix(
    chunks: Iterator[str],
    spool: IO[bytes],
    origin: str,
    form: str,
    content: Content,
    length: int,
    flat: bool,
) -> Matrix:
    """Parse `chunks` into `spool`. A hex file gives its bytes.

    A block has `length` values. Rows that could shift one are refused, unless they are `flat`.
    """
    head = next(chunks)
    if "\0" in head:
        raise RequestError(f"{origin} is not text; if it is raw, give its form with --format")
    if shape := OCTAVE_SHAPE.search(head):
        head = head.replace(shape[0], "\n", 1)
    if form == HEX:
        dialect = Dialect(digits=_HEX_DIGITS)
    else:
        dialect = find_dialect(head, origin, bits=content is BITS)
    rows = TextRows(origin, dialect, length)
    parser = _Parser(origin, dialect, BITS if dialect.digits else content, rows)
    for line, piece in _pieces(chain([head], chunks), origin, dialect):
        spool.write(parser.parse(line, piece).tobytes())
    matrix = parser.matrix(spool)
    rows.require_no_lost_block()
    if not flat:
        rows.require_no_shifted_block()
    if shape and int(shape[1]) * int(shape[2]) == matrix.size:
        return replace(matrix, rows=int(shape[1]), columns=int(shape[2]), by_column=True)
    return matrix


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
    """A place near the end that parts no value and no quotation, or else 0."""
    if dialect.digits:
        digits = len(text) - 1 - max(map(text.rfind, dialect.separators + "\n"))
        if digits > _LONGEST_CELL:
            return len(text) - digits % dialect.digits
    gaps = re.compile(f"(?<![{dialect.separators}])[{dialect.separators}]")
    cuts = (gap.start() for gap in gaps.finditer(text, len(text) - _LONGEST_CELL))
    return next((cut for cut in cuts if text.count('"', 0, cut) % 2 == 0), 0)


def _numbers(cells: list[str]) -> NDArray[np.float64]:
    try:
        return np.fromiter(map(float, cells), float, len(cells))
    except ValueError:  # the slower way also reads TRUE and FALSE
        return np.fromiter(map(number, cells), float, len(cells))


class _Parser:
    """Turns pieces into values, and tells `rows` how they stand."""

    def __init__(self, origin: str, dialect: Dialect, content: Content, rows: TextRows) -> None:
        self._origin, self._dialect, self._content = origin, dialect, content
        self._dtype = np.dtype(np.float64 if content is SOFT else np.bool_)
        if dialect.digits == _HEX_DIGITS:
            self._dtype = np.dtype(np.uint8)
        self._values = self._variables = 0
        self._rows = rows

    def parse(self, line: int, piece: str) -> NDArray[Any]:
        self._variables += piece.count(_OCTAVE_NAME)
        if self._variables > 1:
            raise RequestError(f"{self._origin} holds several variables; save one matrix")
        text = self._spaced(line, self._dialect.plain(piece))
        cells = text.split()
        try:
            values = self._convert(cells)
        except ValueError:
            raise self._first_fault(line, text) from None
        self._values += len(values)
        self._rows.add(line, text)
        return values.astype(self._dtype)

    def matrix(self, spool: IO[bytes]) -> Matrix:
        if not self._values:
            raise RequestError(f"{self._origin} holds no numbers")
        columns = 1 if self._rows.uneven else self._rows.width or self._values
        skipped = [line[:30] for line in self._dialect.header if line.strip()]
        header = f"{skipped[-1]!r} was taken for a header" if skipped else ""
        return Matrix(
            spool,
            self._dtype,
            self._values // columns,
            columns,
            from_text=True,
            names=self._dialect.names,
            remark=self._rows.uneven or header,
        )

    def _spaced(self, line: int, text: str) -> str:
        """Spaces between all values, once no cell has proved empty."""
        if "," in text:
            dense = text.replace(" ", "")
            if gaps := [dense.find(gap) + 1 for gap in (",,", "\n,") if gap in dense]:
                line += dense.count("\n", 0, min(gaps))
                raise RequestError(
                    f"{self._origin}, line {line}: a cell is empty; write 0 where nothing is known"
                )
            text = text.replace(",", " ")
        if self._dialect.digits == _HEX_DIGITS:
            return re.sub(r"(\S\S)", r"\1 ", re.sub(r"\b0[xX]|_", "", text))
        return " ".join(text) if self._dialect.digits else text

    def _convert(self, cells: list[str]) -> NDArray[Any]:
        """A ValueError says what is wrong with one of the cells."""
        if self._dialect.digits == _HEX_DIGITS:
            try:
                return np.frombuffer(bytes.fromhex(" ".join(cells)), np.uint8)
            except ValueError:
                raise ValueError("is no byte; each has two hex digits") from None
        try:
            values = _numbers(cells)
        except ValueError:
            raise ValueError("is not a number") from None
        if self._content is BITS and ((values != 0) & (values != 1)).any():
            raise ValueError("is no bit; a bit is 0 or 1")
        if np.isnan(values).any():
            raise ValueError("is NaN; write 0 where nothing is known")
        return values

    def _first_fault(self, line: int, text: str) -> RequestError:
        for offset, row in enumerate(text.split("\n")):
            for cell in row.split():
                try:
                    self._convert([cell])
                except ValueError as fault:
                    place = f"{self._origin}, line {line + offset}"
                    return RequestError(f"{place}: {cell[:40]!r} {fault}")
        raise AssertionError("a piece fails only if one of its cells does")
