"""The convolutional codes of constraint length 9 (3GPP2 C.S0002; 3GPP TS 25.212, 4.2.3.1).

A state is the last eight message bits, with the newest on top. A branch's metric is the sum of the
magnitudes of the soft values that agree with it.
"""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from numpy.typing import NDArray

from turbogen.spec.codes.code import Code
from turbogen.spec.codes.trellis import Trellis
from turbogen.spec.errors import RequestError
from turbogen.spec.words import Check

# By the bits sent for a step, in cdma2000's order. The top bit multiplies the input.
GENERATORS = {
    2: (0o753, 0o561),
    3: (0o557, 0o663, 0o711),
    4: (0o765, 0o671, 0o513, 0o473),
    6: (0o457, 0o755, 0o551, 0o637, 0o625, 0o727),
}
MEMORY = 8
STATES = 1 << MEMORY

# By its name: a step's bits as they are transmitted, each as its place in the port's order.
RATES = {f"1/{n}": tuple(range(n)) for n in GENERATORS} | {"1/2-umts": (1, 0)}

# In a control word, rate 1/n is this plus n.
FIRST_ID = 16
SIZES = range(1, 1 << 16)
DEFAULT_MAX_K = 20_730

# The three-pointer trace-back. Column t of the survivors decides message bit t, and a bank is
# `BANK` columns. A bank is decoded on the path that starts in state zero two banks further on,
# except for a block's last `FINAL_BANKS`, whose path starts at the block's known end.
POINTERS = 3
BANK = 64
FINAL_BANKS = 2 * POINTERS


def final_columns(k: int) -> int:
    """The bits of a block that are traced back from its end."""
    return k - BANK * max(0, -(-k // BANK) - FINAL_BANKS)


def conv_trellis(outputs: int) -> Trellis:
    """Nothing is fed back: the register takes the message, and every polynomial gives an output."""
    first, *others = GENERATORS[outputs]
    return Trellis(first, tuple(others))


@dataclass(frozen=True)
class ViterbiWidths:
    """The widths of branch and path metrics, under modulo normalisation; see `spec.widths`."""

    llr_bits: int

    @property
    def llr_max(self) -> int:
        return (1 << self.llr_bits - 1) - 1

    @property
    def branch_bits(self) -> int:
        return (max(GENERATORS) * self.llr_max).bit_length()

    @cached_property
    def head_start(self) -> int:
        """State zero's first metric: more than a path from any other state can make up."""
        trellises = map(conv_trellis, GENERATORS)
        weights = (_weight(trellis, state) for trellis in trellises for state in range(STATES))
        return max(weights) * self.llr_max + 1

    @cached_property
    def metric_bits(self) -> int:
        """Each of two competing paths is at least as good as the other with one bit changed.
        That bit is the message's, or else the starting state's, and may cost the head start."""
        gaps = []
        for trellis in map(conv_trellis, GENERATORS):
            gaps.append(_weight(trellis, STATES) * self.llr_max)
            gaps.append(_weight(trellis, STATES // 2) * self.llr_max + self.head_start)
        return max(gaps).bit_length() + 1


def _weight(trellis: Trellis, register: int) -> int:
    """The ones that are sent while the encoder's nine bits run out."""
    branches = trellis.branches()
    return sum(branches[register >> step].label.bit_count() for step in range(MEMORY + 1))


@dataclass(frozen=True)
class _NoInterleaver:
    size_runs = (SIZES,)

    def permutation(self, k: int) -> NDArray[np.int64]:
        raise RequestError("conv has one encoder, and so no interleaver")


class ConvCode(Code):
    """The code conv at one rate. A codeword is each step's outputs, the tail's included."""

    @property
    def label(self) -> str:
        return f"{self.name} 1/{self.step_values}"

    @property
    def step_values(self) -> int:
        return self.trellis.outputs

    @property
    def tail_values(self) -> int:
        return MEMORY * self.step_values


@cache
def conv_code(outputs: int, max_k: int | None = None) -> ConvCode:
    return ConvCode(
        name="conv",
        id=FIRST_ID + outputs,
        trellis=conv_trellis(outputs),
        interleaver=_NoInterleaver(),
        contention_free=True,
        one_lane=True,
        checks=(Check.NONE,),
        max_k=max_k,
    )


CONV = conv_code(min(GENERATORS))
