"""Click's options, in groups that several commands can share."""

from collections.abc import Callable, Collection
from functools import wraps
from typing import Any

Callback = Callable[..., Any]
Decorator = Callable[[Callback], Callback]


def together(*decorators: Decorator) -> Decorator:
    """One decorator that does what these do when stacked in this order."""

    def decorate(callback: Callback) -> Callback:
        for decorator in reversed(decorators):
            callback = decorator(callback)
        return callback

    return decorate


def gathered(keyword: str, gather: Callback, names: Collection[str]) -> Decorator:
    """Hand a command the flags of these `names` as one argument, ``keyword=gather(**flags)``."""

    def decorate(callback: Callback) -> Callback:
        @wraps(callback)
        def with_gathered(**arguments: Any) -> Any:
            flags = {name: arguments.pop(name) for name in names}
            return callback(**{keyword: gather(**flags)}, **arguments)

        return with_gathered

    return decorate
