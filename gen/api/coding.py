"""Encoding and decoding arrays, in the terms of the command line."""

import math
from dataclasses import dataclass
from typing import Unpack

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
from turbogen.gen.api.keywords import Decoding, Sending, TransportDecoding, spelled_out
from turbogen.gen.link.capture import Capture, bare_frames, sync_frames
from turbogen.gen.link.engines import (
    DecodedTransport,
    Receiver,
    choose_encoder,
    options_of,
    simulated_core,
)
from turbogen.gen.link.links import TransportKeywords, block_link, transport_link
from turbogen.gen.link.requests import checked_bits, crc_check, payload_bits, stop_check
from turbogen.sim.link.sync_frames import derandomise
from turbogen.sim.link.transport import Link
from turbogen.sim.model import crc as crcs
from turbogen.sim.model import standalone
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


@spelled_out
def encode(
    core: Core | Options,
    messages: ArrayLike,
    k: int,
    *,
    crc: str | Check | None = None,
    engine: str = "model",
    **given: Unpack[Sending],
) -> Bits:
    """The bits sent for each message.

    `messages` holds 0 and 1: a block along the last axis, or flat with the blocks end to end. With
    a `crc` ("24a", "24b" or "16"), a block is so many bits short of `k`, and gets that CRC. The
    engine "rtl" simulates the Verilog of an encoder (``top="encoder"``).
    """
    link = block_link(options_of(core).find_code(given["code"], decoding=False), k, given)
    bits, leading = _messages(link, messages, crc, given["fillers"] or 0)
    sent = link.send(bits, choose_encoder(core, engine))
    return with_leading(bare_frames(link, given["randomised"]).send(sent), leading)


@spelled_out
def decode(
    core: Core | Options,
    soft: ArrayLike,
    k: int,
    *,
    engine: str = "model",
    **given: Unpack[Decoding],
) -> Decoded:
    """What the core makes of each block, by its bit-exact model or, with "rtl", its Verilog.

    `soft` has a block along its last axis, or is flat. A positive value means `positive_is`. The
    unit is free, as each block finds its own scale, unless `scale` fixes the factor. A turbo code
    gets 8 `iterations` by default; conv takes none, and needs `rate`. On a core with rate
    matching, `shift` is the control word's.
    """
    link = block_link(options_of(core).find_code(given["code"]), k, given)
    receiver = _receiver(core, link, stop_check(given["stop"]), given, engine)
    received, leading = received_rows(link, soft, given["positive_is"], given["randomised"])
    found = receiver.decode(received)
    rows = Decoded(found.bits, found.half_iterations[:, 0], found.check_met[:, 0], soft=found.soft)
    return fields_with_leading(rows, leading)


@spelled_out
def port_values(
    core: Core | Options, soft: ArrayLike, k: int, **given: Unpack[Decoding]
) -> SoftBytes:
    """The packet for ``s_axis_llr`` that `decode` makes of each block: depunctured and scaled.

    Automatic scaling goes by the results, so give the `iterations` and `stop` that the core gets.
    For a core with rate matching, it is the block's transmissions end to end, as they were sent,
    for control words with this `shift`, by default 0.
    """
    link = block_link(options_of(core).find_code(given["code"]), k, given)
    receiver = _receiver(core, link, stop_check(given["stop"]), given)
    received, leading = received_rows(link, soft, given["positive_is"], given["randomised"])
    return with_leading(receiver.port_bytes(received)[0], leading)


@spelled_out
def encode_transport(
    core: Core | Options,
    messages: ArrayLike,
    tbs: int,
    *,
    engine: str = "model",
    **given: Unpack[TransportKeywords],
) -> Bits:
    """The `g` bits sent for each LTE transport block of `tbs` bits."""
    link = transport_link(options_of(core).find_code("lte", decoding=False), tbs, given)
    bits, leading = _messages(link, messages)
    return with_leading(link.send(bits, choose_encoder(core, engine)), leading)


