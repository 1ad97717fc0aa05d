"""The size lookup of a core that has the convolutional code."""

from collections.abc import Callable
from operator import or_
from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib.wiring import Out

from turbogen.hdl.lib.logic import at_least, fold, pick, resized
from turbogen.hdl.lib.pipeline import register
from turbogen.hdl.plan.core import CorePlan
from turbogen.hdl.ports.lookup import SizeLookup
from turbogen.spec.codes.code import Code
from turbogen.spec.codes.conv import GENERATORS
from turbogen.spec.words import Check


class ConvLookup(SizeLookup):
    """A `SizeLookup` that also knows the code conv, whose blocks it marks as `decoded`."""

    rate: Signal  # an index into `GENERATORS`

    def __init__(self, core: CorePlan) -> None:
        super().__init__(core, rate=Out(range(len(GENERATORS))))

    def _supported(self, m: Module, turbo: Value) -> Value:
        word, options = self.query.word, self._core.options
        rates = [word.code == code.id for code in options.conv_codes]
        named = register(m, Cat(rates).any(), "is_conv")
        # A code's number ends in its values a step.
        places = [Mux(word.code[:3] == length, n, 0) for n, length in enumerate(GENERATORS)]
        m.d.comb += [
            self.query.decoded.eq(named if options.codes else 1),
            self.rate.eq(register(m, resized(fold(or_, places), len(self.rate)), "conv_rate")),
        ]
        sized = register(m, word.k.any() & ~at_least(word.k, options.max_k + 1), "conv_sized")
        plain = register(m, (word.check == Check.NONE) & (word.reserved == 0), "conv_plain")
        return turbo | register(m, named & sized & plain, "conv_sound")

    def _of_code(self, code: Value, figure: Callable[[Code], Any]) -> Any:
        conv = pick(self.rate, list(map(figure, self._core.options.conv_codes)))
        return Mux(self.query.decoded, conv, super()._of_code(code, figure))

    def _values(self, m: Module, code: Value, k: Value) -> Value:
        """A step has 2 to 6 values, so one adder multiplies by that."""
        factor = register(m, self._of_code(code, lambda c: Const(c.step_values, 3)), "factor")
        more = Mux(factor[0], k, Mux(factor == 6, k.shift_left(1), 0))
        return Mux(factor[2], k.shift_left(2), k.shift_left(1)) + more
