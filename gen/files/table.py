"""Files of interleaver tables."""

import io
import re
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from turbogen.gen.files.forms import HEAD_BYTES, NUMPY, require_form
from turbogen.gen.files.input import input_name, open_input, plain_text
from turbogen.gen.files.matrix import binary_matrix
from turbogen.gen.files.text.detect import NUMBER
from turbogen.gen.files.text.dialect import OCTAVE_SHAPE, SHEET_ERROR, Dialect, without_comments
from turbogen.gen.files.text.parser import numbers, parse
from turbogen.spec.codes.permutation import (
    TABLE_SIZES,
    Permutation,
    checked_permutation,
    first_index,
)
from turbogen.spec.errors import RequestError
from turbogen.spec.interleaver.two_stage import StageTables

# Room for the largest table, numbered, with blank lines between, as NumPy writes numbers.
_MOST_BYTES = 64 * TABLE_SIZES.stop
_MOST_LINES = 4 * TABLE_SIZES.stop
_MOST_VALUES = 2 * TABLE_SIZES.stop + 8
_NO_INDEX = f"is no index, which is a whole number up to {TABLE_SIZES[-1]}"

# A lost index always shows, so a table may stand in any source code, and have empty cells.
_PUNCTUATION = re.compile(r"""(?m)[;|"'`\[\]{}(),]|\.\.\.[ \t]*+$""")
_ASSIGNMENT = re.compile(r"(?m)^[^=\n]*+=[ \t]*+(?:[\w.]++(?=\())?(?=[\[{(])")
_WORD = re.compile(rf"(?i)(?!(nan|n/?a|inf|null|{SHEET_ERROR})$|[+-]?\.?\d).")
_DECIMAL_COMMA = re.compile(r"(?<=\d),(?=0+(?![\d.])|\d+[eE])")
# Index 1001, as a spreadsheet that groups digits writes it.
_GROUPED_DIGITS = re.compile(r"(?<![\d.])1[,.' ]001(?!\d)")


class TableFile(NamedTuple):
    """A table as read. It counts from 0, and its file from `first_index`. `doubt` is a warning."""

    permutation: Permutation
    first_index: int
    doubt: str | None


def table_bytes(table: Permutation) -> bytes:
    """One index a line, counting from 0."""
    return "".join(f"{index}\n" for index in table.tolist()).encode()


def stages_bytes(tables: StageTables) -> bytes:
    """CSV, with a row for each clock and lane."""
    columns = (*np.indices(tables.addresses.shape), *tables)
    rows = np.column_stack([column.ravel() for column in columns]).tolist()
    lines = ["clock,lane,address,read_slot,write_slot", *(",".join(map(str, r)) for r in rows)]
    return "".join(f"{line}\n" for line in lines).encode()


def read_table(path: Path, k: int | None = None) -> TableFile:
    """The permutation in a text or .npy file, read row by row. With `k`, it must have that size."""
    origin = input_name(path)
    with open_input(path) as file:
        data = file.read(_MOST_BYTES + 1)
    is_numpy = data.startswith(np.lib.format.MAGIC_PREFIX)
    require_form(data[:HEAD_BYTES], origin, NUMPY if is_numpy else "txt")
    _limit(len(data), _MOST_BYTES, origin)
    if is_numpy:
        return _checked(_numpy_indices(data, origin), origin, "entry {}".format, k)
    text = "".join(plain_text([data], origin, ", with one index a line"))
    try:
        return _text_table(text, origin, k)
    except RequestError:
        if not (grouped := _GROUPED_DIGITS.search(text)):
            raise
        line = 1 + text.count("\n", 0, grouped.start())
        raise RequestError(
            f"{origin}, line {line}: {grouped[0]!r} has a thousands separator; save without them"
        ) from None


def _limit(size: int, most: int, origin: str) -> None:
    if size > most:
        raise RequestError(f"{origin} is too long for a table of at most {TABLE_SIZES[-1]} indices")


def _are_whole(values: NDArray[Any]) -> NDArray[np.bool_]:
    return (np.abs(values) < 1e15) & (values == np.rint(values))


def _numpy_indices(data: bytes, origin: str) -> list[int]:
    matrix = binary_matrix(io.BytesIO(data), data[:HEAD_BYTES], origin, NUMPY)
    _limit(matrix.size, TABLE_SIZES[-1], origin)
    values = matrix.values(0, matrix.size).astype(float)
    if len(bad := np.flatnonzero(~_are_whole(values))):
        raise RequestError(f"{origin}, entry {bad[0]}: '{values[bad[0]]}' {_NO_INDEX}")
    return values.astype(np.int64).tolist()


