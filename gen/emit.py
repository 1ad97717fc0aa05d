"""Writing a core's folder."""

import json
import os
from contextlib import suppress
from pathlib import Path

from gen.files.output import replacing
from spec.errors import RequestError
from spec.manifest import MANIFEST_NAME, Core, manifest_text
from spec.options import Options


def emit_core(options: Options, folder: str | Path) -> Core:
    """Write the Verilog and the manifest into `folder`, both or neither.

    They replace an earlier core's. No other file is ever overwritten or deleted.
    """
    # Imported here, so that a wrong request is answered before the hardware has loaded.
    from gen.verilog import emit_verilog

    folder = Path(folder)
    manifest, verilog = folder / MANIFEST_NAME, folder / f"{options.name}.v"
    earlier = _earlier_files(manifest)
    for path in (manifest, verilog):
        if os.path.lexists(path) and path not in earlier:
            raise RequestError(
                f"{path} exists, and is not part of a core that turbogen wrote; "
                "move it away, or choose another folder"
            )
    missing = [path for path in (folder, *folder.parents) if not os.path.lexists(path)]
    try:
        _make_folder(folder)
        with replacing(manifest) as manifest_file, replacing(verilog) as verilog_file:
            manifest_file.write(manifest_text(options).encode())
            manifest_file.flush()  # a full disk must show before the Verilog is replaced
            verilog_file.write(emit_verilog(options).encode())
    except BaseException:
        for path in missing:
            with suppress(OSError):
                path.rmdir()
        raise
    for stale in earlier - {manifest, verilog}:
        if stale.is_file():
            stale.unlink()
    return Core(folder, options)


def _make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except FileExistsError as error:
        raise RequestError(f"{error.filename} exists, and is not a folder") from None
    except OSError as error:
        raise RequestError(f"the folder {folder} cannot be made: {error.strerror}") from None


def _earlier_files(manifest: Path) -> set[Path]:
    """The files of the core that `manifest` describes, whichever version wrote it."""
    try:
        stored = json.loads(manifest.read_bytes()) if manifest.is_file() else None
    except (OSError, ValueError, RecursionError):
        return set()
    match stored:
        case {"generator_version": str(), "name": str(name), "verilog": str(verilog)} if (
            name.isidentifier() and verilog == f"{name}.v"
        ):
            return {manifest, manifest.parent / verilog}
    return set()
