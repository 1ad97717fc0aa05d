"""The keywords that several functions of the Python API share."""

from collections.abc import Callable
from functools import wraps
from inspect import Parameter, signature
from typing import Any, TypeVar, cast, get_args, get_type_hints

from turbogen.gen.link.links import BlockKeywords, TransportKeywords

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Any other keyword defaults to None.
_DEFAULTS = {"g": Parameter.empty, "randomised": False, "positive_is": 1, "stop": "none"}


class Sending(BlockKeywords, total=False):
    code: str | None
    randomised: bool | str


class Receiving(Sending, total=False):
    positive_is: int
    iterations: float | None


class Decoding(Receiving, total=False):
    stop: str
    scale: float | None
    shift: int | None


class TransportDecoding(TransportKeywords, total=False):
    positive_is: int
    iterations: float | None
    scale: float | None
    shift: int | None


def spelled_out(function: _Function) -> _Function:
    """Put the keywords of ``**given: Unpack[...]`` in the signature, and hold calls to it."""
    *own, given = signature(function).parameters.values()
    shared = [
        Parameter(name, Parameter.KEYWORD_ONLY, default=_DEFAULTS.get(name), annotation=kind)
        for name, kind in get_type_hints(*get_args(given.annotation)).items()
    ]
    whole = signature(function).replace(parameters=own + shared)

    @wraps(function)
    def call(*arguments: Any, **keywords: Any) -> Any:
        bound = whole.bind(*arguments, **keywords)
        bound.apply_defaults()
        return function(**bound.arguments)

    vars(call)["__signature__"] = whole
    return cast(_Function, call)
