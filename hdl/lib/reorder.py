"""Long delays, and the reversal of windows.

Both are a ring in RAM that is read in order. Each item is written `mirror` places ahead of its own,
which reverses a window of any length up to the longest, with no idle clock and a fixed delay. A
stack turns round only a window's first half, and needs no delay.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from amaranth import Module, Signal, Value
from amaranth.hdl import ValueCastable
from amaranth.lib import data
from amaranth.utils import ceil_log2

from turbogen.hdl.lib.memory import READ_LATENCY, Write, bypassed_ram, ram
from turbogen.hdl.lib.pipeline import delayed, gather, register

# Up to either of these, a delay is cheaper in flip-flops than in a RAM.
_SHORT_DELAY = 8
_FEW_BITS = 256


def shortest_reversal(reach: int) -> int:
    """The least delay of a ring whose items move by up to `reach` places either way."""
    return reach + 1 + READ_LATENCY


@dataclass(frozen=True)
class Ring:
    """An item comes out `delay + mirror` clocks after it goes in, where |mirror| ≤ `reach`.

    It spends the last `out_registers` of those clocks in registers behind the RAM. It begins to
    turn a clock after the reset.
    """

    delay: int
    reach: int = 0
    out_registers: int = 0
    lead = 1

    def __post_init__(self) -> None:
        if self.delay - self.out_registers < shortest_reversal(self.reach):
            raise ValueError(f"a ring cannot reach {self.reach} places in {self.delay} clocks")

    @property
    def _ahead(self) -> int:
        return self.delay - self.out_registers - READ_LATENCY + 1

    @property
    def address_bits(self) -> int:
        return ceil_log2(self._ahead + self.reach)

    @property
    def layout(self) -> data.StructLayout:
        return data.StructLayout({"write": self.address_bits, "read": self.address_bits})

    def addresses(self, m: Module, name: str, mirror: Any) -> Any:
        """The addresses for the item that comes `lead` clocks after its `mirror`."""
        oldest, now = (
            Signal(self.address_bits, name=f"{name}_{end}", reset_less=True)
            for end in ("oldest", "now")
        )
        # Rings lie all over a device, too far for the reset to reach them in one clock.
        restart = Signal(name=f"{name}_restart", init=1)
        m.d.sync += [restart.eq(0), oldest.eq(oldest + 1), now.eq(now + 1)]
        with m.If(restart):
            m.d.sync += [oldest.eq(0), now.eq(self._ahead % (1 << self.address_bits))]
        write = register(m, (now + mirror)[: self.address_bits], f"{name}_write")
        return gather(m, self.layout, f"{name}_addresses", write=write, read=oldest)

    def carry(self, m: Module, name: str, addresses: Any, item: Any) -> Any:
        write = Write(1, addresses.write, item)
        bits = ram(m, name, 1 << self.address_bits, write, addresses.read)
        bits = delayed(m, bits, self.out_registers, f"{name}_out")
        return item.shape()(bits) if isinstance(item, ValueCastable) else bits


@dataclass(frozen=True)
class Stack:
    """An item from a window's first half, of up to `depth` rows, leaves `mirror` clocks later."""

    depth: int
    lead = 1 + READ_LATENCY

    @property
    def layout(self) -> data.StructLayout:
        place = range(self.depth)
        return data.StructLayout({"push": 1, "write": place, "read": place, "bypass": 1})

    def addresses(self, m: Module, name: str, mirror: Any) -> Any:
        """The addresses for the item that comes `lead` clocks after its `mirror`."""
        pushed = {"push": ~mirror[-1], "write": mirror[1:], "bypass": mirror == 1}
        late = {key: delayed(m, value, self.lead, f"{name}_{key}") for key, value in pushed.items()}
        read = register(m, ~mirror[1:], f"{name}_read")
        return gather(m, self.layout, f"{name}_addresses", read=read, **late)

    def carry(self, m: Module, name: str, addresses: Any, item: Value) -> Any:
        write = Write(addresses.push, addresses.write, item)
        return bypassed_ram(m, name, self.depth, write, addresses.read, addresses.bypass)


def reorder(m: Module, name: str, item: Any, clocks: int, mirror: Any = 0, reach: int = 0) -> Any:
    """`item`, `clocks + mirror` clocks later."""
    ring = Ring(clocks - 1, reach)
    return ring.carry(m, name, ring.addresses(m, name, mirror), register(m, item, f"{name}_in"))


def delay_line(m: Module, name: str, item: Any, clocks: int) -> Any:
    """`item`, `clocks` clocks later."""
    if clocks <= _SHORT_DELAY or clocks * len(Value.cast(item)) <= _FEW_BITS:
        return delayed(m, item, clocks, name)
    return reorder(m, name, item, clocks)


def after_reset(m: Module, name: str, clocks: int) -> Value:
    """Whether enough time has passed since the reset for a line of `clocks` to be trusted."""
    filling = Signal(range(-1, clocks + 1), name=name, init=clocks)
    m.d.sync += filling.eq(filling - ~filling[-1])
    return filling[-1]


def tapped_line(m: Module, name: str, item: Any, delays: Iterable[int]) -> dict[int, Any]:
    """`item` after each of several delays, from one chain."""
    taps = {0: item}
    for before, after in pairwise(sorted({0, *delays})):
        taps[after] = delay_line(m, f"{name}_{after}", taps[before], after - before)
    return taps
