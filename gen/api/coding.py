"""Encoding and decoding arrays, in the terms of the command line."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from turbogen.gen.api.arrays import (
    Shape,
    as_rows,
    fields_with_leading,
    real_array,
    received_rows,
    signed_array,
    with_leading,
)
from turbogen.gen.link.capture import Capture, bare_frames, sync_frames
from turbogen.gen.link.engines import choose_encoder, options_of, simulated_core
from turbogen.gen.link.links import Each, block_link, transport_link
from turbogen.gen.link.receiver import DecodedTransport, Receiver
from turbogen.gen.link.requests import (
    checked_bits,
    crc_check,
    halves_for,
    payload_bits,
    randomiser_name,
    require_fillers,
    require_scale,
    stop_check,
)
from turbogen.sim.link.sync_frames import derandomise
from turbogen.sim.link.transport import Link
from turbogen.sim.model import standalone
from turbogen.sim.model.crc import attach_crc
from turbogen.sim.model.decoder import Decoded, batch_blocks
from turbogen.sim.scaling.quantiser import quantise
from turbogen.sim.types import Bits, SoftBytes
from turbogen.spec.cores.manifest import Core
from turbogen.spec.cores.siso import count_steps, require_size
from turbogen.spec.errors import RequestError
from turbogen.spec.options.kinds import SISO
from turbogen.spec.options.options import Options
from turbogen.spec.words import Check


@dataclass(frozen=True)
class DecodedCapture(Decoded):
    """Decoded CCSDS frames, a row or element each. An offset is that of the frame's marker."""

    offsets: NDArray[np.int64]
    inverted: NDArray[np.bool_]


def encode(
    core: Core | Options,
    messages: ArrayLike,
    k: int,
    *,
    code: str | None = None,
    rate: str | None = None,
    e: Each | None = None,
    rv: Each | None = None,
    ncb: int | None = None,
    fillers: int | None = None,
    randomised: bool | str = False,
    crc: str | Check | None = None,
    engine: str = "model",
) -> Bits:
    """The bits sent for each message.

    `messages` holds 0 and 1: a block along the last axis, or flat with the blocks end to end. With
    a `crc` ("24a", "24b" or "16"), a block is so many bits short of `k`, and gets that CRC. The
    engine "rtl" simulates the Verilog of an encoder (``top="encoder"``).
    """
    chosen = options_of(core).find_code(code, decoding=False)
    link = block_link(chosen, k, rate=rate, e=e, rv=rv, ncb=ncb, fillers=fillers)
    bits, leading = _messages(link, messages, crc)
    sent = link.send(require_fillers(bits, fillers or 0, "messages"), choose_encoder(core, engine))
    return with_leading(bare_frames(link, randomiser_name(randomised)).send(sent), leading)


def decode(
    core: Core | Options,
    soft: ArrayLike,
    k: int,
    *,
    code: str | None = None,
    rate: str | None = None,
    e: Each | None = None,
    rv: Each | None = None,
    ncb: int | None = None,
    fillers: int | None = None,
    randomised: bool | str = False,
    positive_is: int = 1,
    iterations: float | None = None,
    stop: str = "none",
    scale: float | None = None,
    engine: str = "model",
) -> Decoded:
    """What the core makes of each block, by its bit-exact model or, with "rtl", its Verilog.

    `soft` has a block along its last axis, or is flat. A positive value means `positive_is`. The
    unit is free, as each block finds its own scale, unless `scale` fixes the factor. A turbo code
    gets 8 `iterations` by default; conv takes none, and needs `rate`.
    """
    chosen = options_of(core).find_code(code)
    link = block_link(chosen, k, rate=rate, e=e, rv=rv, ncb=ncb, fillers=fillers)
    received, leading = received_rows(link, soft, positive_is, randomised)
    found = _receiver(core, link, iterations, stop_check(stop), scale, engine).decode(received)
    rows = Decoded(found.bits, found.half_iterations[:, 0], found.check_met[:, 0], soft=found.soft)
    return fields_with_leading(rows, leading)