def _indices(text: str) -> NDArray[np.int64]:
    with suppress(ValueError):
        if _are_whole(values := numbers(text)).all():
            return values.astype(np.int64)
    raise ValueError(_NO_INDEX)


def _text_table(text: str, origin: str, k: int | None) -> TableFile:
    body = _without_header(_bare(text, origin), origin)
    pieces = list(parse([body], origin, Dialect(), _indices))
    values = np.concatenate([piece.values for piece in pieces])
    _limit(len(values), _MOST_VALUES, origin)
    lines = np.concatenate([piece.lines for piece in pieces])
    widths = np.concatenate([piece.widths for piece in pieces])
    ends, kept = np.cumsum(widths), _without_steps(values, widths)

    def place(entry: int) -> str:
        row = np.searchsorted(ends, kept[entry], "right")
        column = kept[entry] - ends[row] + widths[row] + 1
        return f"line {lines[row]}" + (f", value {column}" if widths[row] > 1 else "")

    return _checked(values[kept].tolist(), origin, place, k)


def _bare(text: str, origin: str) -> str:
    """The same lines, without comments or the syntax of a programming language."""
    _limit(text.count("\n"), _MOST_LINES, origin)
    if (shape := OCTAVE_SHAPE.search(text)) and "1" not in shape.groups():
        raise RequestError(f"{origin} holds a matrix column after column; save it as a vector")
    # Unlike a soft value, an index may touch its comment, and ## always opens one.
    text = OCTAVE_SHAPE.sub("\n", text).replace("##", "# ")
    text = without_comments(re.sub("#|%|//", r" \g<0>", text))
    pointed, decimals = _DECIMAL_COMMA.subn(".", text)
    # Where commas separate the values, just one of them stands before a zero.
    if decimals >= TABLE_SIZES[0] and not re.search(r"\d,\d", pointed):
        text = pointed
    return _PUNCTUATION.sub(" ", _ASSIGNMENT.sub("", text))


def _without_header(text: str, origin: str) -> str:
    """Blank the leading lines that have words, and too few numbers to be a table."""
    lines, hint = text.split("\n"), "a table has one index a line"
    for n, cells in enumerate(map(str.split, lines)):
        _limit(len(cells), _MOST_VALUES, origin)
        word = next(filter(_WORD.match, cells), None)
        numeric = [place for place, cell in enumerate(cells) if NUMBER.fullmatch(cell)]
        if cells and (not word or len(numeric) >= TABLE_SIZES[0]):
            start = numeric[0] if word else 0  # a row may start with its name
            return "\n" * n + "\n".join([" ".join(cells[start:]), *lines[n + 1 :]])
        if numeric and word:
            hint = f"a line with words, as {word[:24]!r} in line {n + 1}, is a header"
    raise RequestError(f"{origin} holds no indices; {hint}")


def _without_steps(values: NDArray[np.int64], widths: NDArray[np.int64]) -> NDArray[np.int64]:
    """The places of the values, but for those of a row or column that numbers the steps."""
    places, pairs = np.arange(len(values)), []
    if len(widths) == 2:
        pairs.append((places[: widths[0]], places[widths[0] :]))
    # pandas heads a numbered column with its name, which is 0 unless it was given one.
    first = int(widths[0] == 1 and values[0] == 0)
    if (widths[first:] == 2).all():
        left, right = places[first::2], places[first + 1 :: 2]
        pairs += [(left, right), (right, left)]
    for steps, entries in pairs:
        # Rising, not consecutive, so that a lost row is reported as the index that it held.
        rising = (np.diff(values[steps]) > 0).all()
        if rising and 2 * np.isin(values[steps], values[entries]).sum() > len(steps):
            return entries
    return places


def _checked(
    indices: list[int], origin: str, place: Callable[[int], str], k: int | None
) -> TableFile:
    permutation, doubt = checked_permutation(indices, origin, place, k), None
    # A count before 0-based indices makes a valid table of one more.
    if k is None and indices[0] == len(indices) - 1 and 0 in indices:
        doubt = (
            f"{origin}, {place(0)}: {indices[0]} was read as an index; remove it if it is a count"
        )
    elif indices == sorted(indices):
        doubt = f"{origin} only counts upwards, so it interleaves nothing"
    return TableFile(permutation, first_index(indices), doubt)
