"""A table of figures, as Markdown and as JSON."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from tabulate import tabulate

from turbogen.gen.measure.errors import Decibels
from turbogen.spec.options.values import flag


class Cell(NamedTuple):
    """A value under its column's heading. `style` is a number's format; text has none."""

    heading: str
    value: Any
    style: str = ""

    def markdown(self) -> str:
        if self.value is None:
            return ""
        style = "" if isinstance(self.value, Decibels) else self.style
        return format(self.value, style).replace("|", r"\|")

    def document(self) -> Any:
        return self.value._asdict() if isinstance(self.value, Decibels) else self.value


# By the cells' keys in JSON. All the rows of a table have the same keys.
Row = dict[str, Cell]


@dataclass(frozen=True)
class Table:
    """A table of figures. Its `note` follows it, and may refer to `files` beside the page."""

    rows: Collection[Row] = ()
    note: str = ""
    files: Mapping[str, bytes] = field(default_factory=dict)

    def markdown(self) -> str:
        if not self.rows:
            return "Not measured."
        columns = next(iter(self.rows)).values()
        body = tabulate(
            [[cell.markdown() for cell in row.values()] for row in self.rows],
            [column.heading for column in columns],
            tablefmt="pipe",
            colalign=["right" if column.style else "left" for column in columns],
            disable_numparse=True,
        )
        return f"{body}\n\n{self.note}" if self.note else body

    def document(self) -> list[dict[str, Any]]:
        return [{key: cell.document() for key, cell in row.items()} for row in self.rows]


def quoted_flags(options: Mapping[str, Any]) -> str:
    return f"`{' '.join(flag(name, value) for name, value in options.items())}`"
