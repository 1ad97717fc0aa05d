"""The turbo codes, as data."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from spec.double_prime import DoublePrime
from spec.errors import RequestError, nearest
from spec.qpp import Qpp
from spec.trellis import TRELLIS_3GPP, Trellis

CODE_IDS = {"lte": 0, "ibp": 1}


@dataclass(frozen=True)
class Code:
    """A turbo code, up to the size `max_k`.

    A codeword is, for each step, the message bit, the first encoder's parities and the second's.
    Unless the code is tail-biting, each encoder's tail follows: input and parities, step by step.
    """

    name: str
    trellis: Trellis
    interleaver: Qpp | DoublePrime
    tail_biting: bool
    max_k: int | None = None

    @property
    def id(self) -> int:
        """The code's number in a control word."""
        return CODE_IDS[self.name]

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
    def step_values(self) -> int:
        return 1 + 2 * len(self.trellis.parities)

    @property
    def tail_values(self) -> int:
        return 0 if self.tail_biting else 2 * self.trellis.memory * self.trellis.outputs

    def length(self, k: int) -> int:
        """Values in the unpunctured codeword."""
        return self.step_values * k + self.tail_values

    def require_size(self, k: int) -> None:
        if k in self.sizes:
            return
        limited = any(k in run for run in self.interleaver.size_runs)
        rule = (
            f"above this core's --max-k {self.max_k}" if limited else f"not a size of {self.name}"
        )
        raise RequestError(f"K={k} is {rule}; the {nearest(k, self.sizes)}")

    def permutation(self, k: int) -> NDArray[np.int64]:
        """Step i of the second encoder reads message bit ``permutation(k)[i]``."""
        self.require_size(k)
        return self.interleaver.permutation(k)


def make_code(name: str, *, ibp_subblock: int | None = None, max_k: int | None = None) -> Code:
    if name == "ibp":
        return Code(name, TRELLIS_3GPP, DoublePrime(ibp_subblock or 256), True, max_k)
    if name == "lte":
        return Code(name, TRELLIS_3GPP, Qpp(), False, max_k)
    raise RequestError(f"there is no code {name!r}; the codes are {', '.join(CODE_IDS)}")
