"""Reading a file of blocks, a batch at a time."""

import math
import stat
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from tokenize import TokenError
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gen.files.forms import NUMPY, PACKED, RAW_TYPES
from spec.errors import RequestError, listed

_MOST_SUGGESTIONS = 3


@dataclass(frozen=True)
class _Array:
    """Where a file's numbers lie."""

    dtype: np.dtype[Any]
    shape: tuple[int, ...]
    offset: int = 0
    by_column: bool = False


class BlockReader:
    """A file of whole blocks, each of `length_of(k)` values.

    `sizes` are the other K to suggest if the file's length does not fit this one.
    """

    def __init__(
        self,
        path: Path,
        form: str,
        k: int,
        sizes: tuple[int, ...],
        length_of: Callable[[int], int],
    ) -> None:
        self._path, self._packed, self._length = path, form == PACKED, length_of(k)
        self._array = _find_array(path, form)
        shape, unit = self._array.shape, "bytes" if self._packed else "values"
        in_rows = len(shape) == 2 and 1 not in shape

        def stored(k: int) -> int:
            return -(-length_of(k) // 8) if self._packed else length_of(k)

        def fits(k: int) -> bool:
            return shape[1] == stored(k) if in_rows else math.prod(shape) % stored(k) == 0

        if not fits(k):
            held = f"{shape[0]} rows of {shape[1]}" if in_rows else math.prod(shape)
            others = [other for other in reversed(sizes) if fits(other)][:_MOST_SUGGESTIONS]
            hint = f"it would fit K={listed(others)}" if others else "it fits no K of this code"
            if in_rows and shape[0] == stored(k):
                hint = "transpose it, to one row a block"
            raise RequestError(
                f"{path} holds {held} {unit}, and a block of K={k} has {stored(k)}; {hint}"
            )
        self._stored = stored(k)
        self.blocks = math.prod(shape) // self._stored

    def batches(self, size: int) -> Iterator[tuple[int, NDArray[Any]]]:
        """Up to `size` rows at a time, each time with the number of the first."""
        array = self._array
        for first in range(0, self.blocks, size):
            # A fresh map for each batch gives the last one's pages back.
            whole = np.memmap(
                self._path,
                array.dtype,
                "r",
                array.offset,
                array.shape,
                "F" if array.by_column else "C",
            )
            rows = np.array(whole.reshape(self.blocks, self._stored)[first : first + size])
            yield first, np.unpackbits(rows, axis=1, count=self._length) if self._packed else rows


def _find_array(path: Path, form: str) -> _Array:
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            kind = "a folder" if stat.S_ISDIR(status.st_mode) else "not a regular file"
            raise RequestError(f"{path} cannot be read: it is {kind}")
        with path.open("rb") as file:
            is_numpy = file.read(len(np.lib.format.MAGIC_PREFIX)) == np.lib.format.MAGIC_PREFIX
    except OSError as error:
        raise RequestError(f"{path} cannot be read: {error.strerror}") from None
    if not status.st_size:
        raise RequestError(f"{path} is empty")
    if form == NUMPY:
        if not is_numpy:
            raise RequestError(f"{path} is not a NumPy .npy file; if it is raw, give --format")
        return _numpy_array(path, status.st_size)
    if is_numpy:
        raise RequestError(f"{path} is a NumPy file, not raw .{form}; give --format npy")
    count, spare = divmod(status.st_size, RAW_TYPES[form].itemsize)
    if spare:
        raise RequestError(f"{path} has {status.st_size} bytes: no whole number of .{form} values")
    return _Array(RAW_TYPES[form], (count,))


def _numpy_array(path: Path, size: int) -> _Array:
    npy = np.lib.format
    with path.open("rb") as file:
        try:
            old = npy.read_magic(file) == (1, 0)
            read_header = npy.read_array_header_1_0 if old else npy.read_array_header_2_0
            shape, by_column, dtype = read_header(file)
        except (ValueError, SyntaxError, TypeError, TokenError):
            raise RequestError(f"{path} has a damaged .npy header") from None
        offset = file.tell()
    if dtype.kind not in "biuf":
        raise RequestError(f"{path} holds {dtype}; it must hold integers or floats")
    if len(shape) not in (1, 2) or min(shape) < 1:
        raise RequestError(
            f"{path} has the shape {shape}; it must hold blocks, flat or one row a block"
        )
    if (promised := offset + math.prod(shape) * dtype.itemsize) != size:
        raise RequestError(f"{path} has {size} bytes, but its header describes {promised}")
    return _Array(dtype, shape, offset, by_column)
