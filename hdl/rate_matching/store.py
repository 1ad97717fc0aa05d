"""The RAMs of the circular buffers."""

from operator import or_
from typing import Any

from amaranth import Cat, Module, Mux, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In

from turbogen.hdl.lib.logic import fold
from turbogen.hdl.lib.memory import Write, ram, split
from turbogen.hdl.lib.pipeline import delayed, register
from turbogen.hdl.rate_matching.plan import BUFFERS, BufferRead, BufferWrite, FrontPlan


class BufferStore(wiring.Component):
    """Two circular buffers, each in its own banks, and the multiplexers that share them out.

    In a clock, a buffer has at most one writer and one reader. The first writer enables all banks
    or none. A word can be read in the clock after it is written.
    """

    writes: Any  # two of `BufferWrite`
    reads: Any  # `readers` of `BufferRead`

    def __init__(self, plan: FrontPlan, readers: int) -> None:
        self._plan = plan
        ports = {
            "writes": In(BufferWrite(plan)).array(2),
            "reads": In(BufferRead(plan)).array(readers),
        }
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        words = [self._buffer(m, number) for number in range(BUFFERS)]
        for n, read in enumerate(self.reads):
            wanted = Cat(read.valid & (read.buffer == number) for number in range(BUFFERS))
            due = delayed(m, wanted, self._plan.read_latency - 1, f"due_{n}")
            chosen = fold(or_, [Mux(due[number], word, 0) for number, word in enumerate(words)])
            m.d.comb += read.data.eq(register(m, chosen, f"read_{n}"))
        return m

    def _buffer(self, m: Module, number: int) -> Value:
        plan, name, (first, second) = self._plan, f"buffer_{number}", self.writes
        whole = first.enables[0] & (first.buffer == number)
        enables = Mux(whole, -1, Mux(second.buffer == number, second.enables, 0))[: plan.lanes]
        enables = register(m, enables, f"{name}_enables", reset=True)
        address = register(m, Mux(whole, first.address, second.address), f"{name}_address")
        values = split(register(m, Mux(whole, first.data, second.data), f"{name}_data"), plan.lanes)

        banks = []
        for bank, value in enumerate(values):
            wanted = self.reads[0].addresses[bank]
            for read in self.reads[1:]:
                wanted = Mux(read.valid & (read.buffer == number), read.addresses[bank], wanted)
            wanted = register(m, wanted, f"{name}_at_{bank}")
            write = Write(enables[bank], address, value)
            banks.append(ram(m, f"{name}_{bank}", plan.depth, write, wanted, paged=plan.paged))
        return delayed(m, Cat(banks), plan.out_registers - plan.paged, f"{name}_out")
