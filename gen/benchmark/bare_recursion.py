"""One recursion with nothing around it, to be synthesised alone."""

from typing import Any

from amaranth import Const, Module, Shape, Signal, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from turbogen.hdl.lib.pipeline import delayed_all, drive
from turbogen.hdl.plan.arithmetic import AcsForm
from turbogen.hdl.siso.recursion import Recursion
from turbogen.spec.widths import Widths


class BareRecursion(wiring.Component):
    """A forward recursion, with its operands as the branch-metric unit gives them.

    Branches with one label share an operand, no wider than its values, and label 0 has none.
    """

    load: Signal
    start: list[Signal]
    result: list[Signal]

    def __init__(self, form: AcsForm, widths: Widths, bits: int, *, between_pins: bool) -> None:
        self._form, self._bits = form, bits
        # A relocated result comes out of a selector, whose path the pins' XOR would lengthen.
        self._result_delay = int(between_pins and form.acs == "relocated")
        self._labels = [branch.label for branch in form.trellis.branches(form.steps)]

        def operand(label: int) -> Any:
            most = widths.weight(label)
            return In(signed(min(bits, Shape.cast(range(-most, most + 1)).width)))

        states, labels = form.trellis.states, sorted({*self._labels} - {0})
        super().__init__(
            {
                "load": In(1),
                "start": In(bits).array(states),
                **{f"gamma_{n:x}": operand(n).array(form.sections) for n in labels},
                "result": Out(bits).array(states),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.recursion = recursion = Recursion(self._form, self._bits, backward=False)
        m.d.comb += recursion.load.eq(self.load)
        drive(m, recursion.start, self.start)
        for section, operands in enumerate(recursion.operands):
            gamma = [
                getattr(self, f"gamma_{n:x}")[section] if n else Const(0) for n in self._labels
            ]
            drive(m, operands, gamma)
        drive(m, self.result, delayed_all(m, recursion.result, self._result_delay, "settled"))
        return m