@spelled_out
def decode_transport(
    core: Core | Options,
    soft: ArrayLike,
    tbs: int,
    *,
    engine: str = "model",
    **given: Unpack[TransportDecoding],
) -> DecodedTransport:
    """LTE transport blocks and their CRCs' verdicts, from what a demodulator gives.

    For HARQ, `rv` lists the transmissions, and each row of `soft` holds them end to end. The
    default is 8 `iterations`.
    """
    link = transport_link(options_of(core).find_code("lte"), tbs, given)
    receiver = _receiver(core, link, link.own_check, given, engine)
    received, leading = received_rows(link, soft, given["positive_is"])
    return fields_with_leading(receiver.decode(received), leading)


@spelled_out
def transport_port_values(
    core: Core | Options, soft: ArrayLike, tbs: int, **given: Unpack[TransportDecoding]
) -> list[SoftBytes]:
    """The packets that `decode_transport` makes: for each code block, a row a transport block."""
    link = transport_link(options_of(core).find_code("lte"), tbs, given)
    receiver = _receiver(core, link, link.own_check, given)
    received, leading = received_rows(link, soft, given["positive_is"])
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
    link = block_link(options_of(core).find_code("ccsds"), k, {"rate": rate})
    frames = sync_frames(link, rate, randomised)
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
    link = block_link(options.find_code("ccsds"), k, {"rate": rate})
    frames = sync_frames(link, rate, randomised)
    if values.ndim != 1:
        raise RequestError(f"soft has the shape {values.shape}; a capture is flat")
    receiver = Receiver(core, link, iterations, stop_check(stop), scale, engine)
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
    for first in range(0, len(capture), size):
        part = receiver.decode(derandomise(capture.rows(first, first + size), frames.randomiser))
        own = slice(first, first + size)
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
    check: Check,
    given: Decoding | TransportDecoding,
    engine: str | None = None,
) -> Receiver:
    """Without an `engine`, the bytes are for the caller's own control words."""
    iterations, shift = given["iterations"], given["shift"]
    if engine is None and options_of(core).rate_matching:
        shift = shift or 0
    return Receiver(core, link, iterations, check, given["scale"], engine or "model", shift)


def _messages(
    link: Link, messages: ArrayLike, crc: str | Check | None = None, fillers: int = 0
) -> tuple[Bits, Shape]:
    array, size_name = real_array(messages, "messages"), link.size_name
    if crc is not None:
        size_name += ", before its CRC,"
    rows, leading = as_rows(array, "messages", payload_bits(link, crc), size_name)
    bits = checked_bits(rows, "messages", fillers=fillers)
    return (bits if crc is None else attach_crc(bits, crc)), leading


def attach_crc(bits: ArrayLike, crc: str | Check) -> Bits:
    """Each block along the last axis of `bits`, followed by its CRC: "24a", "24b" or "16"."""
    rows, leading = _blocks(bits, 0)
    return with_leading(crcs.attach_crc(rows, crc_check(crc)), leading)


def check_crc(bits: ArrayLike, crc: str | Check) -> NDArray[np.bool_]:
    """Whether each block along the last axis of `bits` ends in the CRC of what comes before."""
    check = crc_check(crc)
    rows, leading = _blocks(bits, crcs.crc_bits(check))
    return with_leading(crcs.crc_holds(rows, check), leading)


def _blocks(bits: ArrayLike, crc_bits: int) -> tuple[Bits, Shape]:
    array = real_array(bits, "bits")
    if not array.ndim or array.shape[-1] <= crc_bits:
        raise RequestError(
            f"bits has the shape {array.shape}; a block needs at least {crc_bits + 1}, "
            "along the last axis"
        )
    leading = array.shape[:-1]
    return checked_bits(array.reshape(math.prod(leading), array.shape[-1]), "bits"), leading
