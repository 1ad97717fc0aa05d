"""Parts of which a core has many. Emission writes each kind once, and places it by instance."""

from collections.abc import Callable
from typing import Any, Protocol

from amaranth import Value


class Copier(Protocol):
    def __call__(self, kind: str, make: Callable[[], Any], advance: Value | None = None) -> Any:
        """One more part of this `kind`, for a place that is stalled by `advance`."""


def build_each(kind: str, make: Callable[[], Any], advance: Value | None = None) -> Any:
    """The copier for a design that stays in Amaranth."""
    return make()
