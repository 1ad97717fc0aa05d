"""Which of a codeword's bits are sent, and in what order."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from sim.rate_matching import Places, buffer_order, combine
from sim.types import Bits, Floats
from spec.codes import Code
from spec.errors import RequestError, listed

# By code and rate: the values sent of each step, for as many steps as the pattern takes to repeat.
_PUNCTURING = {"ibp": {Fraction(1, 2): ((1, 1, 0), (1, 0, 1))}}

_BATCH_VALUES = 1 << 22


@dataclass(frozen=True, eq=False)
class Transmission:
    """A block sent as `length` values: the places in `order`, over again if there are fewer."""

    code: Code
    k: int
    order: Places
    length: int

    @property
    def rate(self) -> float:
        """The rate that the decoder sees, once repeats are summed."""
        return self.k / len(self.order)

    @property
    def repeats(self) -> float:
        """How often a place that is sent is sent, on average."""
        return self.length / len(self.order)

    def limit_batch(self, blocks: int) -> int:
        """`blocks`, or fewer if so many would take too much memory as floats."""
        return max(1, min(blocks, _BATCH_VALUES // max(self.length, self.code.length(self.k))))

    def send(self, coded: Bits) -> Bits:
        return coded.take(np.resize(self.order, self.length), axis=1)

    def recover(self, received: Floats) -> Floats:
        """Values in the port's order: repeats summed, and zeros for what was not sent."""
        return combine(received, self.order, self.code.length(self.k))


def plan_transmission(
    code: Code, k: int, *, rate: str | None = None, e: int | None = None, rv: int | None = None
) -> Transmission:
    """The whole codeword, or that punctured to `rate`, or LTE's rate matching to `e` bits."""
    code.require_size(k)
    if e is not None:
        if code.name != "lte":
            raise RequestError(f"--e is lte's rate matching; for {code.name}, use --rate")
        if rate is not None:
            raise RequestError("--rate cannot go with --e, which sets the rate itself")
        return Transmission(code, k, buffer_order(k, e, rv or 0), e)
    if rv is not None:
        raise RequestError("--rv belongs to lte's rate matching, so it needs --e")
    sent = np.resize(_pattern(code, k, rate), code.length(k))
    order = np.flatnonzero(sent)
    return Transmission(code, k, order, len(order))


def _pattern(code: Code, k: int, rate: str | None) -> tuple[tuple[int, ...], ...]:
    whole = Fraction(1, code.step_values)
    patterns = {whole: ((1,),), **_PUNCTURING.get(code.name, {})}
    asked = whole if rate is None else _fraction(rate)
    if asked in patterns:
        return patterns[asked]
    hint = ""
    if code.name == "lte" and 0 < asked <= 1:
        hint = f"; rate matching gives this rate with --e {math.ceil(k / asked)}"
    raise RequestError(f"--rate {rate} must be {listed(patterns)} for {code.name}{hint}")


def _fraction(rate: str) -> Fraction:
    numerator, slash, denominator = str(rate).partition("/")
    try:
        value = float(numerator) / (float(denominator) if slash else 1)
        return Fraction(value).limit_denominator(10_000)
    except (ValueError, ZeroDivisionError, OverflowError):
        raise RequestError(f"--rate {rate} must be a fraction, such as 1/2") from None
