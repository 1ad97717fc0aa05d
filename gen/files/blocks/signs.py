"""Hard bits and offset-binary bytes as signed soft values, told apart by the whole file's range."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from turbogen.gen.files.matrix import Matrix
from turbogen.spec.errors import RequestError

_MIDDLE, _LARGEST = 128, 255
# Fewer ones may be all that is left of erased soft values. Read as bits, those would be the
# codeword of zeros, which meets a CRC.
_FEWEST_ONES = 8
_SCANNED_AT_ONCE = 1 << 14


def signed_matrix(matrix: Matrix, origin: str, warn: Callable[[str], None]) -> Matrix:
    """The same file, with values that are positive for bit 1 and zero where nothing is known."""
    if matrix.dtype.kind == "b":
        return replace(matrix, convert=lambda bits: 2 * bits.astype(np.int8) - 1)
    unsigned = matrix.dtype.kind == "u"
    least, most, nonzero, finite = _LARGEST, 0, 0, 0
    stored = replace(matrix, by_column=False)
    for start in range(0, matrix.size, _SCANNED_AT_ONCE):
        values = stored.values(start, min(start + _SCANNED_AT_ONCE, matrix.size))
        values = values[~np.isinf(values)]  # an infinity saturates in any reading
        if not ((values >= 0) & (values <= _LARGEST) & (values == np.rint(values))).all():
            if unsigned:
                raise RequestError(
                    f"{origin} holds unsigned values above {_LARGEST}, whose middle is not known; "
                    "subtract it, and save them signed"
                )
            return matrix
        if len(values):
            least, most = min(least, int(values.min())), max(most, int(values.max()))
        finite += len(values)
        nonzero += int(np.count_nonzero(values))

    signed = np.dtype(np.int16) if finite == matrix.size else matrix.dtype
    if most <= 1 and nonzero >= _FEWEST_ONES:
        return replace(matrix, convert=lambda bits: 2 * bits.astype(signed) - 1)
    if most <= 1 and finite == matrix.size:
        warn(f"{origin} is taken for erased, as it is (nearly) all 0; give such bits as .bin")
        return replace(matrix, convert=lambda values: values.astype(np.int8))
    if least < _MIDDLE < most or (unsigned and least == most == _MIDDLE):
        if not unsigned:
            warn(f"{origin} holds only {least} to {most}, and is read as bytes around {_MIDDLE}")
        return replace(matrix, convert=lambda values: values.astype(signed) - _MIDDLE)
    if unsigned:
        raise RequestError(
            f"{origin} holds {least} to {most}, but unsigned soft values lie around {_MIDDLE}; "
            "subtract their middle, and save them signed"
        )
    return matrix
