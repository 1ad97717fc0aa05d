"""The CRCs of LTE and CCSDS, for the Python API."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from turbogen.gen.api.arrays import Shape, real_array, with_leading
from turbogen.gen.link.requests import checked_bits, crc_check
from turbogen.sim.model import crc as model
from turbogen.sim.types import Bits
from turbogen.spec.errors import RequestError
from turbogen.spec.words import Check


def attach_crc(bits: ArrayLike, crc: str | Check) -> Bits:
    """Each block along the last axis of `bits`, followed by its CRC: "24a", "24b" or "16"."""
    rows, leading = _blocks(bits, 0)
    return with_leading(model.attach_crc(rows, crc_check(crc)), leading)


def check_crc(bits: ArrayLike, crc: str | Check) -> NDArray[np.bool_]:
    """Whether each block along the last axis of `bits` ends in the CRC of what comes before."""
    check = crc_check(crc)
    rows, leading = _blocks(bits, model.crc_bits(check))
    return with_leading(model.crc_holds(rows, check), leading)


def _blocks(bits: ArrayLike, crc_bits: int) -> tuple[Bits, Shape]:
    array = real_array(bits, "bits")
    if not array.ndim or array.shape[-1] <= crc_bits:
        raise RequestError(
            f"bits has the shape {array.shape}; a block needs at least {crc_bits + 1}, "
            "along the last axis"
        )
    leading = array.shape[:-1]
    return checked_bits(array.reshape(math.prod(leading), array.shape[-1]), "bits"), leading
