"""A Markdown page whose tables stand between marker comments."""

import re
from collections.abc import Iterable, Mapping
from pathlib import Path

from turbogen.gen.benchmark.table import Table
from turbogen.gen.files.output import replace_together
from turbogen.spec.errors import RequestError

_END = "<!-- end of table -->"


def require_markers(page: Path, names: Iterable[str]) -> None:
    """Refuse a page that could not take these tables, before they are measured."""
    text = _read(page)
    for name in names:
        _find(page, text, name)


def update_page(page: Path, tables: Mapping[str, Table]) -> None:
    """Replace these tables, and write their files beside the page. All else stays as it is."""
    text = _read(page)
    newline = "\r\n" if "\r\n" in text else "\n"
    for name, table in tables.items():
        start, stop = _find(page, text, name)
        body = f"\n\n{table.markdown()}\n\n".replace("\n", newline)
        text = text[:start] + body + text[stop:]
    replace_together({**table_files(page.parent, tables.values()), page: text.encode()})


def table_files(folder: Path, tables: Iterable[Table]) -> dict[Path, bytes]:
    return {folder / name: data for table in tables for name, data in table.files.items()}


def _read(page: Path) -> str:
    try:
        return page.read_bytes().decode()
    except OSError as error:
        raise RequestError(f"{page} cannot be read: {error.strerror}") from None
    except UnicodeDecodeError:
        raise RequestError(f"{page} is not text in UTF-8") from None


def _find(page: Path, text: str, name: str) -> tuple[int, int]:
    """The span between a table's markers."""
    marker = f"<!-- table: {name} -->"
    if (count := text.count(marker)) != 1:
        raise RequestError(f"{page} must hold {marker} once, not {count} times")
    start = text.index(marker) + len(marker)
    following = re.compile(f"<!-- table: |{_END}").search(text, start)
    if following is None or following[0] != _END:
        raise RequestError(f"{page} lacks {_END} after {marker}")
    return start, following.start()
