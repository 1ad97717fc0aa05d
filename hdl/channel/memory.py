"""Memories for a block's channel values.

Loading writes several rows of one segment in a clock; decoding reads one row of every segment. So
that plain RAMs serve both, the rows are skewed: among each `load_rows` adjacent segments, row r
of segment s lies in RAM (s + r) mod `load_rows`. For an XMAP, which reads an even and an odd row at
once, each of those RAMs is two.
"""

from collections.abc import Callable, Sequence
from typing import Any

from amaranth import Cat, Const, Module, Mux, Value
from amaranth.utils import exact_log2

from turbogen.hdl.lib.logic import resized
from turbogen.hdl.lib.memory import (
    BYTE_BITS,
    READ_LATENCY,
    Write,
    buffer_address,
    held_write,
    ram,
    relayed_write,
    split,
)
from turbogen.hdl.lib.pipeline import delayed, delayed_all, register, relayed
from turbogen.hdl.lib.reorder import reorder, shortest_reversal
from turbogen.hdl.plan.memory import MemoryPlan
from turbogen.hdl.plan.siso import WindowPlan


def fetch_latency(memory: MemoryPlan) -> int:
    """From a line's number to what the RAMs hold there."""
    return 1 + 2 * memory.relays + READ_LATENCY + memory.out_registers


def channel_latency(memory: MemoryPlan) -> int:
    return fetch_latency(memory) + memory.switching.latency(memory.load_rows)


def read_channel(
    m: Module,
    name: str,
    memory: MemoryPlan,
    write: Any,
    lanes: Sequence[int],
    at: tuple[Value, Value],
    *,
    odd: int = 0,
    narrow: Callable[[int, Value], Value] | None = None,
    shared: Any = None,
) -> list[Value]:
    """Store some `lanes` of `write`, and read each segment's at (line, buffer).

    Of a line of two rows, `odd` says which. It takes `channel_latency` clocks. `narrow` picks what
    is wanted of each step as it leaves the RAM of that number, which takes one more. A core's only
    RAM may be `shared` through a `SharedRam`, and is then as wide and as deep as that needs too.
    """
    columns, row = memory.load_rows, Cat(Const(odd, memory.sizes.direction_bits), at[0])
    # The line and the buffer come from different parts of a device, so they meet before the adder.
    line, buffer = delayed_all(m, at, memory.relays, f"{name}_near")
    address = buffer_address(line, buffer, memory.channel_buffers)
    address = address[: len(write.addresses[0])]
    if shared is not None:
        other = delayed_all(m, [shared.active, shared.read_at], memory.relays, f"{name}_other")
        address = Mux(other[0], other[1], address)
    rams = _sharing(memory, len(lanes) * len(write.steps[0][0]))
    address = delayed(m, address, memory.relays, f"{name}_far")
    # A relay drives as many RAMs as it would SISOs, whether or not they are packed.
    addresses = relayed(m, address, len(rams), memory.sisos_a_relay, f"{name}_address")
    fetched = fetch_latency(memory) + (narrow is not None)
    skew = delayed(m, resized(row, exact_log2(columns)), fetched - 1, f"{name}_skew")

    def read(indices: Sequence[int], address: Value) -> list[Value]:
        index, count = indices[0], len(indices)
        column = index % columns
        steps = Cat(write.steps[column][lane] for lane in lanes).replicate(count)
        enable = Cat(write.enables[each] for each in indices)
        if memory.sizes.direction_bits:
            enable = Mux(write.odd[column] == odd, enable, 0)
        port = Write(enable, write.addresses[column], steps, memory.load_domain, count)
        if memory.relays:
            port = relayed_write(m, f"{name}_{index}", port)
        single_ports = memory.single_ports(buffers := memory.channel_buffers)
        words = memory.sizes.lines[index - column] * buffers
        if shared is not None:
            port, words = _shared_write(m, port, shared), max(words, shared.signature.words)
        # The second user counts on a fixed latency, which choosing a page would lengthen.
        paged = memory.pages(words) and shared is None
        word = ram(
            m, f"{name}_{index}", words, port, address, single_ports=single_ports, paged=paged
        )
        if shared is not None:
            m.d.comb += shared.read.eq(word)
            word = word[: len(steps)]
        word = delayed(m, word, memory.out_registers - paged, f"{name}_{index}_out")
        if narrow is not None:
            narrowed = Cat(narrow(index, step) for step in split(word, count * len(lanes)))
            word = register(m, narrowed, f"{name}_own_{index}")
        return split(word, count)

    stored: dict[int, Value] = {}
    for indices, near in zip(rams, addresses, strict=True):
        stored.update(zip(indices, read(indices, near), strict=True))
    segments = []
    for first in range(0, memory.options.ps, columns):
        words = [stored[first + column] for column in range(columns)]
        segments += memory.switching.rotate(m, f"{name}_straight_{first}", words, skew, lead=1)
    return segments


def _sharing(memory: MemoryPlan, bits: int) -> list[list[int]]:
    """The RAMs that are to be one. Two of a column differ only in their write enables."""
    options, columns = memory.options, memory.load_rows
    together = 2 if options.pack_rams and bits <= BYTE_BITS and options.ps > columns else 1
    return [
        [first + column + n * columns for n in range(together)]
        for first in range(0, options.ps, together * columns)
        for column in range(columns)
    ]


def _shared_write(m: Module, own: Write, shared: Any) -> Write:
    """A clock later, the write of whoever has the RAM."""
    low = len(shared.written)
    chosen = own._replace(
        enable=own.enable | shared.write,
        address=Mux(shared.active, shared.write_at, own.address),
        data=Cat(Mux(shared.active, shared.written, own.data[:low]), own.data[low:]),
    )
    return held_write(m, "shared", chosen)


def crossed(odd: Value, items: Sequence[Any]) -> list[Any]:
    """The items of a line's even and odd row as those of an XMAP's rising and falling one, or the
    other way round. `odd` is whether the rising row is. A single row stays as it is."""
    if not len(odd):
        return list(items)
    half = len(items) // 2
    return [Mux(odd, items[n - half], item) for n, item in enumerate(items)]


def arrival_delay(plan: WindowPlan) -> int:
    """The clocks that `in_arrival_order` takes."""
    return 1 + shortest_reversal(plan.reach) if plan.warms_up else 0


def in_arrival_order(m: Module, name: str, plan: WindowPlan, item: Any, mirror: Value) -> Any:
    """Items that come with rising rows, in the order in which the SISOs want their values."""
    if not plan.warms_up:
        return item
    return reorder(m, name, item, arrival_delay(plan), mirror, plan.reach)
