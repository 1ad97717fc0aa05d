"""The codes, as data."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from turbogen.spec.codes import ccsds, conv
from turbogen.spec.codes.cdma2000 import TRELLIS_3GPP2, ReversedRows
from turbogen.spec.codes.ibp import DoublePrime
from turbogen.spec.codes.lte import Qpp
from turbogen.spec.codes.permutation import Table
from turbogen.spec.codes.polynomials import DEFAULT_POLYNOMIALS, parse_polynomials
from turbogen.spec.codes.trellis import TRELLIS_3GPP, Trellis
from turbogen.spec.codes.umts import PrimeRows
from turbogen.spec.errors import RequestError, listed, nearest
from turbogen.spec.words import Check

CODE_IDS = {"lte": 0, "ibp": 1, "umts": 2, "cdma2000": 3, "custom": 4, "ccsds": 5}
CODE_NAMES = (*CODE_IDS, "conv")
# Their interleavers may send two lanes to one bank, however the block is cut.
COLLIDING = ("umts", "cdma2000", "custom", "ccsds")
# The options that `make_code` takes.
CODE_OPTIONS = ("max_k", "ibp_subblock", "rates", "interleaver", "polynomials", "termination")

ABSENT = -1


class Parity(NamedTuple):
    encoder: int
    number: int  # among the trellis's parities


@dataclass(frozen=True)
class Unpermuted:
    """In place of an interleaver, for a code that has one encoder."""

    size_runs = (conv.SIZES,)

    def permutation(self, k: int) -> NDArray[np.int64]:
        raise RequestError("conv has one encoder, and so no interleaver")


@dataclass(frozen=True)
class Code:
    """A turbo code, up to the size `max_k`.

    A codeword is, for each step, the message bit, the first encoder's parities and the second's.
    Unless the code is tail-biting, each encoder's tail follows: input and parities, step by step.

    A code with its own `order` sends only those parities, and its encoders take their tails side by
    side, as further steps. `rates` are those that the order is meant to hold.
    """

    name: str
    trellis: Trellis
    interleaver: Qpp | DoublePrime | PrimeRows | ReversedRows | ccsds.Quarters | Table | Unpermuted
    tail_biting: bool
    max_k: int | None = None
    order: tuple[tuple[Parity, ...], ...] | None = None
    rates: tuple[str, ...] = ()

    @property
    def id(self) -> int:
        """The code's number in a control word."""
        return CODE_IDS[self.name]

    @property
    def label(self) -> str:
        """The name, and what else tells apart the codes that share it."""
        return self.name

    @property
    def collides(self) -> bool:
        return self.name in COLLIDING

    @property
    def checks(self) -> tuple[Check, ...]:
        return tuple(check for check in Check if check != Check.CRC16 or self.name == "ccsds")

    @property
    def padded(self) -> bool:
        """Whether zeros in front may even out the cut. They would upset a law free of conflicts."""
        return self.collides and not self.tail_biting

    @cached_property
    def size_runs(self) -> tuple[range, ...]:
        """The sizes, as rising runs whose steps are powers of two."""
        runs = self.interleaver.size_runs
        if self.max_k is not None:
            runs = tuple(range(run.start, min(run.stop, self.max_k + 1), run.step) for run in runs)
        return tuple(run for run in runs if run)

    @cached_property
    def sizes(self) -> tuple[int, ...]:
        return tuple(k for run in self.size_runs for k in run)

    @property
    def step_parities(self) -> tuple[tuple[Parity, ...], ...]:
        """What follows the message bit in each step, until that repeats."""
        numbers = range(len(self.trellis.parities))
        return self.order or (tuple(Parity(encoder, n) for encoder in range(2) for n in numbers),)

    @property
    def step_values(self) -> int:
        return 1 + len(self.step_parities[0])

    @property
    def tail_values(self) -> int:
        step = self.step_values if self.order else 2 * self.trellis.outputs
        return 0 if self.tail_biting else self.trellis.memory * step

    def step_places(self, steps: int, outputs: int | None = None) -> NDArray[np.int64]:
        """For each encoder, step and output (the input, then each parity), its place in the
        codeword, or `ABSENT`. A core's trellis may have more `outputs` than the code's."""
        places = np.full((2, steps, outputs or self.trellis.outputs), ABSENT)
        places[0, :, 0] = starts = np.arange(steps) * self.step_values
        for phase, parities in enumerate(self.step_parities):
            own = slice(phase, None, len(self.step_parities))
            for place, (encoder, number) in enumerate(parities, start=1):
                places[encoder, own, 1 + number] = starts[own] + place
        return places

    def tail_places(self, outputs: int | None = None) -> NDArray[np.int64]:
        """The same for the tails' steps, counted from the first value after the K steps."""
        steps, own = 0 if self.tail_biting else self.trellis.memory, self.trellis.outputs
        if self.order:
            return self.step_places(steps, outputs)
        places = np.arange(self.tail_values).reshape(2, steps, own)
        return np.pad(places, ((0, 0), (0, 0), (0, (outputs or own) - own)), constant_values=ABSENT)

    def places(self, k: int, outputs: int | None = None) -> NDArray[np.int64]:
        """The same for a whole block: its K steps, and then the tails'."""
        tails = self.tail_places(outputs)
        tails = np.where(tails == ABSENT, ABSENT, tails + k * self.step_values)
        return np.hstack([self.step_places(k, outputs), tails])

    def length(self, k: int) -> int:
        """Values in the unpunctured codeword."""
        return self.step_values * k + self.tail_values

    def require_size(self, k: int) -> None:
        if any(k in run for run in self.size_runs):
            return
        limited = any(k in run for run in self.interleaver.size_runs)
        rule = (
            f"above this core's --max-k {self.max_k}" if limited else f"not a size of {self.name}"
        )
        raise RequestError(f"K={k} is {rule}; the {nearest(k, self.sizes)}")

    def require_check(self, check: Check) -> None:
        if check not in self.checks:
            own = listed(each.name.lower() for each in self.checks)
            raise RequestError(f"the stop {check.name.lower()} is not for {self.name}; use {own}")

    def permutation(self, k: int) -> NDArray[np.int64]:
        """Step i of the second encoder reads message bit ``permutation(k)[i]``."""
        self.require_size(k)
        return self.interleaver.permutation(k)


