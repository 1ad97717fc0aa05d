"""Module boundaries: those that synthesis must keep, and modules with many instances."""

from collections.abc import Callable
from typing import Any, Protocol

from amaranth import Module, Value

KEPT_SUFFIX = "_kept"


def described(about: str) -> Module:
    """A module without a class of its own. `about` is its comment in the Verilog."""
    module = Module()
    module.__doc__ = about
    return module


def keep_hierarchy(m: Module, name: str) -> Module:
    """A new submodule, which emission knows by its suffix and gives the `keep_hierarchy` attribute.

    No LUT then spans its ports, and no register in it is merged with an equal one outside.
    """
    inner = described("Logic of its parent that synthesis must map by itself.")
    m.submodules[name + KEPT_SUFFIX] = inner
    return inner


class Copier(Protocol):
    def __call__(self, kind: str, make: Callable[[], Any], advance: Value | None = None) -> Any:
        """One more part of this `kind`, for a place that is stalled by `advance`."""


def build_each(kind: str, make: Callable[[], Any], advance: Value | None = None) -> Any:
    """The copier for a design that stays in Amaranth."""
    return make()
