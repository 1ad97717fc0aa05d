"""Puncturing and rate matching: which of a codeword's bits are sent, and in what order."""

import math
import re
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from turbogen.sim.link.rate_matching import Places, buffer_order, combine
from turbogen.sim.types import Bits, Floats
from turbogen.spec.codes import ccsds, conv
from turbogen.spec.codes.code import ABSENT, Code
from turbogen.spec.codes.conv import ConvCode, conv_code
from turbogen.spec.errors import RequestError, listed

# Puncturing patterns: the rows x, z and z′, with a column a step and 1 for what is sent.
_PATTERNS = {
    Fraction(1, 2): "11,10,01",
    Fraction(2, 3): "1111,1000,0010",
    Fraction(3, 4): "111111,100000,000100",
}
_ROW = re.compile("[01]+")
_LOWEST_LTE_RATE = Fraction(1, 100)  # every K's E is then within rate matching's limit

_BATCH_VALUES = 1 << 22


@dataclass(frozen=True, eq=False)
class Transmission:
    """A block sent as `length` values: the places in `order`, over again if there are fewer.

    Only cdma2000's tail has a place twice in `order`, unless this is `harq`: several transmissions
    end to end, where `order` has a place as often as it is sent. Those are its `parts`.
    `rv`, `ncb` and `fillers` are those of LTE's rate matching, and `rv` is None without that.
    """

    code: Code
    k: int
    order: Places
    length: int
    rv: int | None = None
    ncb: int | None = None
    fillers: int = 0
    parts: tuple["Transmission", ...] = ()

    @property
    def harq(self) -> bool:
        return bool(self.parts)

    @cached_property
    def places(self) -> int:
        """How many values the decoder gets, once repeats are summed."""
        return len(np.unique(self.order) if self.harq else self.order)

    @property
    def rate(self) -> float:
        """The rate that the decoder sees, once repeats are summed."""
        return self.k / self.places

    @property
    def repeats(self) -> float:
        """How often a place that is sent is sent, on average."""
        return self.length / self.places

    def limit_batch(self, blocks: int) -> int:
        """`blocks`, or fewer if so many would take too much memory as floats."""
        return max(1, min(blocks, _BATCH_VALUES // max(self.length, self.code.length(self.k))))

    def send(self, coded: Bits) -> Bits:
        return coded.take(np.resize(self.order, self.length), axis=1)

    def recover(self, received: Floats) -> Floats:
        """Values in the port's order: repeats summed, and zeros for what was not sent."""
        return combine(received, self.order, self.code.length(self.k))


def join_transmissions(transmissions: Sequence[Transmission]) -> Transmission:
    """HARQ: one block's transmissions, sent end to end and decoded together."""
    first, *others = transmissions
    if not others:
        return first
    order = np.concatenate([np.resize(each.order, each.length) for each in transmissions])
    return Transmission(first.code, first.k, order, len(order), parts=tuple(transmissions))


def plan_transmission(
    code: Code,
    k: int,
    *,
    rate: str | None = None,
    e: int | None = None,
    rv: int | None = None,
    ncb: int | None = None,
    fillers: int | None = None,
) -> Transmission:
    """The whole codeword, or that punctured to `rate`, or LTE's rate matching to `e` or `rate`.

    LTE's rate 1/3 is the whole codeword, unless `rv`, `ncb` or `fillers` asks for rate matching.
    """
    code.require_size(k)
    if code.lte_transport and rate is not None and e is None:
        asked = _lte_rate(str(rate))
        if (rv, ncb, fillers) != (None, None, None) or asked != Fraction(1, 3):
            # Whole symbols of QPSK and 16-QAM. The modulation has no say: decode is not told it.
            e = 4 * math.ceil(k / asked / 4)
        rate = None
    if e is not None:
        if not code.lte_transport:
            raise RequestError(f"--e is lte's rate matching; for {code.name}, use --rate")
        if rate is not None:
            raise RequestError("--rate cannot go with --e, which sets the rate itself")
        rv, fillers = rv or 0, fillers or 0
        order = buffer_order(k, e, rv, ncb=ncb, fillers=fillers)
        return Transmission(code, k, order, e, rv, ncb, fillers)
    for flag, value in (("--rv", rv), ("--ncb", ncb), ("--fillers", fillers)):
        if value is not None:
            needs = "--e or --rate" if code.lte_transport else "--code lte"
            raise RequestError(f"{flag} belongs to lte's rate matching, so it needs {needs}")
    if isinstance(code, ConvCode):
        return _conv_transmission(code, k, rate)
    if rate is None:
        order = np.arange(code.length(k))
    elif code.puncturing:
        order = _standard_order(code, k, str(rate))
    elif code.rates:
        order = _ccsds_order(code, k, str(rate))
    else:
        steps = np.resize(_pattern(code, str(rate)), k * code.step_values)
        order = np.flatnonzero(np.pad(steps, (0, code.tail_values), constant_values=True))
    if len(order) < k:
        raise RequestError(f"--rate {rate} sends {len(order)} values, too few for K={k} bits")
    return Transmission(code, k, order, len(order))


def _lte_rate(rate: str) -> Fraction:
    if "," in rate:
        raise RequestError(
            f"--rate {rate} is a puncturing pattern, and lte takes none; give one rate, as 0.75"
        )
    if not _LOWEST_LTE_RATE <= (asked := _fraction(rate)) <= 1:
        raise RequestError(
            f"--rate {rate} must be {float(_LOWEST_LTE_RATE)} to 1 for lte; for others, give --e"
        )
    return asked


def standard_rate(code: Code, rate: str, rates: Collection[str]) -> str:
    """The one of a standard's `rates` that `rate` names, be it as 0.5."""
    if rate in rates:
        return rate
    with suppress(RequestError):
        if (plain := str(_fraction(rate))) in rates:
            return plain
    raise RequestError(f"--rate {rate} must be {listed(rates)} for {code.name}")


def _conv_transmission(code: Code, k: int, rate: str | None) -> Transmission:
    """Each rate is a code of its own, which is sent whole."""
    if rate is None:
        raise RequestError(f"conv needs --rate: {listed(conv.RATES)}")
    step = conv.RATES[standard_rate(code, str(rate), conv.RATES)]
    code = conv_code(len(step), code.max_k)
    order = np.arange(code.length(k)).reshape(-1, len(step))[:, step].ravel()
    return Transmission(code, k, order, len(order))


def _standard_order(code: Code, k: int, rate: str) -> Places:
    even, odd, tail = code.puncturing[standard_rate(code, rate, code.puncturing)]
    steps = np.arange(k)[:, None] * code.step_values + np.resize([even, odd], (k, len(even)))
    tails = code.places(k)[:, k:, tail]
    return np.append(steps, tails)


def _ccsds_order(code: Code, k: int, rate: str) -> Places:
    rate = standard_rate(code, rate, ccsds.RATES)
    if rate not in code.rates:
        raise RequestError(
            f"--rate {rate} is not among this core's --rates {','.join(code.rates)}; "
            "emit a core that has it"
        )
    # The codeword is that of a core with this rate alone, whose trellis may lack some parities.
    alone = code.configured(rates=(rate,))
    outputs = [0, *(1 + code.trellis.parities.index(taps) for taps in alone.trellis.parities)]
    sent = alone.places(k) != ABSENT
    return code.places(k)[..., outputs][sent][np.argsort(alone.places(k)[sent])]


def _pattern(code: Code, rate: str) -> NDArray[np.bool_]:
    """What is sent of each step, a row a step, until it repeats. `rate` may be a pattern itself."""
    if "," in rate:
        if not code.takes_patterns:
            raise RequestError(f"--rate {rate} is a puncturing pattern, and {code.name} takes none")
        return _parse_pattern(rate)
    patterns = {Fraction(1, code.step_values): "1,1,1"} | (_PATTERNS if code.takes_patterns else {})
    if (asked := _fraction(rate)) not in patterns:
        hint = ", or a pattern such as 11,10,01" if code.takes_patterns else ""
        raise RequestError(f"--rate {rate} must be {listed(patterns)} for {code.name}{hint}")
    return _parse_pattern(patterns[asked])


def _parse_pattern(pattern: str) -> NDArray[np.bool_]:
    rows = pattern.replace(" ", "").split(",")
    if len(rows) != 3 or len(set(map(len, rows))) > 1 or not all(map(_ROW.fullmatch, rows)):
        raise RequestError(
            f"--rate {pattern} must be three equally long rows of 0 and 1, for x, z and z′; "
            "11,10,01 is rate 1/2"
        )
    return np.array([list(row) for row in rows]).T == "1"


def _fraction(rate: str) -> Fraction:
    numerator, slash, denominator = rate.partition("/")
    try:
        value = float(numerator) / (float(denominator) if slash else 1)
        return Fraction(value).limit_denominator(10_000)
    except (ValueError, ZeroDivisionError, OverflowError):
        raise RequestError(f"--rate {rate} must be a fraction, such as 1/2") from None
