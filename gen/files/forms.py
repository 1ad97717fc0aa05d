"""File formats, as an extension names them and as the first bytes show them."""

import re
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
_PLOT_FORMS = ("png", "svg", "pdf")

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

HEAD_BYTES = 1 << 14

_SIGNATURES = {
    b"MATLAB ": "mat",
    b"Octave-1-": "mat",
    b"\x89HDF": "h5",
    b"PK\x03\x04": "zip",
    b"\xd0\xcf\x11\xe0": "xls",
    b"\x1f\x8b\x08\x00": "gz",
    b"\x1f\x8b\x08\x08": "gz",
}
_NUMBERS_AS_TEXT = re.compile(rb"(?:\d[ \t\r\n,;]++[-+]?\d[-+.\deE]*?){8}")
# No capture's values lie this many octaves from their median; misread bytes do.
_WILD_OCTAVES = 30
# Among so many random bytes, chance makes no two bits agree nine times in ten.
_ENOUGH_VALUES = 64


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


def plot_form(path: Path) -> str:
    form = path.suffix.lower().removeprefix(".")
    if form not in _PLOT_FORMS:
        raise RequestError(f"--plot {path} must end in {listed(f'.{f}' for f in _PLOT_FORMS)}")
    return form


def require_form(head: bytes, origin: str, form: str) -> None:
    """Refuse a file whose first bytes show another form."""
    if not head:
        raise RequestError(f"{origin} is empty")
    is_numpy = head.startswith(np.lib.format.MAGIC_PREFIX)
    if is_numpy and form != NUMPY:
        raise RequestError(f"{origin} is a NumPy file, not .{form}; give --format npy")
    if form == PACKED:
        return  # any bytes are a message
    for signature, kind in _SIGNATURES.items():
        if head.startswith(signature):
            raise RequestError(f"{origin} is {FOREIGN[kind]}")
    if form == NUMPY and not is_numpy:
        raise RequestError(f"{origin} is not a NumPy .npy file; if it is raw, give --format")
    mostly_ascii = sum(byte > 127 for byte in head) < len(head) // 50
    if form in RAW_TYPES and mostly_ascii and _NUMBERS_AS_TEXT.search(head):
        raise RequestError(f"{origin} holds text, not raw .{form}; give --format txt")


def doubt_form(head: bytes, origin: str, form: str) -> str | None:
    """A warning, if a raw file can be read as this form but is unlikely to be it."""
    if form == PACKED and len(head) >= 40:
        if set(head) == {0, 1}:
            return f"every byte of {origin} is 0 or 1; for one bit a byte, give --format u8"
        if set(b"01") <= set(head) <= set(b"01 ,\t\r\n"):
            return f"{origin} looks like text; if it is, give --format txt"
    if form in ("f32", "f64"):
        values = np.frombuffer(head, RAW_TYPES[form], len(head) // RAW_TYPES[form].itemsize)
        sizes = np.abs(values[np.isfinite(values) & (values != 0)])
        octaves = np.log2(sizes) if len(sizes) else np.zeros(1)
        wild = np.mean(np.abs(octaves - np.median(octaves)) > _WILD_OCTAVES) > 0.2
        halved = form == "f32" and values[1::2].any() and not values[::2].any()
        if wild or halved:
            other = "f64" if form == "f32" else "f32"
            return f"{origin} does not look like little-endian .{form}; is it --format {other}?"
    return None


def require_code_bits(head: bytes, origin: str) -> None:
    """Refuse a .bin that holds something else than packed codewords, as raw files often do."""
    if doubt := doubt_form(head, origin, PACKED):
        raise RequestError(doubt)
    for width in (1, 2, 4, 8):
        words = np.frombuffer(head, f"<u{width}", len(head) // width)
        words = words[words != 0]
        if len(words) < _ENOUGH_VALUES or len(np.unique(words)) < 8:
            continue
        # Soft values have either sign, and the bits below it follow from their common size.
        sign, second, third = (words >> (8 * width - place) & 1 for place in (1, 2, 3))
        bias = max(abs(np.mean(second == other) - 0.5) for other in (sign, third))
        if abs(sign.mean() - 0.5) < 0.2 and bias > 0.4:
            raise RequestError(
                f"{origin} looks like raw soft values, but .bin is packed bits; "
                "give --format i8, u8, i16, f32 or f64"
            )
