"""The numbers of a file as a matrix, which is read a part at a time."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import IO, Any, Self

import numpy as np
from numpy.typing import NDArray

from turbogen.spec.errors import JobError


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

    def without_first_row(self) -> Self:
        return replace(
            self, rows=self.rows - 1, offset=self.offset + self.columns * self.dtype.itemsize
        )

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