@dataclass(frozen=True)
class ConvCode(Code):
    """The code conv at one rate. A codeword is each step's outputs, the tail's included."""

    @property
    def id(self) -> int:
        return conv.FIRST_ID + self.step_values

    @property
    def label(self) -> str:
        return f"{self.name} 1/{self.step_values}"

    @property
    def checks(self) -> tuple[Check, ...]:
        return (Check.NONE,)

    @property
    def step_values(self) -> int:
        return self.trellis.outputs

    @property
    def tail_values(self) -> int:
        return conv.MEMORY * self.step_values


@cache
def conv_code(outputs: int, max_k: int | None = None) -> ConvCode:
    return ConvCode("conv", conv.conv_trellis(outputs), Unpermuted(), False, max_k)


def make_code(
    name: str,
    *,
    max_k: int | None = None,
    ibp_subblock: int | None = None,
    rates: Sequence[str] | None = None,
    interleaver: tuple[int, ...] | None = None,
    polynomials: str | None = None,
    termination: str | None = None,
) -> Code:
    """The keywords are the options of those names. Each code heeds its own."""
    if name == "ibp":
        return Code(name, TRELLIS_3GPP, DoublePrime(ibp_subblock or 256), True, max_k)
    if name == "lte":
        return Code(name, TRELLIS_3GPP, Qpp(), False, max_k)
    if name == "umts":
        return Code(name, TRELLIS_3GPP, PrimeRows(), False, max_k)
    if name == "cdma2000":
        return Code(name, TRELLIS_3GPP2, ReversedRows(), False, max_k)
    if name == "conv":
        return conv_code(min(conv.GENERATORS), max_k)
    if name == "ccsds":
        return _ccsds(tuple(rates or ccsds.RATES), max_k)
    if name == "custom":
        if interleaver is None:
            raise RequestError("the code custom needs --interleaver FILE")
        trellis = parse_polynomials(polynomials or DEFAULT_POLYNOMIALS)
        return Code(name, trellis, Table(interleaver), termination != "tail", max_k)
    raise RequestError(f"there is no code {name!r}; the codes are {', '.join(CODE_NAMES)}")


def _ccsds(rates: tuple[str, ...], max_k: int | None) -> Code:
    rate = ccsds.port_rate(rates)
    trellis = ccsds.trellis_for(rate)
    order = tuple(
        tuple(Parity(encoder, trellis.parities.index(polynomial)) for encoder, polynomial in step)
        for step in ccsds.PARITIES[rate]
    )
    return Code("ccsds", trellis, ccsds.Quarters(), False, max_k, order, rates)
