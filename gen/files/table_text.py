"""The indices in the text of an interleaver table, each with the place where it stands."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from turbogen.gen.files.dialect import OCTAVE_SHAPE, SHEET_ERROR
from turbogen.spec.codes.permutation import TABLE_SIZES
from turbogen.spec.errors import RequestError

# Room for the largest table, numbered, with blank lines between.
_MOST_LINES = 4 * TABLE_SIZES.stop
_MOST_CELLS = 2 * TABLE_SIZES.stop + 8
_MOST_NUMBERS_IN_A_HEADER = TABLE_SIZES[0] - 1

# Unlike a soft value, which may be 1.#INF or 12%, an index may touch its comment.
_COMMENT = re.compile(rf"(?:(?!{SHEET_ERROR})#|%|//).*")
_ASSIGNMENT = re.compile(r"[^=]*=[ \t]*(?:[\w.]+(?=\())?(?=[\[{(])")
_CELL = re.compile(r"""[^\s,;|"'`\[\]{}()]+""")
_NUMBER = re.compile(r"[+-]?[0-9]{1,24}(\.[0-9]{0,24})?([eE][+-]?[0-9]{1,3})?")
_WORD = re.compile(rf"(?!(nan|n/?a|inf|null|{SHEET_ERROR})$|[+-]?\.?\d).", re.IGNORECASE)
_DECIMAL_COMMA = re.compile(r"(?<=\d),(?=0+(?![\d.])|\d+[eE])")


class Entry(NamedTuple):
    """`column` counts from 1, and is 0 for a value that is alone in its line."""

    value: int
    line: int
    column: int

    @property
    def place(self) -> str:
        return f"line {self.line}" + (f", value {self.column}" if self.column else "")


def text_entries(text: str, origin: str) -> list[Entry]:
    """The entries, row by row, without headers, comments and step numbers."""
    rows = list(_rows(_lines(text, origin), origin))
    if len(rows) == 2 and _numbers_the_steps(*rows):
        return rows[1]
    # pandas heads a numbered column with its name, which is 0 unless it was given one.
    body = rows[[entry.value for entry in rows[0]] == [0] :]
    if body and all(len(row) == 2 for row in body):
        first, second = map(list, zip(*body, strict=True))
        for steps, entries in ((first, second), (second, first)):
            if _numbers_the_steps(steps, entries):
                return entries
    return [entry for row in rows for entry in row]


def whole_number(cell: str, place: str) -> int:
    if _NUMBER.fullmatch(cell) and (value := float(cell)).is_integer() and abs(value) < 1e15:
        return int(value)
    raise RequestError(
        f"{place}: {cell[:24]!r} is no index, which is a whole number up to {TABLE_SIZES[-1]}"
    )


def too_long(origin: str) -> RequestError:
    return RequestError(f"{origin} is too long for a table of at most {TABLE_SIZES[-1]} indices")


def _lines(text: str, origin: str) -> list[str]:
    if text.count("\n") > _MOST_LINES:
        raise too_long(origin)
    if (shape := OCTAVE_SHAPE.search(text)) and "1" not in shape.groups():
        raise RequestError(f"{origin} holds a matrix column after column; save it as a vector")
    text = _COMMENT.sub("", OCTAVE_SHAPE.sub("\n", text))
    pointed, decimals = _DECIMAL_COMMA.subn(".", text)
    # Where commas part the values, just one of them stands before a zero.
    if decimals >= TABLE_SIZES[0] and not re.search(r"\d,\d", pointed):
        text = pointed
    return text.split("\n")


def _rows(lines: list[str], origin: str) -> Iterator[list[Entry]]:
    """The lines that hold indices. Headers may come only before the first."""
    started, room, hint = False, _MOST_CELLS, "a table has one index a line"
    for number, line in enumerate(lines, 1):
        line = line.rstrip().removesuffix("...")
        if not started and (assignment := _ASSIGNMENT.match(line)):
            line = line[assignment.end() :]
        cells = _CELL.findall(line)
        if (room := room - len(cells)) < 0:
            raise too_long(origin)
        if not started and (word := next(filter(_WORD.match, cells), None)):
            numeric = [place for place, cell in enumerate(cells) if _NUMBER.fullmatch(cell)]
            if len(numeric) <= _MOST_NUMBERS_IN_A_HEADER:
                if numeric:
                    hint = f"a line with words, as {word[:24]!r} in line {number}, is a header"
                continue
            cells = cells[numeric[0] :]  # a row may start with its name
        if cells:
            started, place = True, f"{origin}, line {number}"
            columns = enumerate(cells, int(len(cells) > 1))
            yield [Entry(whole_number(cell, place), number, column) for column, cell in columns]
    if not started:
        raise RequestError(f"{origin} holds no indices; {hint}")


def _numbers_the_steps(steps: list[Entry], entries: list[Entry]) -> bool:
    """Rising, not consecutive, so that a lost row is reported as the index that it held."""
    numbers = [step.value for step in steps]
    shared = set(numbers).intersection(entry.value for entry in entries)
    return numbers == sorted(set(numbers)) and 2 * len(shared) > len(numbers)
