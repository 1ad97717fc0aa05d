"""The trellis of a recursive systematic convolutional code."""

from dataclasses import dataclass
from functools import cache
from typing import NamedTuple


class Branch(NamedTuple):
    """A path over one or more steps.

    `label` holds the bits sent, from bit 0 upwards: for each step the input, then its parities.
    """

    source: int
    target: int
    label: int


@dataclass(frozen=True)
class Trellis:
    """A constituent code. A polynomial's top bit multiplies the newest register bit.

    A state is the register's contents, with the newest bit on top.
    """

    feedback: int
    parities: tuple[int, ...]

    @property
    def memory(self) -> int:
        return self.feedback.bit_length() - 1

    @property
    def states(self) -> int:
        return 1 << self.memory

    @property
    def outputs(self) -> int:
        """Bits sent for a step: the input and its parities."""
        return 1 + len(self.parities)

    def branches(self, steps: int = 1) -> tuple[Branch, ...]:
        """Every path over `steps` steps.

        A path's index is its source state with the bits shifted in on top. The code is linear,
        so the XOR of two indices is the index of the paths' difference.
        """
        return _branches(self, steps)

    def tail_label(self, state: int) -> int:
        """The bits sent while the encoder is driven from `state` to zero."""
        return self.branches(self.memory)[state].label


@cache
def _branches(trellis: Trellis, steps: int) -> tuple[Branch, ...]:
    polynomials = (trellis.feedback, *trellis.parities)

    def label(path: int) -> int:
        taps = [(path >> step) & polynomial for step in range(steps) for polynomial in polynomials]
        return sum((tap.bit_count() & 1) << place for place, tap in enumerate(taps))

    return tuple(
        Branch(source=path % trellis.states, target=path >> steps, label=label(path))
        for path in range(trellis.states << steps)
    )


TRELLIS_3GPP = Trellis(feedback=0o13, parities=(0o15,))
