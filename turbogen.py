"""The public Python API; see docs/commands.md. The packages behind it are free to change."""

from gen.api import decode, encode, extrinsic
from gen.emit import emit_core
from sim.decoder import Decoded
from spec.errors import JobError, RequestError
from spec.manifest import Core, load_core
from spec.options import Options
from spec.resolve import resolve
from spec.version import VERSION as __version__

__all__ = [
    "Core",
    "Decoded",
    "JobError",
    "Options",
    "RequestError",
    "__version__",
    "decode",
    "emit_core",
    "encode",
    "extrinsic",
    "load_core",
    "resolve",
]
