"""The arrays of the Python API, as the rows that the model takes, and back."""

from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from turbogen.gen.link.capture import bare_frames
from turbogen.gen.link.requests import checked_floats
from turbogen.sim.link.sync_frames import derandomise
from turbogen.sim.link.transport import Link
from turbogen.sim.types import Floats
from turbogen.spec.errors import RequestError

Shape = tuple[int, ...]
_Result = TypeVar("_Result")


def real_array(values: ArrayLike, name: str) -> NDArray[Any]:
    try:
        array = np.asarray(values)
    except ValueError:
        raise RequestError(f"{name} has rows of unequal length") from None
    if array.dtype.kind not in "biuf":
        raise RequestError(f"{name} must hold real numbers, not {array.dtype}")
    return array


def signed_array(soft: ArrayLike) -> NDArray[Any]:
    """Soft values. Booleans are hard bits; unsigned integers may mean three things."""
    array = real_array(soft, "soft")
    if array.dtype.kind == "u" or _has_two_unsigned_levels(array):
        kind = array.dtype if array.dtype.kind == "u" else "on two levels that are not negative"
        raise RequestError(
            f"soft is {kind}, but soft values are signed. For bits, give 2.0 * bits - 1 "
            "(2 * bits - 1 wraps to 255); for bytes around 128, give soft - 128.0"
        )
    return np.where(array, 1, -1) if array.dtype.kind == "b" else array


def _has_two_unsigned_levels(array: NDArray[Any]) -> bool:
    """Bits as 0 and 1, or ±1 wrapped to 255 and 1, with or without noise, in any type."""
    if array.dtype.kind == "b" or not array.size:
        return False
    top = float(array.max())
    if not 0 < top < np.inf or array.min() < -top / 8:
        return False
    low, high = np.mean(array < top / 8), np.mean(array > top * 7 / 8)
    return bool(low + high > 0.999 and (1 / 8 < low < 7 / 8 or abs(top - 255) < 8))


def as_rows(
    array: NDArray[Any], name: str, length: int, size_name: str
) -> tuple[NDArray[Any], Shape]:
    """One row a block, and the leading dimensions. A flat array holds its blocks end to end."""
    if array.ndim == 1 and array.size % length == 0:
        return array.reshape(-1, length), (array.size // length,)
    if array.shape[-1:] != (length,):
        raise RequestError(
            f"{name} has the shape {array.shape}; {size_name} needs blocks of {length}, "
            "along the last axis"
        )
    return array.reshape(-1, length), array.shape[:-1]


def received_rows(
    link: Link, soft: ArrayLike, positive_is: int, randomised: bool | str = False
) -> tuple[Floats, Shape]:
    """One derandomised row a message, in which positive means 1, and the leading dimensions."""
    if positive_is not in (0, 1):
        raise RequestError(f"positive_is={positive_is!r} must be 1 or 0")
    frames = bare_frames(link, randomised)
    rows, leading = as_rows(signed_array(soft), "soft", frames.length, link.size_name)
    values = checked_floats(rows, "soft")
    return derandomise(values if positive_is else -values, frames.randomiser), leading


def with_leading(rows: NDArray[Any], leading: Shape) -> NDArray[Any]:
    """`rows`, with these dimensions in place of the first."""
    return rows.reshape(leading + rows.shape[1:])


def fields_with_leading(result: _Result, leading: Shape) -> _Result:
    """The same for each array of a dataclass."""
    arrays = {name: with_leading(a, leading) for name, a in vars(result).items() if a is not None}
    return type(result)(**arrays)
