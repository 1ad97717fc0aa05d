"""A text file of soft values or bits as a matrix, whose values go to a temporary file."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from typing import IO

import numpy as np
from numpy.typing import NDArray

from turbogen.gen.files.forms import BITS, HEX, Content
from turbogen.gen.files.matrix import Matrix
from turbogen.gen.files.text.detect import find_dialect
from turbogen.gen.files.text.dialect import HEX_DIALECT, OCTAVE_SHAPE, Dialect
from turbogen.gen.files.text.parser import Converter, Piece, numbers, parse
from turbogen.spec.errors import RequestError

# Fewer values a line are more likely to be columns that mean something.
NARROWEST_WRAP = 4
_MOST_WRAPPED_CHARACTERS = 256
# A wrapping program may count a separator at the end of a line, which is not kept here.
_WRAP_SLACK = 2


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
    head = next(chunks, "")
    if shape := OCTAVE_SHAPE.search(head):
        head = head.replace(shape[0], "\n", 1)
    dialect = HEX_DIALECT if form == HEX else find_dialect(head, origin, bits=content is BITS)
    convert: Converter = _bits if content is BITS or dialect.digits else _soft_values
    rows = _RowCheck(origin, dialect, length)
    for piece in parse(chain([head], chunks), origin, dialect, _bytes if form == HEX else convert):
        spool.write(piece.values.tobytes())
        rows.add(piece)
    if not (size := spool.tell() // piece.values.itemsize):
        raise RequestError(f"{origin} holds no numbers")
    rows.require_no_lost_block()
    if not flat:
        rows.require_no_shifted_block()

    columns = 1 if rows.uneven else rows.width or size
    skipped = [line[:30] for line in dialect.header if line.strip()]
    remark = rows.uneven or (f"{skipped[-1]!r} was taken for a header" if skipped else "")
    matrix = Matrix(spool, piece.values.dtype, size // columns, columns)
    if shape and int(shape[1]) * int(shape[2]) == size:
        matrix = replace(matrix, rows=int(shape[1]), columns=int(shape[2]), by_column=True)
    return replace(matrix, from_text=True, names=dialect.names, remark=remark)


def _soft_values(text: str) -> NDArray[np.float64]:
    if np.isnan(values := numbers(text)).any():
        raise ValueError("is NaN; write 0 where nothing is known")
    return values


def _bits(text: str) -> NDArray[np.bool_]:
    if not np.isin(values := numbers(text), (0, 1)).all():
        raise ValueError("is no bit; a bit is 0 or 1")
    return values.astype(np.bool_)


def _bytes(text: str) -> NDArray[np.uint8]:
    try:
        return np.frombuffer(bytes.fromhex(" ".join(text.split())), np.uint8)
    except ValueError:
        raise ValueError("is no byte; each has two hex digits") from None


class _RowCheck:
    """A running check that rows, read end to end, lose or shift no block of `length` values.

    Rows may differ in length only as a wrapped line's parts do. That line is the whole file or
    one block, and is wrapped after so many values or so many characters.
    """

    def __init__(self, origin: str, dialect: Dialect, length: int) -> None:
        self._origin, self._dialect, self._length = origin, dialect, length
        self.width = 0  # of the first row
        self.uneven = ""  # where the first row of another width is
        self._rows = self._values = self._last_width = self._odd_rows = 0
        self._wrapped_by_block = True
        self._misplaced = ""  # where the first row is that rules that out, if its width is odd
        self._empty_rows = self._first_empty_line = 0
        # In characters: the longest line, and the shortest with the next line's first value.
        self._longest, self._tightest, self._last_line = 0, math.inf, math.inf

    def add(self, piece: Piece) -> None:
        if empty := [line for line in piece.empty_lines if line > self._dialect.last_header_line]:
            self._first_empty_line = self._first_empty_line or empty[0]
            self._empty_rows += len(empty)
        if not len(widths := piece.widths):
            return
        self.width = self.width or int(widths[0])
        ends = self._values + np.cumsum(widths)
        starts, ends_block = ends - widths, ends % self._length == 0
        in_one_block = starts // self._length == (ends - 1) // self._length
        odd = widths != self.width
        in_place = in_one_block & (~odd | ends_block & (widths < self.width))
        in_place |= ends_block & (starts % self._length == 0)

        def place(row: np.intp) -> str:
            return f"line {piece.lines[row]} has {widths[row]}, where the first has {self.width}"

        if odd.any():
            self.uneven = self.uneven or place(odd.argmax())
        if self._wrapped_by_block and not in_place.all():
            self._wrapped_by_block, first = False, in_place.argmin()
            self._misplaced = place(first) if odd[first] else ""
        for text, last in zip(piece.texts, ends_block, strict=True):
            if not self._is_wrapped_by_characters():
                break
            self._measure(text.strip(), last)
        self._rows += len(widths)
        self._odd_rows += int(odd.sum())
        self._values, self._last_width = int(ends[-1]), int(widths[-1])

    def require_no_lost_block(self) -> None:
        """Rows of empty cells may be spacing. Too few for a block would show in the length."""
        if self._empty_rows * self.width >= self._length:
            raise RequestError(
                f"{self._origin}, line {self._first_empty_line}: every cell is empty; "
                "write 0 where nothing is known, or delete the line if it holds no values"
            )

    def require_no_shifted_block(self) -> None:
        if not self.uneven or self._wrapped_by_block or self._values % self._length:
            return
        only_last_is_short = self._odd_rows == 1 and self._last_width < self.width
        one_row_a_block = self._rows * self._length == self._values
        if one_row_a_block or not (only_last_is_short or self._is_wrapped_by_characters()):
            place = self._misplaced or self.uneven
            raise RequestError(
                f"{self._origin}: {place}; mend it, or give --layout flat if line ends mean nothing"
            )

    def _measure(self, row: str, ends_block: bool) -> None:
        self._longest = max(self._longest, len(row))
        with_next_value = self._last_line + 1 + len(row.split(maxsplit=1)[0])
        self._tightest = min(self._tightest, with_next_value)
        self._last_line = math.inf if ends_block else len(row)

    def _is_wrapped_by_characters(self) -> bool:
        """Whether no line had room for the next value."""
        return (
            self.width >= NARROWEST_WRAP
            and not self._dialect.digits
            and self._longest <= min(self._tightest + _WRAP_SLACK, _MOST_WRAPPED_CHARACTERS)
        )
