"""The turbo encoder core (``--top encoder``): its control word and circulation states."""

from amaranth.lib import data

from turbogen.spec.codes.code import Code
from turbogen.spec.codes.trellis import Trellis
from turbogen.spec.words import Control

ENCODER_CONTROL_WORD = data.StructLayout({"k": 16, "code": 8, "reserved": 24, "tag": 16})


def encoder_control(code: Code, k: int, tag: int = 0) -> Control:
    """An encoder's word is a decoder's, with zeros in the fields that steer the decoding."""
    return Control(k=k, code=code.id, half_iterations=0, tag=tag)


def circular_states(trellis: Trellis, k: int) -> list[int]:
    """Tail-biting circulation states, indexed by the state that `k` bits lead to from zero."""
    on_zero = {b.source: b.target for b in trellis.branches() if not b.label & 1}
    ends = list(range(trellis.states))
    for _ in range(k):
        ends = [on_zero[state] for state in ends]
    # The code is linear: an end is the sum of the message's part and the starting state's.
    starts = {start ^ end: start for start, end in enumerate(ends)}
    return [starts[from_zero] for from_zero in range(trellis.states)]
