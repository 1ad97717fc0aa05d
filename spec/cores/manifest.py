"""The manifest of an emitted core, ``core.json``: writing it, and loading a core from it."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from turbogen.spec.cores.migrations import migrate
from turbogen.spec.cores.ports import core_kind
from turbogen.spec.cores.rate_matching import harq_bytes
from turbogen.spec.errors import RequestError
from turbogen.spec.kernel import units_per_nat
from turbogen.spec.options.groups import OPTIONS
from turbogen.spec.options.options import Options
from turbogen.spec.version import ARITHMETIC, MANIFEST_FORMAT, VERSION

MANIFEST_NAME = "core.json"
_LARGEST_MANIFEST = 1 << 22


def manifest_text(
    options: Options,
    nat_level: float | None = None,
    hashes: Mapping[str, str] | None = None,
    memories: Sequence[Mapping[str, Any]] = (),
) -> str:
    """The emitter supplies the model's `nat_level`, the files' `hashes` and the RAM modules."""
    manifest = {
        "format": MANIFEST_FORMAT,
        "generator_version": VERSION,
        "arithmetic": ARITHMETIC,
        "name": options.name,
        "options": options.as_dict(),
        "verilog": f"{options.name}.v",
        "llr_bits": options.llr_bits,
        "llr_bytes": options.llr_bytes,
        "bits_bytes": options.bits_bytes,
        "soft_bytes": options.soft_bytes,
        "harq_bytes": harq_bytes(options),
        "units_per_nat": units_per_nat(options.llr_bits) if options.kernel == "log-map" else None,
        **core_kind(options).manifest(options),
        "nat_level": nat_level,
        "memories": memories,
        "files": hashes,
    }
    return json.dumps(manifest, indent=2) + "\n"


@dataclass(frozen=True)
class Core:
    """An emitted core."""

    folder: Path
    options: Options

    @property
    def verilog(self) -> Path:
        """The core's Verilog file, which must exist."""
        path = self.folder / f"{self.options.name}.v"
        if not path.is_file():
            raise RequestError(f"{path} is missing; emit the core again")
        return path


def load_core(folder: str | Path) -> Core:
    path = Path(folder) / MANIFEST_NAME
    manifest = _read_json(path)
    for key, known in (("format", MANIFEST_FORMAT), ("arithmetic", ARITHMETIC)):
        if manifest.get(key) != known:
            raise RequestError(
                f"{path} has {key} {manifest.get(key)!r}, and turbogen {VERSION} knows only "
                f"{known}; use the version that emitted it, or emit the core again"
            )
    stored = manifest.get("options")
    if not isinstance(stored, dict):
        raise RequestError(f"{path} holds no options; emit the core again")
    stored = migrate(stored)
    if odd := sorted(stored.keys() ^ OPTIONS.keys()):
        fault = "has the unknown" if odd[0] in stored else "lacks the"
        raise RequestError(f"{path} {fault} option {odd[0]!r}; emit the core again")
    try:
        return Core(path.parent, Options(**stored))
    except RequestError as error:
        raise RequestError(f"{path}: {error}") from None


def _read_json(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            manifest = json.loads(file.read(_LARGEST_MANIFEST))
    except (FileNotFoundError, NotADirectoryError):
        raise RequestError(
            f"{path.parent} is not a core's folder: it has no {MANIFEST_NAME}"
        ) from None
    except (OSError, ValueError, RecursionError) as error:
        raise RequestError(f"{path} cannot be read: {error}") from None
    if not isinstance(manifest, dict):
        raise RequestError(f"{path} is not a core's manifest")
    return manifest
