"""The errors that users see, and the wording that their messages share."""

from collections.abc import Iterable


class RequestError(ValueError):
    """A request that cannot be served. Its message is meant for the user, as it stands."""


class JobError(RuntimeError):
    """A valid request whose job ran and failed. Its message too is meant for the user."""


def listed(values: Iterable[object], conjunction: str = "or") -> str:
    """Join values as a sentence would: ``1, 2 or 4``."""
    *others, last = (str(value) for value in values)
    return f"{', '.join(others)} {conjunction} {last}" if others else last


def nearest(value: int, valid: Iterable[int]) -> str:
    """Name the valid values on either side of `value`: ``nearest are 40 and 48``."""
    ordered = sorted(valid)
    around = [v for v in ordered if v < value][-1:] + [v for v in ordered if v > value][:1]
    return f"nearest {'are' if len(around) > 1 else 'is'} {listed(around, 'and')}"