def port_values(
    core: Core | Options,
    soft: ArrayLike,
    k: int,
    *,
    code: str | None = None,
    rate: str | None = None,
    e: Each | None = None,
    rv: Each | None = None,
    ncb: int | None = None,
    fillers: int | None = None,
    randomised: bool | str = False,
    positive_is: int = 1,
    iterations: float | None = None,
    stop: str = "none",
    scale: float | None = None,
) -> SoftBytes:
    """The packet for ``s_axis_llr`` that `decode` makes of each block: depunctured and scaled.

    Automatic scaling goes by the results, so give the `iterations` and `stop` that the core gets.
    """
    options = options_of(core)
    link = block_link(options.find_code(code), k, rate=rate, e=e, rv=rv, ncb=ncb, fillers=fillers)
    receiver = _receiver(core, link, iterations, stop_check(stop), scale)
    received, leading = received_rows(link, soft, positive_is, randomised)
    return with_leading(receiver.port_bytes(received)[0], leading)


def encode_transport(
    core: Core | Options,
    messages: ArrayLike,
    tbs: int,
    *,
    g: Each,
    rv: Each | None = None,
    qm: Each | None = None,
    layers: int | None = None,
    nir: int | None = None,
    engine: str = "model",
) -> Bits:
    """The `g` bits sent for each LTE transport block of `tbs` bits."""
    lte = options_of(core).find_code("lte", decoding=False)
    link = transport_link(lte, tbs, g=g, rv=rv, qm=qm, layers=layers, nir=nir)
    bits, leading = _messages(link, messages)
    return with_leading(link.send(bits, choose_encoder(core, engine)), leading)


def decode_transport(
    core: Core | Options,
    soft: ArrayLike,
    tbs: int,
    *,
    g: Each,
    rv: Each | None = None,
    qm: Each | None = None,
    layers: int | None = None,
    nir: int | None = None,
    positive_is: int = 1,
    iterations: float = 8,
    scale: float | None = None,
    engine: str = "model",
) -> DecodedTransport:
    """LTE transport blocks and their CRCs' verdicts, from what a demodulator gives.

    For HARQ, `rv` lists the transmissions, and each row of `soft` holds them end to end.
    """
    lte = options_of(core).find_code("lte")
    link = transport_link(lte, tbs, g=g, rv=rv, qm=qm, layers=layers, nir=nir)
    received, leading = received_rows(link, soft, positive_is)
    receiver = _receiver(core, link, iterations, link.own_check, scale, engine)
    return fields_with_leading(receiver.decode(received), leading)


def transport_port_values(
    core: Core | Options,
    soft: ArrayLike,
    tbs: int,
    *,
    g: Each,
    rv: Each | None = None,
    qm: Each | None = None,
    layers: int | None = None,
    nir: int | None = None,
    positive_is: int = 1,
    iterations: float = 8,
    scale: float | None = None,
) -> list[SoftBytes]:
    """The packets that `decode_transport` makes: for each code block, a row a transport block."""
    options = options_of(core)
    link = transport_link(options.find_code("lte"), tbs, g=g, rv=rv, qm=qm, layers=layers, nir=nir)
    receiver = _receiver(core, link, iterations, link.own_check, scale)
    received, leading = received_rows(link, soft, positive_is)
    return [with_leading(port, leading) for port in receiver.port_bytes(received)]


def encode_capture(
    core: Core | Options,
    messages: ArrayLike,
    k: int,
    *,
    rate: str | None = None,
    randomised: bool | str = True,
    crc: str | Check | None = None,
) -> Bits:
    """The bits of a CCSDS pass, flat: for each message, a sync marker and its codeword."""
    link = block_link(options_of(core).find_code("ccsds"), k, rate=rate)
    frames = sync_frames(link, rate, randomiser_name(randomised))
    return frames.send(link.send(_messages(link, messages, crc)[0])).ravel()


