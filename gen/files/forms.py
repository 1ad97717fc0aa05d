"""The formats of files of bits and of soft values."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from turbogen.spec.errors import RequestError, listed

STANDARD_INPUT = Path("-")
_INPUT_FLAG = "--format"

PACKED = "bin"
HEX = "hex"
NUMPY = "npy"
RAW_TYPES: dict[str, np.dtype[Any]] = {
    "i8": np.dtype("i1"),
    "i16": np.dtype("<i2"),
    "f32": np.dtype("<f4"),
    "f64": np.dtype("<f8"),
    "u8": np.dtype("u1"),
    PACKED: np.dtype("u1"),
}
# What is written between two values.
TEXT_SEPARATORS = {"txt": " ", "csv": ",", "tsv": "\t"}

# What people may bring that is not read, and the way from it to a form that is.
FOREIGN = {
    "mat": "a MAT-file; save the matrix as text, with writematrix or save -ascii",
    "h5": "an HDF5 file; save the array as .npy or text",
    "npz": "an archive of arrays; save one, with numpy.save",
    "zip": "a workbook or an archive; save the sheet as .csv, or the array as .npy",
    "gz": "compressed; unpack it, or pipe it from zcat and name the file -",
    **dict.fromkeys(("cfile", "cf32", "fc32"), "complex samples; demodulate them to soft values"),
    **dict.fromkeys(("xls", "xlsx", "ods"), "a workbook; save the sheet as .csv"),
}


@dataclass(frozen=True)
class Content:
    """What a file may hold, and the forms for it. Those in `only_read` are never written."""

    name: str
    forms: tuple[str, ...]
    only_read: tuple[str, ...] = ()

    def form_of(self, path: Path, given: str | None = None, flag: str = "", why: str = "") -> str:
        """The form that `flag` gave, or else that of the file's extension.

        `why` explains to a user who names a form of the other content that it cannot be that.
        """
        form = (path.suffix if given is None else given).lower().removeprefix(".")
        known = self.forms + (self.only_read if flag == _INPUT_FLAG else ())
        if form in known:
            return form
        if path == STANDARD_INPUT and given is None and flag:
            raise RequestError(f"- has no extension; give {flag} {listed(known)}")
        subject = path if given is None else f"{flag} {given}"
        other = SOFT if self is BITS else BITS
        if form in FOREIGN:
            fault = f"that is {FOREIGN[form]}"
        elif form in other.forms:
            fault = f"that is a form of {other.name}"
            fault += f", but {why}" if why else ""
        else:
            fault = "the form is unknown"
        forms = listed(f".{form}" for form in known)
        hint = f" ({flag} overrides the extension)" if flag and given is None else ""
        raise RequestError(f"{subject}: {fault}; {self.name} come as {forms}{hint}")


BITS = Content("bits", (PACKED, "u8", NUMPY, *TEXT_SEPARATORS, HEX))
SOFT = Content(
    "soft values", ("i8", "i16", "f32", "f64", NUMPY, *TEXT_SEPARATORS), ("u8", PACKED, HEX)
)
