"""The Viterbi decoder's ACS units: an 8-state recursion serves as four of its 128 butterflies."""

from typing import Any

from amaranth import Cat, Module, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In

from turbogen.hdl.lib.memory import Write, register_file, split
from turbogen.hdl.lib.pipeline import drive, register
from turbogen.hdl.plan.arithmetic import AcsForm
from turbogen.hdl.siso.recursion import Recursion
from turbogen.hdl.viterbi.signatures import TURNS, UNIT_BUTTERFLIES, Butterflies
from turbogen.spec.codes.conv import ViterbiWidths
from turbogen.spec.codes.trellis import TRELLIS_3GPP

_STATES = 2 * UNIT_BUTTERFLIES


class ViterbiAcs(wiring.Component):
    """Eight ACS units and their path metrics' RAM, for a core with no SISO to share."""

    viterbi: Any  # its `Butterflies`

    def __init__(self, widths: ViterbiWidths) -> None:
        self._widths = widths
        super().__init__({"viterbi": In(Butterflies(widths))})

    def elaborate(self, platform: Any) -> Module:
        m, viterbi = Module(), self.viterbi
        form = AcsForm(trellis=TRELLIS_3GPP, lanes=1, acs="direct")
        m.submodules.acs = acs = Recursion(form, acs_width(self._widths), backward=False)
        starts, operands = as_butterflies(m, acs, viterbi, backward=False)
        drive(m, [acs.start, acs.operands[0]], [starts, operands])
        m.d.comb += acs.load.eq(1)
        keep_metrics(
            m, acs, viterbi, viterbi.write, viterbi.write_at, viterbi.read_at, low=1, backward=False
        )
        return m


def acs_width(widths: ViterbiWidths) -> int:
    """One more bit, below the metric's, breaks ties."""
    return widths.metric_bits + 1


def butterfly_states(butterfly: int, *, upper: bool) -> tuple[int, int]:
    """Forwards, states 2b and 2b + 1 lead to the `upper` b and b + 4; backwards, the other way."""
    return (
        (butterfly, butterfly + UNIT_BUTTERFLIES) if upper else (2 * butterfly, 2 * butterfly + 1)
    )


def branch_number(butterfly: int, place: int, goal: int, *, backward: bool) -> int:
    odd, upper = (goal, place) if backward else (place, goal)
    return 2 * butterfly + odd + upper * _STATES


def as_butterflies(
    m: Module, acs: Recursion, viterbi: Any, *, backward: bool
) -> tuple[list[Value], list[Value]]:
    """Pass the decisions to `viterbi`. Gives the `start` and `operands` that it asks for."""
    low = len(acs.result[0]) - len(viterbi.old[0][0])
    starts: dict[int, Value] = {}
    operands: dict[int, Value] = {}
    for butterfly in range(UNIT_BUTTERFLIES):
        news = butterfly_states(butterfly, upper=not backward)
        drive(m, viterbi.decisions[butterfly], [acs.decisions[0][state] for state in news])
        for place, state in enumerate(butterfly_states(butterfly, upper=backward)):
            starts[state] = viterbi.old[butterfly][place].shift_left(low)
            for goal in range(2):
                metric = (viterbi.straight if place == goal else viterbi.crossed)[butterfly]
                operand = Cat(viterbi.favoured[place], metric).shift_left(low - 1)
                operands[branch_number(butterfly, place, goal, backward=backward)] = operand
    return [starts[n] for n in sorted(starts)], [operands[n] for n in sorted(operands)]


def keep_metrics(
    m: Module,
    acs: Recursion,
    viterbi: Any,
    write: Value,
    writes: list[Any],
    reads: list[Any],
    *,
    low: int,
    backward: bool,
) -> list[Value]:
    """Keep the results, without their `low` bits, in a RAM for each of a butterfly's places."""
    stored: dict[int, Value] = {}
    for place in range(2):
        states = [butterfly_states(n, upper=not backward)[place] for n in range(UNIT_BUTTERFLIES)]
        port = Write(write, writes[place], Cat(acs.result[state][low:] for state in states))
        read_at = register(m, reads[place], f"read_at_{place}")
        word = register_file(m, f"metrics_{place}", TURNS, port, read_at)
        for butterfly, metric in enumerate(split(word, len(states))):
            stored[states[butterfly]] = metric
            kept = viterbi.stored[butterfly][place]
            m.d.comb += kept.eq(metric[-len(kept) :])
    return [stored[state] for state in sorted(stored)]