def decode_capture(
    core: Core | Options,
    soft: ArrayLike,
    k: int,
    *,
    rate: str | None = None,
    randomised: bool | str = True,
    iterations: float | None = None,
    stop: str = "crc16",
    scale: float | None = None,
    engine: str = "model",
) -> DecodedCapture:
    """The CCSDS frames in `soft`, which is flat, found by their markers in either polarity."""
    options, values = options_of(core), signed_array(soft)
    link = block_link(options.find_code("ccsds"), k, rate=rate)
    frames = sync_frames(link, rate, randomiser_name(randomised))
    if values.ndim != 1:
        raise RequestError(f"soft has the shape {values.shape}; a capture is flat")
    receiver = _receiver(core, link, iterations, stop_check(stop), scale, engine)
    capture = Capture(frames, lambda start, end: values[start:end], len(values), "soft")
    found = DecodedCapture(
        np.empty((len(capture), k), np.uint8),
        np.empty(len(capture), np.int64),
        np.empty(len(capture), np.bool_),
        np.array(capture.offsets, np.int64),
        np.array(capture.inverted, np.bool_),
        soft=np.empty((len(capture), k), np.int8) if options.soft_output else None,
    )
    size = link.limit_batch(batch_blocks(options, k))
    for number, codewords in enumerate(capture.batches(size)):
        part = receiver.decode(derandomise(codewords, frames.randomiser))
        own = slice(number * size, (number + 1) * size)
        found.bits[own], found.check_met[own] = part.bits, part.crc_met
        found.half_iterations[own] = part.half_iterations[:, 0]
        if found.soft is not None and part.soft is not None:
            found.soft[own] = part.soft
    return found


def extrinsic(
    core: Core | Options, soft: ArrayLike, *, terminated: bool = False, engine: str = "model"
) -> SoftBytes:
    """What the SISO alone (``top="siso"``) gives for each of `soft`, in the same shape.

    `soft` holds whole numbers as the port takes them, by block, step and bit of the step. If
    `terminated`, the last steps are the tail. The engine ``"rtl"`` simulates the core's Verilog.
    """
    options, values = options_of(core), real_array(soft, "soft")
    if options.kind is not SISO:
        raise RequestError(f"this core is a turbo {options.top}; extrinsic values need --top siso")
    outputs = options.trellis.outputs
    if values.dtype.kind != "i":
        raise RequestError(
            f"soft must hold integers that are signed, not {values.dtype}; scale and round it"
        )
    if values.ndim < 2 or values.shape[-1] != outputs:
        raise RequestError(f"soft has the shape {values.shape}, not (blocks, steps, {outputs})")
    require_size(options, values.shape[-2] - count_steps(options, 0, terminated))
    port = quantise(values, 1).reshape(-1, *values.shape[-2:])
    if not (simulated := simulated_core(core, engine)):
        return standalone.extrinsic(options, port, terminated=terminated).reshape(values.shape)
    from turbogen.tb.engine import rtl_extrinsic

    return rtl_extrinsic(simulated, port, terminated=terminated).reshape(values.shape)


def _receiver(
    core: Core | Options,
    link: Link,
    iterations: float | None,
    check: Check,
    scale: float | None,
    engine: str = "model",
) -> Receiver:
    halves = halves_for([link.code], iterations)
    require_scale(scale)
    return Receiver(core, link, half_iterations=halves, check=check, scale=scale, engine=engine)


def _messages(
    link: Link, messages: ArrayLike, crc: str | Check | None = None
) -> tuple[Bits, Shape]:
    array, size_name = real_array(messages, "messages"), link.size_name
    if crc is not None:
        size_name += ", before its CRC,"
    rows, leading = as_rows(array, "messages", payload_bits(link, crc), size_name)
    bits = checked_bits(rows, "messages")
    return (bits if crc is None else attach_crc(bits, crc_check(crc))), leading
