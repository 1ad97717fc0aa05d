"""The turbo code of CCSDS 131.0-B, section 6."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from turbogen.spec.codes.code import Code, Parity
from turbogen.spec.codes.trellis import Trellis
from turbogen.spec.words import Check

SIZES = (1784, 3568, 7136, 8920)
FEEDBACK = 0o23
_G1, _G2, _G3 = 0o33, 0o25, 0o37

# What each rate sends after a step's message bit, as (encoder, polynomial), until it repeats.
PARITIES = {
    "1/2": (((0, _G1),), ((1, _G1),)),
    "1/3": (((0, _G1), (1, _G1)),),
    "1/4": (((0, _G2), (0, _G3), (1, _G1)),),
    "1/6": (((0, _G1), (0, _G2), (0, _G3), (1, _G1), (1, _G3)),),
}
RATES = tuple(PARITIES)

# The attached sync marker that precedes each codeword of a rate, in hex.
MARKERS = {
    "1/2": "034776C7272895B0",
    "1/3": "25D5C0CE8990F6C9461BF79C",
    "1/4": "034776C7272895B0FCB88938D8D76A4F",
    "1/6": "25D5C0CE8990F6C9461BF79CDA2A3F31766F0936B9E40863",
}
# Each randomiser's first bits, and how far back lie those that a later bit sums (section 10).
# "on" has the legacy period of 255 bits, and "long" the primary one of 131,071.
RANDOMISERS = {
    "on": ("11111111", (1, 3, 5, 8)),
    "long": ("00011100011100011", (3, 17)),
    "off": ("0", (1,)),
}

# The block is four quarters, each of K/8 pairs of steps. A quarter has a prime, and a remainder.
QUARTERS = 4
PRIMES = (31, 37, 43, 47)
ODD_OFFSET = 21


def codeword_bits(k: int, rate: str) -> int:
    return (k + trellis_for(rate).memory) * (1 + len(PARITIES[rate][0]))


def remainder_of(quarter: int) -> int:
    return (19 * quarter + 1) % QUARTERS


def port_rate(rates: Collection[str]) -> str:
    """The highest rate that sends all that any of the `rates` does."""

    def sent(rate: str) -> set[tuple[int, tuple[int, int]]]:
        steps = PARITIES[rate]
        return {(odd, parity) for odd in range(2) for parity in steps[odd % len(steps)]}

    return next(rate for rate in RATES if all(sent(each) <= sent(rate) for each in rates))


def trellis_for(rate: str) -> Trellis:
    used = {polynomial for step in PARITIES[rate] for _, polynomial in step}
    return Trellis(FEEDBACK, tuple(each for each in (_G1, _G2, _G3) if each in used))


@dataclass(frozen=True)
class CcsdsInterleaver:
    size_runs = tuple(range(k, k + 1) for k in SIZES)

    def permutation(self, k: int) -> NDArray[np.int64]:
        pairs = k // (2 * QUARTERS)
        quarter, pair, odd = np.indices((QUARTERS, pairs, 2)).reshape(3, -1)
        remainder = np.array([remainder_of(n) for n in range(QUARTERS)])[quarter]
        column = (np.array(PRIMES)[remainder] * pair + ODD_OFFSET * odd) % pairs
        return 2 * (remainder + QUARTERS * column) + 1 - odd


class _CcsdsCode(Code):
    own_options = ("rates",)

    def configured(self, **own: Any) -> Self:
        rates = tuple(own.get("rates", RATES))
        trellis = trellis_for(port_rate(rates))
        order = tuple(
            tuple(Parity(encoder, trellis.parities.index(taps)) for encoder, taps in step)
            for step in PARITIES[port_rate(rates)]
        )
        return replace(self, trellis=trellis, order=order, rates=rates)


CCSDS = _CcsdsCode(
    name="ccsds",
    id=5,
    trellis=trellis_for(RATES[-1]),
    interleaver=CcsdsInterleaver(),
    own_trellis=True,
    checks=tuple(Check),
    ccsds_frames=True,
    first_parity=1,
)
