"""A table of figures, as Markdown and as JSON."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from turbogen.gen.measure.errors import Decibels

Row = Mapping[str, Any]


class Column(NamedTuple):
    """`key` is the name in rows and in JSON. Without a `style`, a format spec, it holds text."""

    key: str
    heading: str
    style: str = ""

    def cell(self, row: Row) -> str:
        value = row.get(self.key)
        if value is None:
            return ""
        text = str(value) if isinstance(value, str | Decibels) else format(value, self.style)
        return text.replace("|", r"\|")


@dataclass(frozen=True)
class Table:
    """`note` follows the table, and may refer to `files`, which lie beside the page."""

    columns: Sequence[Column]
    rows: Sequence[Row]
    note: str = ""
    files: Mapping[str, bytes] = field(default_factory=dict)

    def markdown(self) -> str:
        if not self.rows:
            return "Not measured."
        lines = [
            [column.heading for column in self.columns],
            ["---:" if column.style else "---" for column in self.columns],
            *([column.cell(row) for column in self.columns] for row in self.rows),
        ]
        widths = [max(map(len, cells)) for cells in zip(*lines, strict=True)]

        def padded(line: Sequence[str]) -> str:
            cells = zip(line, widths, self.columns, strict=True)
            return " | ".join(t.rjust(w) if c.style else t.ljust(w) for t, w, c in cells)

        body = "\n".join(f"| {padded(line)} |" for line in lines)
        return f"{body}\n\n{self.note}" if self.note else body

    def document(self) -> list[dict[str, Any]]:
        def plain(value: Any) -> Any:
            return value._asdict() if isinstance(value, Decibels) else value

        return [{c.key: plain(row.get(c.key)) for c in self.columns} for row in self.rows]
