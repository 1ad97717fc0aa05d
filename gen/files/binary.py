"""Raw and NumPy files as matrices, and checks that a file has the format that it claims."""

import io
import math
import re
from tokenize import TokenError
from typing import IO

import numpy as np

from turbogen.gen.files.forms import FOREIGN, NUMPY, PACKED, RAW_TYPES
from turbogen.gen.files.matrix import Matrix
from turbogen.spec.errors import RequestError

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
