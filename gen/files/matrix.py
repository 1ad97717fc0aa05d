"""The numbers of a file as a matrix, which is read a part at a time."""

import io
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from tokenize import TokenError
from typing import IO, Any, Self

import numpy as np
from numpy.typing import NDArray

from turbogen.gen.files.forms import NUMPY, RAW_TYPES
from turbogen.spec.errors import JobError, RequestError


@dataclass(frozen=True)
class Matrix:
    """A matrix in a file. A flat file is one column. Only text sets the last three fields."""

    file: IO[bytes]
    dtype: np.dtype[Any]
    rows: int
    columns: int = 1
    offset: int = 0
    by_column: bool = False
    convert: Callable[[NDArray[Any]], NDArray[Any]] = np.asarray  # from the values as stored
    from_text: bool = False
    names: tuple[str, ...] = ()  # of its columns or rows, in lower case
    remark: str = ""  # what may explain a wrong length

    @property
    def size(self) -> int:
        return self.rows * self.columns

    @property
    def is_flat(self) -> bool:
        return 1 in (self.rows, self.columns)

    def transposed(self) -> Self:
        return replace(self, rows=self.columns, columns=self.rows, by_column=not self.by_column)

    def values(self, start: int, stop: int) -> NDArray[Any]:
        """A range of the values, counted row by row."""
        if self.is_flat or not self.by_column:
            return self.convert(self._stored(start, stop - start))
        first, count = start // self.columns, -(-stop // self.columns) - start // self.columns
        part = np.empty((count, self.columns), self.dtype)
        for column in range(self.columns):
            part[:, column] = self._stored(column * self.rows + first, count)
        return self.convert(part.ravel()[start % self.columns :][: stop - start])

    def _stored(self, start: int, count: int) -> NDArray[Any]:
        self.file.seek(self.offset + start * self.dtype.itemsize)
        data = self.file.read(count * self.dtype.itemsize)
        if len(data) < count * self.dtype.itemsize:
            raise JobError(f"{self.file.name} became shorter while it was read")
        return np.frombuffer(data, self.dtype)


def binary_matrix(file: IO[bytes], head: bytes, origin: str, form: str) -> Matrix:
    size = file.seek(0, io.SEEK_END)
    if form == NUMPY:
        return _numpy_matrix(file, head, origin, size)
    count, spare = divmod(size, RAW_TYPES[form].itemsize)
    if spare:
        raise RequestError(f"{origin} has {size} bytes: no whole number of .{form} values")
    return Matrix(file, RAW_TYPES[form], count)


def _numpy_matrix(file: IO[bytes], head: bytes, origin: str, size: int) -> Matrix:
    # From the head alone, so that a header that claims gigabytes is not read.
    npy, header = np.lib.format, io.BytesIO(head)
    try:
        old = npy.read_magic(header) == (1, 0)
        read_header = npy.read_array_header_1_0 if old else npy.read_array_header_2_0
        shape, by_column, dtype = read_header(header)
    except (ValueError, SyntaxError, TypeError, TokenError, RecursionError, MemoryError):
        raise RequestError(f"{origin} has a damaged .npy header") from None
    if dtype.kind not in "biuf":
        raise RequestError(f"{origin} holds {dtype}; it must hold integers or floats")
    if len(shape) not in (1, 2) or min(shape) < 1:
        raise RequestError(
            f"{origin} has the shape {shape}; it must hold blocks, flat or one row a block"
        )
    if (promised := header.tell() + math.prod(shape) * dtype.itemsize) != size:
        raise RequestError(f"{origin} has {size} bytes, but its header describes {promised}")
    return Matrix(file, dtype, shape[0], math.prod(shape[1:]), header.tell(), by_column)
