"""Files of interleaver tables."""

import io
import re
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from turbogen.gen.files.binary import HEAD_BYTES, binary_matrix, require_form
from turbogen.gen.files.encoding import plain_text
from turbogen.gen.files.forms import NUMPY
from turbogen.gen.files.input import input_name, open_input
from turbogen.gen.files.table_text import text_entries, too_long, whole_number
from turbogen.spec.codes.permutation import (
    TABLE_SIZES,
    Permutation,
    checked_permutation,
    first_index,
)
from turbogen.spec.errors import RequestError
from turbogen.spec.interleaver.two_stage import StageTables

# Room for the largest table, numbered, as NumPy writes numbers.
_MOST_BYTES = 64 * TABLE_SIZES.stop
# Index 1001, as a spreadsheet that groups digits writes it.
_GROUPED_DIGITS = re.compile(r"(?<![\d.])1[,.' ]001(?!\d)")


class TableFile(NamedTuple):
    """`permutation` counts from 0, and the file from `first_index`. `doubt` is for a warning."""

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
    if len(data) > _MOST_BYTES:
        raise too_long(origin)
    if is_numpy:
        return _checked(_numpy_indices(data, origin), origin, "entry {}".format, k)
    text = "".join(plain_text(data))
    if "\0" in text:
        raise RequestError(f"{origin} is not text; save the table with one index a line")
    try:
        entries = text_entries(text, origin)
        return _checked([entry.value for entry in entries], origin, lambda n: entries[n].place, k)
    except RequestError:
        if not (grouped := _GROUPED_DIGITS.search(text)):
            raise
        line = 1 + text.count("\n", 0, grouped.start())
        raise RequestError(
            f"{origin}, line {line}: {grouped[0]!r} has a thousands separator; save without them"
        ) from None


def _numpy_indices(data: bytes, origin: str) -> list[int]:
    matrix = binary_matrix(io.BytesIO(data), data[:HEAD_BYTES], origin, NUMPY)
    if matrix.size > TABLE_SIZES[-1]:
        raise too_long(origin)
    values = enumerate(matrix.values(0, matrix.size).tolist())
    return [whole_number(str(value), f"{origin}, entry {n}") for n, value in values]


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
