"""Module boundaries: those that synthesis must keep, and modules with many instances."""

from collections.abc import Callable
from typing import Any, Protocol

from amaranth import Module, Value

APART = "_apart"


def apart(m: Module, name: str) -> Module:
    """A new submodule, which emission marks `keep_hierarchy` for the end of its name.

    No LUT then spans its ports, and no register in it is merged with an equal one outside.
    """
    m.submodules[name + APART] = inner = Module()
    return inner


class Copier(Protocol):
    def __call__(self, kind: str, make: Callable[[], Any], advance: Value | None = None) -> Any:
        """One more part of this `kind`, for a place that is stalled by `advance`."""


def build_each(kind: str, make: Callable[[], Any], advance: Value | None = None) -> Any:
    """The copier for a design that stays in Amaranth."""
    return make()
