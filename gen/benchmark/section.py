"""A section of the benchmark: some tables of docs/performance.md, and how they are measured."""

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeVar

from turbogen.gen.benchmark.table import Table
from turbogen.gen.measure.store import NotKeptError, Store

T = TypeVar("T")
Measure = Callable[["Run"], Sequence[Table]]


@dataclass(frozen=True)
class Run:
    """One run of a section. `wanted` names the rows to measure, and `seed` is the placer's."""

    store: Store
    wanted: Collection[str]
    seed: int = 1

    def rows(self, names: Iterable[str], measure: Callable[["Run", str], T]) -> dict[str, T]:
        """The wanted rows, and any others whose measurements are all kept."""
        found, only_kept = {}, replace(self, store=self.store.only_kept())
        for name in names:
            wanted = name in self.wanted
            if wanted:
                self.store.announce(f"row {name}")
            try:
                found[name] = measure(self if wanted else only_kept, name)
            except NotKeptError:
                self.store.announce(f"row {name} is left out: it is neither asked for nor kept")
        return found

    def table(self, name: str, measure: Callable[["Run"], Table]) -> Table:
        """A table that is asked for as one row. It is empty unless it is wanted or kept."""
        return self.rows([name], lambda run, _: measure(run)).get(name, Table())


class Section(NamedTuple):
    """`measure` gives the `tables`, in their order. `rows` can be measured one by one."""

    about: str
    tables: tuple[str, ...]
    measure: Measure
    rows: tuple[str, ...] = ()
    routes: bool = False


def section(
    about: str, *tables: str, rows: Iterable[str] = (), routes: bool = False
) -> Callable[[Measure], Section]:
    """A decorator that makes a section of the function that measures it."""
    return lambda measure: Section(about, tables, measure, tuple(rows), routes)
