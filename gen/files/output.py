"""Output files that appear whole or not at all."""

import os
import secrets
import shutil
import stat
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import BinaryIO

from turbogen.spec.errors import JobError, RequestError

_Move = tuple[Path | None, Path]  # a draft and the path that it takes; with none, that is deleted
_Group = tuple[list[_Move], ExitStack]  # outputs that move together, and what deletes their drafts

_open_group: ContextVar[_Group | None] = ContextVar("open_group", default=None)


def require_distinct(outputs: Iterable[Path | None], inputs: Iterable[Path | None]) -> None:
    """Refuse an output that would replace an input or another output. None is passed over."""
    taken = {os.path.realpath(path): "an input" for path in inputs if path}
    for path in filter(None, outputs):
        target = os.path.realpath(path)
        if target in taken:
            raise RequestError(f"{path} is also {taken[target]}; choose another name to write to")
        taken[target] = "another output"


def require_writable(paths: Iterable[Path | None]) -> None:
    """Try each output now, so that a wrong path does not cost a long run. None is passed over."""
    for path in filter(None, paths):
        with ExitStack() as cleanup:
            _draft(path, cleanup)


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """A new file, which takes the place of `path` only if the body ends without an error.

    Files that are opened within the body wait for its end, so that all are replaced or none.
    """
    with _group() as (moves, cleanup):
        file = _draft(path, cleanup)
        with _naming(path), file:
            yield file
        moves.append((Path(file.name), path.resolve()))  # a link keeps pointing to the output


def replace_together(contents: Mapping[Path, bytes], stale: Iterable[Path] = ()) -> None:
    """Write each file and delete the `stale` ones or, after any error, leave all as they were."""
    with _group() as (moves, _):
        moves += [(None, path) for path in stale]
        for path, content in contents.items():
            with replacing(path) as file:
                file.write(content)


@contextmanager
def _group() -> Iterator[_Group]:
    """The group that is open, or else a new one, whose files are moved when the body has ended."""
    if group := _open_group.get():
        yield group
        return
    moves: list[_Move] = []
    with ExitStack() as cleanup:
        cleanup.callback(_open_group.reset, _open_group.set((moves, cleanup)))
        yield moves, cleanup
        _move_together(moves, cleanup)


def _move_together(moves: list[_Move], cleanup: ExitStack) -> None:
    """All that takes room on the disk is done first. Only renames follow, which can be undone."""
    several, copies = len(moves) > 1, {}
    for _, path in moves:
        if several and os.path.lexists(path):
            copies[path] = _spare_name(path, cleanup)
            with _naming(path):
                shutil.copy2(path, copies[path], follow_symlinks=False)
    with ExitStack() as undo:
        for draft, path in moves:
            if path in copies:
                undo.callback(copies[path].replace, path)
            elif several:
                undo.callback(path.unlink, missing_ok=True)
            with _naming(path):
                if draft:
                    draft.replace(path)
                else:
                    path.unlink()
        undo.pop_all()


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise JobError(f"{path} was not written: {error}") from None


def _draft(path: Path, cleanup: ExitStack) -> BinaryIO:
    """An open file, with the permissions of the one at `path` that it is to replace."""
    try:
        mode = _existing_mode(path)
        draft = _spare_name(path.resolve(), cleanup)
        file = cleanup.enter_context(draft.open("xb"))
        if mode is not None:
            draft.chmod(mode)
        return file
    except FileNotFoundError:
        raise RequestError(f"{path} cannot be written: its folder does not exist") from None
    except OSError as error:
        raise RequestError(f"{path} cannot be written: {error.strerror}") from None


def _spare_name(beside: Path, cleanup: ExitStack) -> Path:
    """A name for a temporary file, which `cleanup` deletes."""
    spare = beside.parent / f".turbogen-{secrets.token_hex(8)}.part"

    @cleanup.callback
    def delete() -> None:
        with suppress(OSError):  # it may have been moved, or never made
            spare.unlink()

    return spare


def _existing_mode(path: Path) -> int | None:
    """The permissions of the file to be replaced, if there is one."""
    if str(path) == "-":
        raise RequestError("output cannot go to standard output; name a file")
    try:
        mode = path.stat().st_mode
    except FileNotFoundError:
        return None
    if not stat.S_ISREG(mode):
        kind = "a folder" if stat.S_ISDIR(mode) else "not a regular file"
        raise RequestError(f"{path} cannot be written: it is {kind}")
    if not mode & stat.S_IWUSR or not os.access(path, os.W_OK):
        raise RequestError(f"{path} cannot be written: it is read-only")
    return stat.S_IMODE(mode)
