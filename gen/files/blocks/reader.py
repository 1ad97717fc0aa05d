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

from turbogen.gen.files.binary import (
    HEAD_BYTES,
    binary_matrix,
    doubt_form,
    require_code_bits,
    require_form,
)
from turbogen.gen.files.blocks.layout import Blocks, BlockShape, find_blocks
from turbogen.gen.files.blocks.signs import signed_matrix
from turbogen.gen.files.forms import HEX, PACKED, SOFT, STANDARD_INPUT, TEXT_SEPARATORS, Content
from turbogen.gen.files.input import input_name, open_input, plain_text
from turbogen.gen.files.matrix import Matrix
from turbogen.gen.files.text import parser
from turbogen.gen.files.text.matrix import text_matrix

Warn = Callable[[str], None]


@dataclass(frozen=True)
class BlockReader:
    """A file of whole blocks. Soft values come signed, however they are stored."""

    origin: str  # the file, as messages name it
    _blocks: Blocks
    _packed_bits: int | None
    _soft: bool

    @property
    def blocks(self) -> int:
        return self._blocks.count

    def rows(self, first: int, stop: int) -> NDArray[Any]:
        rows = self._blocks.rows(first, stop)
        if self._packed_bits:
            rows = np.unpackbits(rows, axis=1, count=self._packed_bits)
            rows = 2 * rows.view(np.int8) - 1 if self._soft else rows
        return rows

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
            matrix = matrix.without_first_row()
        sizes = ((k, stored(other)) for k, other in others())
        blocks = find_blocks(matrix, block, layout, origin, "bytes" if packed else "values", sizes)
        soft = content is SOFT
        if soft and not packed:
            blocks = replace(blocks, matrix=signed_matrix(blocks.matrix, origin, warn))
        yield BlockReader(origin, blocks, shape.length if packed else None, soft)


@contextmanager
def open_matrix(path: Path, form: str, content: Content, warn: Warn) -> Iterator[Matrix]:
    """A file that is not cut into blocks. Soft values come signed, and packed bits one by one."""
    with (
        _stored_matrix(path, form, content, warn, sys.maxsize, flat=True) as matrix,
        ExitStack() as stack,
    ):
        if form in (PACKED, HEX):
            spool = stack.enter_context(TemporaryFile())
            for start in range(0, matrix.size, HEAD_BYTES):
                packed = matrix.values(start, min(start + HEAD_BYTES, matrix.size))
                spool.write(np.unpackbits(packed).tobytes())
            matrix = Matrix(spool, np.dtype(np.bool_), 8 * matrix.size)
        yield signed_matrix(matrix, input_name(path), warn) if content is SOFT else matrix


@contextmanager
def _stored_matrix(
    path: Path, form: str, content: Content, warn: Warn, length: int, *, flat: bool
) -> Iterator[Matrix]:
    """The numbers in a file, a pipe or standard input. Text and pipes go by a temporary file."""
    origin = input_name(path)
    with ExitStack() as stack:
        file = stack.enter_context(open_input(path))
        is_text = form in (*TEXT_SEPARATORS, HEX)
        head = file.read(parser.PIECE_BYTES if is_text else HEAD_BYTES)
        require_form(head, origin, form)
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
            require_code_bits(head, origin)
        if doubt := doubt_form(head, origin, form):
            warn(doubt)
        yield binary_matrix(file, head, origin, form)


def _has_numbered_columns(matrix: Matrix, length: int) -> bool:
    """pandas heads a matrix with 0, 1, 2, which only the length can tell from values."""
    if not matrix.from_text or matrix.by_column or matrix.rows < 2 or matrix.size % length == 0:
        return False
    one_too_many = (matrix.size - matrix.columns) % length == 0
    return (
        one_too_many
        and matrix.columns <= 8
        and np.array_equal(matrix.values(0, matrix.columns), np.arange(matrix.columns))
    )
