"""The buffers of hard decisions: written bank by bank, and read in natural order, by rows."""

from collections.abc import Sequence
from typing import Any

from amaranth import Cat, Module, Mux, Value
from amaranth.utils import exact_log2

from turbogen.hdl.lib.logic import pick, resized
from turbogen.hdl.lib.memory import READ_LATENCY, Write, buffer_address, ram, segment_ram
from turbogen.hdl.lib.pipeline import delayed
from turbogen.hdl.plan.memory import MemoryPlan


def read_decisions(m: Module, memory: MemoryPlan, written: Any, reading: Any) -> list[Value]:
    """Each segment's row, `READ_LATENCY` clocks after `reading` names it and its buffer."""
    options, buffers = memory.options, memory.decision_buffers

    def rows(name: str, banks: Sequence[Sequence[Value]], row_bits: int) -> list[Value]:
        which = delayed(m, resized(reading.row, row_bits), READ_LATENCY, f"{name}_row")
        starts = range(0, options.pt << row_bits, options.pt)
        return [pick(which, [Cat(own[n : n + options.pt]) for n in starts]) for own in banks]

    def address(row_bits: int) -> Value:
        line = reading.row[min(row_bits, len(reading.row)) :]
        return buffer_address(line, reading.buffer, buffers)

    by_bank = [
        segment_ram(
            m,
            f"decisions_{bank}",
            [depth * buffers for depth in memory.sizes.lines],
            Write(written.valid, buffer_address(line, written.buffer, buffers), bits),
            address(memory.sizes.direction_bits),
            **memory.ram_style(buffers),
        )
        for bank, (line, bits) in enumerate(zip(written.lines, written.bits, strict=True))
    ]
    in_place = rows("line", list(zip(*by_bank, strict=True)), memory.sizes.direction_bits)
    if not written.scattered:
        return in_place

    banks = len(written.scattered) // options.ps
    row_bits = exact_log2(banks // options.pt)

    def read(bank: int, depth: int) -> Value:
        port = written.scattered[bank]
        write = Write(port.valid, buffer_address(port.line, port.buffer, buffers), port.bit)
        return ram(m, f"scattered_{bank}", depth * buffers, write, address(row_bits))

    by_segment = [
        [read(segment * banks + bank, depth) for bank in range(banks)]
        for segment, depth in enumerate(memory.scattered_lines)
    ]
    chosen = delayed(m, reading.scattered, READ_LATENCY, "from_dbcf")
    pairs = zip(rows("scattered", by_segment, row_bits), in_place, strict=True)
    return [Mux(chosen, *pair) for pair in pairs]
