"""Click's options, in groups that several commands can share."""

from collections.abc import Callable
from typing import Any

Callback = Callable[..., Any]


def together(*decorators: Callable[[Callback], Callback]) -> Callable[[Callback], Callback]:
    """One decorator that does what these do when stacked in this order."""

    def decorate(callback: Callback) -> Callback:
        for decorator in reversed(decorators):
            callback = decorator(callback)
        return callback

    return decorate
