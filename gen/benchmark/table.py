"""A table of figures, as Markdown and as JSON."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from tabulate import tabulate

from turbogen.gen.measure.errors import Decibels

Row = Mapping[str, Any]


class Column(NamedTuple):
    """A column, named `key` in rows and in JSON. `style` is a number's format; text has none."""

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
    """A table of figures. Its `note` follows it, and may refer to `files` beside the page."""

    columns: Sequence[Column]
    rows: Sequence[Row]
    note: str = ""
    files: Mapping[str, bytes] = field(default_factory=dict)

    def markdown(self) -> str:
        if not self.rows:
            return "Not measured."
        body = tabulate(
            [[column.cell(row) for column in self.columns] for row in self.rows],
            [column.heading for column in self.columns],
            tablefmt="pipe",
            colalign=["right" if column.style else "left" for column in self.columns],
            disable_numparse=True,
        )
        return f"{body}\n\n{self.note}" if self.note else body

    def document(self) -> list[dict[str, Any]]:
        def plain(value: Any) -> Any:
            return value._asdict() if isinstance(value, Decibels) else value

        return [{c.key: plain(row.get(c.key)) for c in self.columns} for row in self.rows]
