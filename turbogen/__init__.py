"""The public Python API; see docs/api.md. The packages behind it are free to change."""

from turbogen.gen.api.coding import (
    DecodedCapture,
    attach_crc,
    check_crc,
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
from turbogen.gen.api.error_rates import ber
from turbogen.gen.api.options import resolve
from turbogen.gen.api.reference import decode_reference
from turbogen.gen.emit.core import emit_core
from turbogen.gen.link.engines import DecodedTransport
from turbogen.gen.sweep.plan import Point as ErrorRates
from turbogen.hdl.cores.decoder import TurboDecoder
from turbogen.sim.model.decoder import Decoded
from turbogen.spec.cores.manifest import Core, load_core
from turbogen.spec.cores.rate_matching import (
    RATE_MATCHING_CONTROL_WORD,
    RateMatchingControl,
    soft_buffer_bytes,
)
from turbogen.spec.errors import JobError, RequestError
from turbogen.spec.options.options import Options
from turbogen.spec.version import VERSION as __version__
from turbogen.spec.words import CONTROL_WORD, STATUS_WORD, Check

__all__ = [
    "CONTROL_WORD",
    "RATE_MATCHING_CONTROL_WORD",
    "STATUS_WORD",
    "Check",
    "Core",
    "Decoded",
    "DecodedCapture",
    "DecodedTransport",
    "ErrorRates",
    "JobError",
    "Options",
    "RateMatchingControl",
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
    "soft_buffer_bytes",
    "transport_port_values",
]
