"""A SISO's recursions, in a core that shares them with the Viterbi decoder."""

from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from turbogen.hdl.lib.memory import READ_LATENCY
from turbogen.hdl.lib.pipeline import delayed, drive, register
from turbogen.hdl.plan.arithmetic import AcsForm
from turbogen.hdl.siso.recursion import Recursion, RecursionSignature
from turbogen.hdl.viterbi.acs import (
    acs_width,
    as_butterflies,
    branch_number,
    butterfly_states,
    keep_metrics,
)
from turbogen.hdl.viterbi.signatures import TURNS, UNIT_BUTTERFLIES, Adders, Butterflies
from turbogen.spec.codes.conv import ViterbiWidths


class SharedRecursion(wiring.Component):
    """A `Recursion` with a second user. `loads_next` comes a clock before `load` would.

    While `viterbi` is active the SISO must load zeros, and with `for_viterbi` give zero operands.
    """

    viterbi: Any  # its `Butterflies`, or `Adders`
    for_viterbi: Signal
    loads_next: Signal
    start: list[Signal]
    operands: list[list[Signal]]
    entering: list[list[Signal]]
    sums: list[list[Signal]]
    result: list[Signal]

    def __init__(
        self, form: AcsForm, bits: int, ports: Mapping[str, wiring.Member], *, backward: bool
    ) -> None:
        self._form, self._bits, self._backward = form, bits, backward
        own = dict(RecursionSignature(form, bits).members)
        del own["decisions"], own["load"]
        super().__init__({**own, "loads_next": In(1), "for_viterbi": Out(1), **ports})

    def _widened(self, m: Module, bits: int) -> tuple[Recursion, list[Signal]]:
        """The recursion itself, and its next results. Metrics are compared by their top bits, so
        the SISO's are shifted up."""
        spare = bits - self._bits
        upcoming = [Signal(bits, name=f"upcoming_{n}") for n in range(len(self.result))]
        m.d.comb += self.for_viterbi.eq(register(m, self.viterbi.active, "is_for_viterbi"))
        m.submodules.acs = acs = Recursion(
            self._form,
            bits,
            backward=self._backward,
            spare=spare,
            exact=self.for_viterbi,
            upcoming=upcoming,
        )
        own = [self.entering[0], self.sums[0], self.result]
        wide = [acs.entering[0], acs.sums[0], acs.result]
        drive(m, own, [[metric[spare:] for metric in metrics] for metrics in wide])
        return acs, upcoming

    def _share(
        self,
        m: Module,
        acs: Recursion,
        upcoming: list[Signal],
        starts: Sequence[Value],
        operands: Sequence[Value],
    ) -> None:
        """Join the ACS's inputs by OR: all but the one in use are zero, its own feedback too."""
        spare = len(upcoming[0]) - self._bits
        m.d.comb += acs.load.eq(1)
        for state, start in enumerate(acs.start):
            looped = register(m, Mux(self.loads_next, 0, upcoming[state][spare:]), f"loop_{state}")
            m.d.comb += start.eq((looped | self.start[state]).shift_left(spare) | starts[state])
        for operand, own, other in zip(acs.operands[0], self.operands[0], operands, strict=True):
            m.d.comb += operand.eq(own.shift_left(spare) | other)


class SharedAcs(SharedRecursion):
    """Eight of the Viterbi decoder's ACS, as wide as either code needs.

    Its path metrics' RAM may also keep the results for a `Boundary`, which then needs no store of
    its own: `write` comes with them, and `stored` `READ_LATENCY` clocks after `read_at`.
    """

    depth = TURNS

    write: Signal
    write_at: Signal
    read_at: Signal
    stored: Signal

    def __init__(self, form: AcsForm, bits: int, widths: ViterbiWidths, *, backward: bool) -> None:
        self._widths = widths
        ports = {
            "viterbi": In(Butterflies(widths)),
            "write": In(1),
            "write_at": In(range(self.depth)),
            "read_at": In(range(self.depth)),
            "stored": Out(bits * form.trellis.states),
        }
        super().__init__(form, bits, ports, backward=backward)

    def elaborate(self, platform: Any) -> Module:
        m, viterbi, backward = Module(), self.viterbi, self._backward
        wide = max(self._bits, acs_width(self._widths))
        acs, upcoming = self._widened(m, wide)
        self._share(m, acs, upcoming, *as_butterflies(m, acs, viterbi, backward=backward))

        read_at = delayed(m, self.read_at, READ_LATENCY - 1, "own_read_at")
        reads = [Mux(self.for_viterbi, at, read_at) for at in viterbi.read_at]
        writes = [Mux(self.for_viterbi, at, self.write_at) for at in viterbi.write_at]
        low = wide - max(self._bits, self._widths.metric_bits)
        write = Mux(self.for_viterbi, viterbi.write, self.write)  # the SISO's may be stale
        stored = keep_metrics(m, acs, viterbi, write, writes, reads, low=low, backward=backward)
        m.d.comb += self.stored.eq(Cat(metric[-self._bits :] for metric in stored))
        return m


class SharedAdders(SharedRecursion):
    """A recursion whose adders alone are shared: they sum the Viterbi decoder's branch metrics."""

    def __init__(self, form: AcsForm, bits: int, widths: ViterbiWidths, *, backward: bool) -> None:
        super().__init__(form, bits, {"viterbi": In(Adders(widths))}, backward=backward)

    def elaborate(self, platform: Any) -> Module:
        m, viterbi, backward = Module(), self.viterbi, self._backward
        acs, upcoming = self._widened(m, self._bits)
        starts, operands = {}, {}
        for butterfly, place, goal in product(range(UNIT_BUTTERFLIES), range(2), range(2)):
            branch = branch_number(butterfly, place, goal, backward=backward)
            state = butterfly_states(butterfly, upper=backward)[place]
            starts[state] = viterbi.first[butterfly][place]
            # Branches that share an operand in the SISO's trellis share one here too.
            operands[branch] = viterbi.second[butterfly][place ^ goal]
            m.d.comb += viterbi.sums[butterfly][place][place ^ goal].eq(acs.sums[0][branch])
        ordered = ([each[n] for n in sorted(each)] for each in (starts, operands))
        self._share(m, acs, upcoming, *ordered)
        return m
