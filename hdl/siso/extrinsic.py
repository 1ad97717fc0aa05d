"""From a-posteriori values to extrinsic values and decisions."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from turbogen.hdl.lib.logic import saturate
from turbogen.hdl.lib.pipeline import delayed, named, register
from turbogen.hdl.plan.arithmetic import extrinsic_latency, ramp_bits, value_shapes
from turbogen.spec.widths import Widths


class ExtrinsicScaler(wiring.Component):
    """The extrinsic value, scaled and saturated, and the hard decision, in `extrinsic_latency`.

    `extrinsic` is `posterior` less `systematic`, which includes the a-priori value. Max-log scales
    it by 3/4, or with `--ext-ramp` by (4 + `share`)/8; halves round towards zero. `brief` leaves
    out two pipeline registers, for a core whose ACS limits the clock anyway.
    """

    posterior: Signal
    systematic: Signal
    share: Signal
    extrinsic: Signal
    decision: Signal  # if of several bits, the saturated a-posteriori value with its sign inverted

    def __init__(self, widths: Widths, bits: int, *, brief: bool, decision_bits: int = 1) -> None:
        self._spare, self._scales = int(not brief), widths.damps
        self._latency = extrinsic_latency(widths, brief=brief)
        ports = {
            "posterior": In(signed(bits)),
            "systematic": In(value_shapes(widths)[0]),
            "share": In(ramp_bits(widths)),
            "extrinsic": Out(signed(widths.ext_bits)),
            "decision": Out(decision_bits),
        }
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        posterior = delayed(m, self.posterior, self._spare, "posterior_held")
        systematic = delayed(m, self.systematic, self._spare, "systematic_held")
        difference = named(m, (posterior - systematic)[: len(posterior)], "difference")
        added = register(m, difference, "added")
        if len(self.share):
            added = self._ramped(m, difference, added)
        elif self._scales:
            # 2x + 1, plus x, plus 1 if x is negative: the lowest bits only make that carry.
            tripled = Cat(added[-1], 1, added).as_signed() + Cat(1, added).as_signed()
            added = named(m, tripled, "tripled")[3:]
        scaled = delayed(m, added.as_signed(), self._spare, "scaled")
        m.d.comb += [
            self.extrinsic.eq(register(m, saturate(scaled, len(self.extrinsic)), "saturated")),
            self.decision.eq(self._decide(m, posterior)),
        ]
        return m

    def _ramped(self, m: Module, difference: Value, added: Value) -> Value:
        """A clock after `added`, which is x: (4x + share·x + 3, or + 4 if x is negative) / 8."""
        share = delayed(m, self.share, self._spare, "share_held")
        once, twice = (register(m, Mux(share[n], difference, 0), f"term_{n}") for n in range(2))
        beyond_half = (once.as_signed() + Cat(added[-1], twice).as_signed())[: len(added) + 2]
        beyond_half = register(m, beyond_half.as_signed(), "beyond_half")
        half = Cat(1, 1, register(m, added, "half")).as_signed()
        return named(m, half + beyond_half, "eighths")[3:]

    def _decide(self, m: Module, posterior: Value) -> Value:
        if len(self.decision) == 1:
            return delayed(m, ~posterior[-1], self._latency - self._spare, "not_negative")
        value = Signal(signed(len(self.decision)))
        m.d.comb += value.eq(saturate(register(m, posterior, "unsaturated"), len(value)))
        wait = self._latency - self._spare - 1
        return delayed(m, Cat(value[:-1], ~value[-1]), wait, "soft_decision")
