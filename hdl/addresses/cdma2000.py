"""The address generator of cdma2000."""

from functools import cached_property
from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value

from turbogen.hdl.addresses.generator import PlaceGenerator
from turbogen.hdl.lib.logic import at_least, pick, resized
from turbogen.hdl.lib.pipeline import register
from turbogen.spec.codes.cdma2000 import FACTORS, ROW_BITS, column_bits

_STAGES = 4


class Cdma2000Addresses(PlaceGenerator):
    """cdma2000 interleaver addresses for one lane, 3GPP2 C.S0002; Fig. 5 of the 3GPP2 chip.

    It gives a run's addresses in order, one a clock; runs must lie `latency` clocks apart. The
    standard's counter skips addresses of K and above, but an even count never gives one. So two
    generators take an even and an odd count at once, and wait a clock where both are valid.
    """

    latency = _STAGES + 2

    @cached_property
    def _widths(self) -> list[int]:
        return sorted({column_bits(k) for k in self._code.sizes})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        step, (place,) = self.step, self.places
        k = Signal.like(step.rows, name="k", reset_less=True)
        width = Signal(range(len(self._widths)), reset_less=True)
        pair = Signal(ROW_BITS - 1 + self._widths[-1], reset_less=True)
        filling = Signal(_STAGES, reset_less=True)
        odd_next = Signal(reset_less=True)

        moving = Signal()
        with m.If(moving):
            m.d.sync += pair.eq(pair + 1)
            even, odd = (self._address(m, pair, width, odd) for odd in range(2))
            both = register(m, odd < k, "odd_is_valid")
            even, odd = register(m, even, "even"), register(m, odd, "odd")
        m.d.comb += moving.eq(filling[0] | odd_next | ~both)
        m.d.sync += [filling.eq(filling.shift_right(1)), odd_next.eq(~moving)]
        m.d.comb += place.row.eq(register(m, Mux(odd_next, odd, even), "address"))

        with m.If(step.valid & step.run_start):
            wider = (at_least(step.rows, 1 + (1 << ROW_BITS + bits)) for bits in self._widths[:-1])
            m.d.sync += [k.eq(step.rows), width.eq(sum(wider)), filling.eq(-1)]
            m.d.sync += pair.eq(1 << ROW_BITS - 1)  # the columns count from 1
        return m

    def _address(self, m: Module, pair: Value, width: Value, odd: int) -> Value:
        """The address of the even or the odd count, three pipeline stages later."""
        low, high = Cat(Const(odd, 1), pair[: ROW_BITS - 1]), pair[ROW_BITS - 1 :]
        by_width = [pick(low[1:], [Const(f) for f in FACTORS[n][odd::2]]) for n in self._widths]
        factor = register(m, pick(width, by_width), f"factor_{odd}")
        product = resized(factor * register(m, high, f"high_{odd}"), len(high))
        product = register(m, product, f"product_{odd}")
        row = register(m, register(m, low[::-1], f"early_row_{odd}"), f"row_{odd}")
        joined = pick(width, [Cat(product[:bits], row) for bits in self._widths])
        return register(m, joined, f"address_{odd}")
