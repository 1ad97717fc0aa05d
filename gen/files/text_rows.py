"""The lengths of a text's rows, and whether reading them end to end could lose or shift a block."""

import math

import numpy as np

from turbogen.gen.files.dialect import EMPTY_CELLS, Dialect
from turbogen.spec.errors import RequestError

# Fewer values a line are more likely to be columns that mean something.
NARROWEST_WRAP = 4
_MOST_WRAPPED_CHARACTERS = 256
# A wrapping program may count a separator at the end of a line, which is not kept here.
_WRAP_SLACK = 2


class TextRows:
    """Follows the rows of a text whose blocks have `length` values.

    Rows may differ in length only as a wrapped line's parts do. That line is the whole file or
    one block, and is wrapped after so many values or so many characters.
    """

    def __init__(self, origin: str, dialect: Dialect, length: int) -> None:
        self._origin, self._dialect, self._length = origin, dialect, length
        self.width = 0  # of the first row
        self.uneven = ""  # where the first row of another width is
        self._rows = self._values = self._last_width = self._odd_rows = 0
        self._open, self._open_text = 0, ""  # the row that the next piece continues, so far
        self._wrapped_by_block = True
        self._misplaced = ""  # where the first row is that rules that out, if its width is odd
        self._empty_rows = self._first_empty_line = 0
        # In characters: the longest line, and the shortest with the next line's first value.
        self._longest, self._tightest, self._last_line = 0, math.inf, math.inf

    def add(self, line: int, text: str) -> None:
        """Take the next piece, whose values are parted by spaces, and which starts in `line`."""
        # A nested list may break its rows anywhere; MATLAB's end at a newline too.
        nested = self._dialect.brackets > 1
        rows = text.split("\v") if nested else text.replace("\v", "\n").split("\n")
        widths = np.array([len(row.split()) for row in rows])
        widths[0] += self._open
        self._open, widths = int(widths[-1]), widths[:-1]
        texts = [self._open_text + rows[0], *rows[1:]]
        self._open_text = texts[-1].lstrip(" ")[: 2 * _MOST_WRAPPED_CHARACTERS]
        if EMPTY_CELLS in text or EMPTY_CELLS in texts[0]:
            self._count_empty(
                [line + n for n in np.flatnonzero(widths == 0).tolist() if EMPTY_CELLS in texts[n]]
            )
        filled = np.flatnonzero(widths)
        if not len(filled):
            return
        widths = widths[filled]
        self.width = self.width or int(widths[0])
        ends = self._values + np.cumsum(widths)
        starts, closes = ends - widths, ends % self._length == 0
        inside = starts // self._length == (ends - 1) // self._length
        odd = widths != self.width
        in_place = inside & (~odd | closes & (widths < self.width))
        in_place |= closes & (starts % self._length == 0)

        def place(index: np.intp) -> str:
            row = rows[filled[index]]
            offset = sum(len(earlier) + 1 for earlier in rows[: filled[index]])
            number = line + text.count("\n", 0, offset + len(row) - len(row.lstrip()))
            return f"line {number} has {widths[index]}, where the first has {self.width}"

        if odd.any():
            self.uneven = self.uneven or place(odd.argmax())
        if self._wrapped_by_block and not in_place.all():
            self._wrapped_by_block, first = False, in_place.argmin()
            self._misplaced = place(first) if odd[first] else ""
        for index, closed in zip(filled, closes, strict=True):
            if not self._is_wrapped_by_characters():
                break
            self._measure(texts[index].strip(), closed)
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

    def _count_empty(self, lines: list[int]) -> None:
        if lines := [line for line in lines if line > self._dialect.last_header_line]:
            self._first_empty_line = self._first_empty_line or lines[0]
            self._empty_rows += len(lines)

    def _measure(self, row: str, closes_block: bool) -> None:
        self._longest = max(self._longest, len(row))
        with_next_value = self._last_line + 1 + len(row.split(maxsplit=1)[0])
        self._tightest = min(self._tightest, with_next_value)
        self._last_line = math.inf if closes_block else len(row)

    def _is_wrapped_by_characters(self) -> bool:
        """Whether no line had room for the next value."""
        return (
            self.width >= NARROWEST_WRAP
            and not self._dialect.digits
            and self._longest <= min(self._tightest + _WRAP_SLACK, _MOST_WRAPPED_CHARACTERS)
        )
