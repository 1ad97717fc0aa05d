"""Writing a core's folder."""

import os
import warnings
from contextlib import suppress
from pathlib import Path

from turbogen.gen.emit.layout import file_names
from turbogen.gen.emit.memories import ram_modules
from turbogen.gen.emit.ownership import EarlierCore, file_hash
from turbogen.gen.files.output import replace_together
from turbogen.sim.scaling.quantiser import nat_level, takes_nats
from turbogen.spec.cores.manifest import MANIFEST_NAME, Core, manifest_text
from turbogen.spec.errors import RequestError
from turbogen.spec.options.options import Options


def emit_core(options: Options, folder: str | Path) -> Core:
    """Write the Verilog, its companions and the manifest into `folder`: all of them or none.

    They replace an earlier core's. No other file is ever overwritten or deleted. If its Verilog
    has been edited, that is kept beside the new one, and a warning gives its name.
    """
    folder = Path(folder)
    missing = [path for path in (folder, *folder.parents) if not os.path.lexists(path)]
    try:
        _make_folder(folder)
        files = _generate(options)
        earlier = EarlierCore(folder)
        earlier.require_replaceable(files)
        contents = {folder / name: files[name] for name in files}
        edited = earlier.edited_verilog(files)
        if edited and not edited[0].exists():
            contents = dict([edited]) | contents
        replace_together(contents, earlier.stale(files))
    except BaseException:
        for path in missing:
            with suppress(OSError):
                path.rmdir()
        raise
    core = Core(folder, options)
    if edited:
        message = f"{core.verilog} had been edited; that version is kept as {edited[0]}"
        warnings.warn(message, stacklevel=2)
    return core


def _generate(options: Options) -> dict[str, bytes]:
    """Each file by its name. The manifest comes last, as it holds the others' hashes."""
    # Imported here, so that a wrong request is answered before the hardware has loaded.
    from turbogen.gen.emit.companions import companions
    from turbogen.gen.emit.verilog import emit_verilog

    verilog = emit_verilog(options)
    rams = ram_modules(verilog, options.name)
    texts = {file_names(options).verilog: verilog, **companions(options, rams)}
    files = {name: text.encode() for name, text in texts.items()}
    hashes = {name: file_hash(content) for name, content in files.items()}
    level = nat_level(options) if takes_nats(options) else None
    manifest = manifest_text(options, level, hashes, [ram._asdict() for ram in rams])
    return {**files, MANIFEST_NAME: manifest.encode()}


def _make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except FileExistsError as error:
        raise RequestError(f"{error.filename} exists, and is not a folder") from None
    except OSError as error:
        raise RequestError(f"the folder {folder} cannot be made: {error.strerror}") from None
