"""Encoding and decoding arrays, in the terms of the command line."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gen.requests import (
    checked_bits,
    checked_floats,
    count_halves,
    port_bytes,
    require_scale,
    stop_check,
)
from sim import decoder, encoder, standalone
from sim.quantiser import quantise
from sim.transmission import plan_transmission
from sim.types import Bits, SoftBytes
from spec.errors import RequestError
from spec.manifest import Core
from spec.options import Options
from spec.standalone import count_steps, require_size


def encode(
    core: Core | Options,
    messages: ArrayLike,
    k: int,
    *,
    code: str | None = None,
    rate: str | None = None,
    e: int | None = None,
    rv: int | None = None,
) -> Bits:
    """The bits sent for each message, one row a block.

    `messages` holds 0 and 1: one row a block, or flat with the blocks end to end.
    """
    transmission = plan_transmission(_options(core).find_code(code), k, rate=rate, e=e, rv=rv)
    bits = checked_bits(_rows(messages, "messages", k, k), "messages")
    return transmission.send(encoder.encode(transmission.code, bits))


def decode(
    core: Core | Options,
    soft: ArrayLike,
    k: int,
    *,
    code: str | None = None,
    rate: str | None = None,
    e: int | None = None,
    rv: int | None = None,
    iterations: float = 8,
    stop: str = "none",
    scale: float | None = None,
) -> decoder.Decoded:
    """What the core makes of each block, by its bit-exact model.

    `soft` has one row a block, or is flat. A positive value means 1. The unit is free, as each
    block is scaled to the core's best level, unless `scale` fixes the factor.
    """
    options, halves, check = _options(core), count_halves(iterations), stop_check(stop)
    require_scale(scale)
    transmission = plan_transmission(options.find_code(code), k, rate=rate, e=e, rv=rv)
    received = checked_floats(_rows(soft, "soft", k, transmission.length), "soft")
    port = port_bytes(options, transmission, received, scale)
    return decoder.decode(options, transmission.code, k, port, half_iterations=halves, check=check)


def extrinsic(
    core: Core | Options, soft: ArrayLike, *, terminated: bool = False, engine: str = "model"
) -> SoftBytes:
    """What the SISO alone (``top="siso"``) gives for each of `soft`, in the same shape.

    `soft` holds whole numbers as the port takes them, by block, step and bit of the step. If
    `terminated`, the last steps are the tail. The engine ``"rtl"`` simulates the core's Verilog.
    """
    options, values = _options(core), np.asarray(soft)
    if options.top != "siso":
        raise RequestError("this core is a turbo decoder; extrinsic values need --top siso")
    outputs = options.trellis.outputs
    if values.dtype.kind not in "iu":
        raise RequestError(f"soft must hold integers, not {values.dtype}; scale and round it")
    if values.shape[2:] != (outputs,):
        raise RequestError(f"soft has the shape {values.shape}, not (blocks, steps, {outputs})")
    require_size(options, values.shape[1] - count_steps(options, 0, terminated))
    port = quantise(values, 1)
    if engine == "model":
        return standalone.extrinsic(options, port, terminated=terminated)
    if engine != "rtl":
        raise RequestError(f"engine {engine!r} must be 'model' or 'rtl'")
    if not isinstance(core, Core):
        raise RequestError("the engine 'rtl' needs a core from emit_core or load_core")
    from tb.standalone.engine import rtl_extrinsic

    return rtl_extrinsic(core, port, terminated=terminated)


def _options(core: Core | Options) -> Options:
    if not isinstance(core, Core | Options):
        raise TypeError(f"core must come from resolve, emit_core or load_core, not be {core!r}")
    return core.options if isinstance(core, Core) else core


def _rows(values: ArrayLike, name: str, k: int, length: int) -> NDArray[Any]:
    array = np.asarray(values)
    if array.dtype.kind not in "biuf":
        raise RequestError(f"{name} must hold real numbers, not {array.dtype}")
    if not (array.shape[1:] == (length,) or (array.ndim == 1 and array.size % length == 0)):
        raise RequestError(f"{name} has the shape {array.shape}; K={k} needs blocks of {length}")
    return array.reshape(-1, length)
