"""A text file of soft values or bits as a matrix, whose values go to a temporary file."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from typing import IO

import numpy as np
from numpy.typing import NDArray

from turbogen.gen.files.forms import BITS, HEX, Content
from turbogen.gen.files.matrix import Matrix
from turbogen.gen.files.text.detect import find_dialect
from turbogen.gen.files.text.dialect import HEX_DIALECT, OCTAVE_SHAPE
from turbogen.gen.files.text.parser import Converter, numbers, parse
from turbogen.gen.files.text.row_check import RowCheck
from turbogen.spec.errors import RequestError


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
    rows = RowCheck(origin, dialect, length)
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
