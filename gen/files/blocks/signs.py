"""Hard bits and offset-binary bytes as signed soft values, told apart by the whole file's range."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from turbogen.gen.files.matrix import Matrix
from turbogen.spec.errors import RequestError

_MIDDLE, _LARGEST = 128, 255
# Fewer ones may be all that is left of erased soft values. Read as bits, those would be the
# codeword of zeros, which meets a CRC.
_FEWEST_ONES = 8
_MOST_SATURATED = 3 / 4
_SCANNED_AT_ONCE = 1 << 14


@dataclass(frozen=True)
class Range:
    """What the range of a file's values shows."""

    middle: int = 0  # is subtracted
    graded: bool = False  # bytes that do not all saturate, so that a block of 0x00 is a dropout
    blank: bool = False  # (nearly) all 0, in a form that holds bits as well as erased soft values


def signed_matrix(
    matrix: Matrix, origin: str, warn: Callable[[str], None], may_be_positive: bool = False
) -> tuple[Matrix, Range]:
    """The same file, with values that are positive for bit 1 and zero where nothing is known.

    If a whole codeword `may_be_positive`, the range cannot show that a signed form has an offset.
    """
    if matrix.dtype.kind == "b":
        return replace(matrix, convert=lambda bits: 2 * bits.astype(np.int8) - 1), Range()
    unsigned = matrix.dtype.kind == "u"
    least, most, nonzero, saturated, finite = _LARGEST, 0, 0, 0, 0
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
            return matrix, Range()
        if len(values):
            least, most = min(least, int(values.min())), max(most, int(values.max()))
        finite += len(values)
        nonzero += int(np.count_nonzero(values))
        saturated += int(np.count_nonzero(values.astype(np.uint8) == _LARGEST))

    signed = np.dtype(np.int16) if finite == matrix.size else matrix.dtype
    if most <= 1 and nonzero >= _FEWEST_ONES:
        return replace(matrix, convert=lambda bits: 2 * bits.astype(signed) - 1), Range()
    if most <= 1 and finite == matrix.size:
        erased = replace(matrix, convert=lambda values: values.astype(np.int8))
        return erased, Range(blank=unsigned or matrix.from_text)
    if unsigned and most < _MIDDLE // 2:
        raise RequestError(
            f"{origin} holds {least} to {most}, but unsigned soft values lie around {_MIDDLE}; "
            "subtract their middle, and save them signed"
        )
    if not unsigned:
        if may_be_positive or not least < _MIDDLE < most:
            return matrix, Range()
        warn(f"{origin} holds only {least} to {most}, and is read as bytes around {_MIDDLE}")
    centred = replace(matrix, convert=lambda values: values.astype(signed) - _MIDDLE)
    return centred, Range(_MIDDLE, graded=saturated < _MOST_SATURATED * nonzero)
