"""The record that describes a code. The model and the hardware are both derived from it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Protocol, Self

import numpy as np
from numpy.typing import NDArray

from turbogen.spec.codes.trellis import Trellis
from turbogen.spec.errors import RequestError, listed, nearest
from turbogen.spec.words import Check

ABSENT = -1


class Parity(NamedTuple):
    encoder: int
    number: int  # among the trellis's parities


class Interleaver(Protocol):
    """An interleaver. Its class selects the address generator in `hdl.addresses`."""

    @property
    def size_runs(self) -> tuple[range, ...]:
        """The sizes, as rising runs whose steps are powers of two."""

    def permutation(self, k: int) -> NDArray[np.int64]:
        """Step i of the second encoder reads message bit ``permutation(k)[i]``."""


@dataclass(frozen=True, kw_only=True)
class Code:
    """A turbo code, up to the size `max_k`.

    A codeword is, for each step, the message bit, the first encoder's parities and the second's.
    Unless the code is tail-biting, each encoder's tail follows: input and parities, step by step.

    A code with its own `order` sends only those parities, and its encoders take their tails side by
    side, as further steps. `rates` are those that the order is meant to hold.
    """

    name: str
    id: int  # in a control word
    trellis: Trellis
    interleaver: Interleaver
    tail_biting: bool = False
    # Whether all SISOs always reach different banks, so that a butterfly network can serve them.
    contention_free: bool = False
    one_lane: bool = False  # its address generator gives one address a clock
    own_trellis: bool = False  # so a core for it has no other code
    has_encoder: bool = False  # for --top encoder
    checks: tuple[Check, ...] = (Check.NONE, Check.CRC24A, Check.CRC24B, Check.STABLE)
    max_k: int | None = None
    order: tuple[tuple[Parity, ...], ...] | None = None
    rates: tuple[str, ...] = ()
    # Its standard's puncturing: by rate, the places sent of even, odd and tail steps.
    puncturing: Mapping[str, tuple[tuple[int, ...], ...]] = field(default_factory=dict, hash=False)
    takes_patterns: bool = True  # a user may puncture it by a pattern
    lte_transport: bool = False  # it has LTE's segmentation and rate matching
    ccsds_frames: bool = False  # it has CCSDS's sync markers and randomiser
    first_parity: int | None = None  # where its standard numbers the parities: y0 or y1

    # The generator's options that only this code has.
    own_options: ClassVar[tuple[str, ...]] = ()

    def configured(self, **own: Any) -> Self:
        """The code with these values of its own options."""
        return self

    @property
    def label(self) -> str:
        """The name, and what else tells apart the codes that share it."""
        return self.name

    @property
    def padded(self) -> bool:
        """Whether leading zeros may make the sub-blocks equal. They would cause contention."""
        return not (self.contention_free or self.tail_biting)

    @cached_property
    def size_runs(self) -> tuple[range, ...]:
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
        self.require_size(k)
        return self.interleaver.permutation(k)
