"""Writing a file of blocks, a batch at a time."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from turbogen.gen.files.forms import HEX, NUMPY, PACKED, RAW_TYPES, TEXT_SEPARATORS
from turbogen.gen.files.output import replacing

# Enough digits to give back the same single-precision number.
_FLOAT = "%.9g"


@contextmanager
def block_writer(path: Path, form: str, blocks: int) -> Iterator[Callable[[NDArray[Any]], None]]:
    """A function that appends rows, `blocks` in all. Text has one line a block."""
    with replacing(path) as file:

        def write(rows: NDArray[Any]) -> None:
            if form in TEXT_SEPARATORS:
                cell = _FLOAT if rows.dtype.kind == "f" else "%d"
                line = TEXT_SEPARATORS[form].join([cell] * rows.shape[1]) + "\n"
                file.writelines((line % tuple(row.tolist())).encode() for row in rows)
            elif form == HEX:
                file.writelines(f"{np.packbits(row).tobytes().hex()}\n".encode() for row in rows)
            elif form == PACKED:
                file.write(np.packbits(rows, axis=1).tobytes())
            elif form == NUMPY:
                if not file.tell():
                    shape = (blocks, rows.shape[1])
                    header = {"descr": rows.dtype.str, "fortran_order": False, "shape": shape}
                    np.lib.format.write_array_header_1_0(file, header)
                file.write(rows.tobytes())
            else:
                file.write(rows.astype(RAW_TYPES[form], casting="safe").tobytes())

        yield write
