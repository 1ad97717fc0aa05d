"""Writing a file of blocks, a batch at a time."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gen.files.forms import NUMPY, PACKED, RAW_TYPES
from gen.files.output import replacing


@contextmanager
def block_writer(path: Path, form: str, blocks: int) -> Iterator[Callable[[NDArray[Any]], None]]:
    """A function that appends rows, `blocks` in all. A .npy file takes their type."""
    with replacing(path) as file:

        def write(rows: NDArray[Any]) -> None:
            if form == PACKED:
                rows = np.packbits(rows, axis=1)
            elif form != NUMPY:
                rows = rows.astype(RAW_TYPES[form], casting="safe")
            elif not file.tell():
                shape = (blocks, rows.shape[1])
                header = {"descr": rows.dtype.str, "fortran_order": False, "shape": shape}
                np.lib.format.write_array_header_1_0(file, header)
            file.write(rows.tobytes())

        yield write
