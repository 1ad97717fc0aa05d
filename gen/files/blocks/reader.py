"""Reading a file of blocks, a batch at a time."""

import shutil
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any

import numpy as np
from numpy.typing import NDArray

from turbogen.gen.files import forms
from turbogen.gen.files.blocks.layout import BlockShape, find_blocks
from turbogen.gen.files.blocks.signs import Range, signed_matrix
from turbogen.gen.files.forms import HEAD_BYTES, HEX, PACKED, SOFT, STANDARD_INPUT, Content
from turbogen.gen.files.input import input_name, open_input, plain_text
from turbogen.gen.files.matrix import Matrix, binary_matrix
from turbogen.gen.files.text import parser
from turbogen.gen.files.text.matrix import text_matrix

Warn = Callable[[str], None]


@dataclass(frozen=True)
class BlockReader:
    """A file of whole blocks. Soft values come signed, however they are stored."""

    origin: str  # the file, as messages name it
    blocks: int
    rows: Callable[[int, int], NDArray[Any]]  # a row for each block in a range
    range: Range

    def batches(self, size: int) -> Iterator[tuple[int, NDArray[Any]]]:
        """Up to `size` rows at a time, each time with the number of the first."""
        for first in range(0, self.blocks, size):
            yield first, self.rows(first, min(first + size, self.blocks))


@contextmanager
def block_reader(
    path: Path,
    form: str,
    content: Content,
    shape: BlockShape,
    *,
    layout: str | None = None,
    others: Callable[[], Iterable[tuple[int, BlockShape]]] = tuple,
    may_be_positive: bool = False,
    warn: Warn,
) -> Iterator[BlockReader]:
    """`others` gives the block of each other K, to suggest if the file does not fit `shape`."""
    origin, packed = input_name(path), form in (PACKED, HEX)

    def stored(shape: BlockShape) -> BlockShape:
        return BlockShape(shape.name, -(-shape.length // 8)) if packed else shape

    block = stored(shape)
    run = block.length // block.streams if layout == "planar" else block.length
    with _stored_matrix(path, form, content, warn, run, flat=layout == "flat") as matrix:
        if _has_numbered_columns(matrix, block.length):
            warn(f"the first line of {origin} is taken for column numbers, as it is one too many")
            row_bytes = matrix.columns * matrix.dtype.itemsize
            matrix = replace(matrix, rows=matrix.rows - 1, offset=row_bytes)
        sizes = ((k, stored(other)) for k, other in others())
        unit = "bytes" if packed else "values"
        matrix, planes = find_blocks(matrix, block, layout, origin, unit, sizes)
        found = Range()
        if content is SOFT and not packed:
            matrix, found = signed_matrix(matrix, origin, warn, may_be_positive)

        def rows(first: int, stop: int) -> NDArray[Any]:
            values = matrix.values(first * block.length, stop * block.length)
            values = values.reshape(stop - first, planes, -1).mT.reshape(-1, block.length)
            if found.graded:
                return values * (values != -found.middle).any(axis=1, keepdims=True)
            if not packed:
                return values
            bits = np.unpackbits(values, axis=1, count=shape.length)
            return 2 * bits.view(np.int8) - 1 if content is SOFT else bits

        yield BlockReader(origin, matrix.size // block.length, rows, found)


@contextmanager
def open_matrix(path: Path, form: str, warn: Warn) -> Iterator[Matrix]:
    """Soft values that are not cut into blocks. They come signed, and packed bits one by one."""
    with _stored_matrix(path, form, SOFT, warn) as matrix, ExitStack() as stack:
        if form in (PACKED, HEX):
            spool = stack.enter_context(TemporaryFile())
            for start in range(0, matrix.size, HEAD_BYTES):
                packed = matrix.values(start, min(start + HEAD_BYTES, matrix.size))
                spool.write(np.unpackbits(packed).tobytes())
            matrix = Matrix(spool, np.dtype(np.bool_), 8 * matrix.size)
        yield signed_matrix(matrix, input_name(path), warn)[0]


@contextmanager
def _stored_matrix(
    path: Path,
    form: str,
    content: Content,
    warn: Warn,
    length: int = sys.maxsize,
    flat: bool = True,
) -> Iterator[Matrix]:
    """The numbers in a file, a pipe or standard input. Text and pipes go by a temporary file."""
    origin = input_name(path)
    with ExitStack() as stack:
        file = stack.enter_context(open_input(path))
        is_text = form in (*forms.TEXT_SEPARATORS, HEX)
        head = file.read(parser.PIECE_BYTES if is_text else HEAD_BYTES)
        forms.require_form(head, origin, form)
        if is_text:
            data = chain([head], iter(partial(file.read, parser.PIECE_BYTES), b""))
            chunks = plain_text(data, origin, ", or give --format if it is raw")
            spool = stack.enter_context(TemporaryFile())
            yield text_matrix(chunks, spool, origin, form, content, length, flat)
            return
        if path == STANDARD_INPUT or not file.seekable():
            spool = stack.enter_context(TemporaryFile())
            spool.write(head)
            shutil.copyfileobj(file, spool)
            file = spool
        if form == PACKED and content is SOFT:
            forms.require_code_bits(head, origin)
        if doubt := forms.doubt_form(head, origin, form):
            warn(doubt)
        yield binary_matrix(file, head, origin, form)


def _has_numbered_columns(matrix: Matrix, length: int) -> bool:
    """pandas heads a matrix with 0, 1, 2, which only the length can tell from values."""
    return (
        matrix.from_text
        and not matrix.by_column
        and matrix.rows > 1
        and matrix.columns <= 8
        and matrix.size % length == matrix.columns % length != 0
        and np.array_equal(matrix.values(0, matrix.columns), np.arange(matrix.columns))
    )
