"""Output files that appear whole or not at all."""

import os
import secrets
import shutil
import stat
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO

from turbogen.spec.errors import JobError, RequestError

_Move = tuple[Path | None, Path]  # a draft and the path that it takes; with none, that is deleted


class KeptEditWarning(UserWarning):
    """An output had been edited by the user, and was kept under another name when replaced."""


@dataclass
class _Group:
    """Outputs that are replaced together. `drafts` deletes what is left of them."""

    drafts: ExitStack = field(default_factory=ExitStack)
    moves: list[_Move] = field(default_factory=list)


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
        with _draft(path):
            pass


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """A new file, which takes the place of `path` only if the body ends without an error.

    Files that are opened within the body wait for its end, so that all are replaced or none.
    """
    with _group() as group:
        file, draft, target = group.drafts.enter_context(_draft(path))
        with _naming(path), file:
            yield file
        group.moves.append((draft, target))


def replace_together(contents: Mapping[Path, bytes], stale: Iterable[Path] = ()) -> None:
    """Write each file and delete the `stale` ones or, after any error, leave all as they were."""
    with _group() as group:
        group.moves += [(None, path) for path in stale]
        for path, content in contents.items():
            with replacing(path) as file:
                file.write(content)


@contextmanager
def _group() -> Iterator[_Group]:
    """The group that is open, or else a new one, whose files are moved when the body has ended."""
    if group := _open_group.get():
        yield group
        return
    group = _Group()
    with group.drafts:
        token = _open_group.set(group)
        try:
            yield group
        finally:
            _open_group.reset(token)
        _move_together(group.moves)


def _move_together(moves: list[_Move]) -> None:
    """All that takes room on the disk is done first. Only renames follow, which can be undone."""
    with ExitStack() as cleanup, ExitStack() as undo:
        several, copies = len(moves) > 1, {}
        for _, path in moves:
            if several and os.path.lexists(path):
                copies[path] = _spare_name(path)
                cleanup.callback(copies[path].unlink, missing_ok=True)
                with _naming(path):
                    shutil.copy2(path, copies[path], follow_symlinks=False)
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


@contextmanager
def _draft(path: Path) -> Iterator[tuple[BinaryIO, Path, Path]]:
    """An open file, its own path, and the path that it is to take. It is gone afterwards."""
    target = Path(os.path.realpath(path))  # a link keeps pointing to the output
    draft = _spare_name(target)
    try:
        with _created(draft, path) as file:
            yield file, draft, target
    finally:
        with suppress(OSError):  # it may have been moved, or never made
            draft.unlink()


def _created(draft: Path, path: Path) -> BinaryIO:
    """`draft`, open, with the permissions of the file at `path` that it is to replace."""
    try:
        mode = _existing_mode(path)
        file = draft.open("xb")
        if mode is not None:
            draft.chmod(mode)
        return file
    except FileNotFoundError:
        raise RequestError(f"{path} cannot be written: its folder does not exist") from None
    except OSError as error:
        raise RequestError(f"{path} cannot be written: {error.strerror}") from None


def _spare_name(beside: Path) -> Path:
    return beside.parent / f".turbogen-{secrets.token_hex(8)}.part"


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
