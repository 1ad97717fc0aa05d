"""The interleavers, for one step after another.

The decoder's generators give segments and rows for a block that is cut among SISOs, and come with
a table for every cut. An encoder needs only the plain address.
"""

from collections.abc import Callable
from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from turbogen.hdl.encoder.jobs import loaded_job
from turbogen.hdl.lib.logic import pick, resized, times
from turbogen.hdl.lib.memory import READ_LATENCY, rom
from turbogen.hdl.lib.pipeline import delayed, named, register
from turbogen.spec.codes.code import Code
from turbogen.spec.codes.ibp import INTER_BLOCK, OFFSETS, STRIDE, DoublePrime
from turbogen.spec.codes.lte import Qpp
from turbogen.spec.codes.permutation import Table
from turbogen.spec.errors import RequestError
from turbogen.spec.options.options import Options


class EncoderAddresses(wiring.Component):
    """The encoder's interleaver: a step counter, and the message bit that each step takes.

    `position` is the step i: zero after `restart`, and one more after each `advance`. `latency`
    clocks later, `interleaved` is pi[i] for the code and K of `job`. QPP and IBP addresses are
    computed, and a table is a ROM.
    """

    latency = READ_LATENCY + 1

    job: data.View  # a `loaded_job`; it must hold from `restart` until the last address
    restart: Signal
    advance: Signal
    position: Signal
    interleaved: Signal

    def __init__(self, options: Options) -> None:
        self._options = options
        ports = {
            "job": In(loaded_job(options)),
            "restart": In(1),
            "advance": In(1),
            "position": Out(range(options.max_k)),
            "interleaved": Out(range(options.max_k)),
        }
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        with m.If(self.restart):
            m.d.sync += self.position.eq(0)
        with m.Elif(self.advance):
            m.d.sync += self.position.eq(self.position + 1)
        addresses = [encoder_generator(c)(self, m, c.interleaver) for c in self._options.codes]
        m.d.comb += self.interleaved.eq(register(m, pick(self.job.facts.code, addresses), "chosen"))
        return m

    def _table(self, m: Module, law: Table) -> Value:
        layout = data.StructLayout({"index": len(self.position)})
        rows = [{"index": index} for index in law.indices]
        return rom(m, "table", layout, rows, self.position)["index"]

    def _qpp(self, m: Module, law: Qpp) -> Value:
        """QPP addresses, by second differences."""
        facts = self.job.facts
        address = Signal(len(self.position), reset_less=True)
        gap = Signal(len(self.position), reset_less=True)

        def grow(value: Signal, growth: Value) -> None:
            total = named(m, value + growth, f"{value.name}_sum")
            wrapped = named(m, total - self.job.k, f"{value.name}_wrapped")
            with m.If(self.advance):
                m.d.sync += value.eq(Mux(wrapped[-1], total, wrapped))

        grow(address, gap)
        grow(gap, facts.gap_growth)
        with m.If(self.restart):
            m.d.sync += [address.eq(0), gap.eq(facts.gap)]
        return delayed(m, address, READ_LATENCY, "qpp")

    def _double_prime(self, m: Module, law: DoublePrime) -> Value:
        """Double-prime IBP addresses, computed straight from the position."""
        x, within_bits = self.position, exact_log2(law.subblock)
        within = (times(x, STRIDE + 1) - x + pick(x, OFFSETS))[:within_bits]
        across = pick(x, [Const(control, 5) for control in INTER_BLOCK])
        last_block = register(m, self.job.k[within_bits:] - 1, "last_block")
        block = x[within_bits:] ^ (across & last_block)
        return delayed(m, resized(Cat(within, block), len(x)), READ_LATENCY, "double_prime")


# Each gives its address after `READ_LATENCY` clocks, as a table does.
_GENERATORS: dict[type, Callable[..., Value]] = {
    Qpp: EncoderAddresses._qpp,
    DoublePrime: EncoderAddresses._double_prime,
    Table: EncoderAddresses._table,
}


def encoder_generator(code: Code) -> Callable[..., Value]:
    if (law := type(code.interleaver)) not in _GENERATORS:
        raise RequestError(
            f"the code {code.name} has no address generator: EncoderAddresses needs one for the "
            f"interleaver {law.__name__}"
        )
    return _GENERATORS[law]
