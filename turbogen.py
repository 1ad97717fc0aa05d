"""The public Python API; see docs/api.md. The packages behind it are free to change."""

from gen.api import (
    DecodedCapture,
    decode,
    decode_capture,
    decode_transport,
    encode,
    encode_capture,
    encode_transport,
    extrinsic,
    port_values,
    transport_port_values,
)
from gen.crcs import attach_crc, check_crc
from gen.emit import emit_core
from gen.options import resolve
from gen.receiver import DecodedTransport
from gen.reference import decode_reference
from gen.sweep.api import ber
from gen.sweep.points import Point as ErrorRates
from hdl.decoder import TurboDecoder
from sim.decoder import Decoded
from spec.errors import JobError, RequestError
from spec.manifest import Core, load_core
from spec.options import Options
from spec.version import VERSION as __version__
from spec.words import CONTROL_WORD, STATUS_WORD, Check

__all__ = [
    "CONTROL_WORD",
    "STATUS_WORD",
    "Check",
    "Core",
    "Decoded",
    "DecodedCapture",
    "DecodedTransport",
    "ErrorRates",
    "JobError",
    "Options",
    "RequestError",
    "TurboDecoder",
    "__version__",
    "attach_crc",
    "ber",
    "check_crc",
    "decode",
    "decode_capture",
    "decode_reference",
    "decode_transport",
    "emit_core",
    "encode",
    "encode_capture",
    "encode_transport",
    "extrinsic",
    "load_core",
    "port_values",
    "resolve",
    "transport_port_values",
]
