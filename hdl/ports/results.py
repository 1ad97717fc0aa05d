"""The buffers of decoded bits: written by all SISOs at once, and read in natural order."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from turbogen.hdl.lib.logic import resized
from turbogen.hdl.lib.memory import (
    READ_LATENCY,
    Write,
    buffer_address,
    relayed_write,
    segment_ram,
    split,
)
from turbogen.hdl.lib.pipeline import delayed, register
from turbogen.hdl.lib.streams import Pulse
from turbogen.hdl.plan.memory import MemoryPlan
from turbogen.hdl.plan.signatures import ResultWrite
from turbogen.hdl.ports.counter import rows_within


def chunk_layout(bits: int) -> data.StructLayout:
    """Message bits from bit 0 upwards, zero past the end, and which bytes hold any of them."""
    return data.StructLayout({"bits": bits, "begun": -(-bits // 8), "last": 1})


class ResultMemory(wiring.Component):
    """The output buffers: written a row of every segment at a time, and read in natural order.

    Each part from a `SegmentCounter` gives a chunk of the message, `latency` clocks later. Adjacent
    rows lie in different RAMs, so that a group of them can be read at once. A step has `lane_bits`:
    one, or a byte for its a-posteriori value.
    """

    write: Any  # a `ResultWrite`
    part: Any  # pulse with the rows to be read
    buffer: Signal
    blank: Signal  # give zeros, for a block in error
    padding: Signal
    chunk: Any  # pulse with a `chunk_layout`, or with padding the steps that are `inside`

    def __init__(self, memory: MemoryPlan, part: data.StructLayout, lane_bits: int = 1) -> None:
        self._memory, self._lane_bits = memory, lane_bits
        self._padded = bool(memory.sizes.most_padding)
        options, switching, padding = memory.options, memory.switching, memory.sizes.padding
        self._selected_at = 2 + READ_LATENCY + switching.latency(options.ps)
        self.latency = self._selected_at + switching.latency(memory.unload_rows) + 1
        bits = options.unload_steps * lane_bits
        padded = {"bits": bits, "inside": options.unload_steps, "last": 1, "padding": padding}
        chunk = data.StructLayout(padded) if self._padded else chunk_layout(bits)
        ports = {
            "write": In(ResultWrite(memory, lane_bits)),
            "part": In(Pulse(part)),
            "buffer": In(range(memory.result_buffers)),
            "blank": In(1),
            "padding": In(padding),
            "chunk": Out(Pulse(chunk)),
        }
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        memory, group = self._memory, self._memory.unload_rows
        bank_bits, buffers = exact_log2(group), memory.result_buffers
        part, buffer = register(m, self.part.payload, "part"), register(m, self.buffer, "buffer")
        segment = delayed(m, part.segment, 1 + READ_LATENCY, "segment")
        depths = [-(-depth // group) * buffers for depth in memory.sizes.depths]

        write = self.write
        write_row = resized(write.row, max(len(write.row), bank_bits))
        write_at = register(m, buffer_address(write_row[bank_bits:], write.buffer, buffers), "at")
        written = register(m, Cat(write.bits), "written")
        banks = []
        for bank in range(group):
            enable = register(m, write.valid & (write_row[:bank_bits] == bank), f"enable_{bank}")
            line = (part.offset + (group - 1 - bank))[bank_bits : max(len(write.row), bank_bits)]
            address = register(m, buffer_address(line, buffer, buffers), f"address_{bank}")
            port = Write(enable, write_at, written)
            # A read that follows the copy closely would overtake a relayed write.
            if memory.relays and not memory.unloads_behind_check:
                port = relayed_write(m, f"bank_{bank}", port)
            port = port._replace(data=split(port.data, len(depths)))
            row = segment_ram(m, f"bank_{bank}", depths, port, address, **memory.ram_style(buffers))
            banks.append(memory.switching.select(m, f"selected_{bank}", row, segment))
        turn = delayed(m, part.offset[:bank_bits], self._selected_at - 1, "turn")
        rows = memory.switching.rotate(m, "straight", banks, turn)

        wait = self.latency - 2
        within = delayed(m, rows_within(part, group), wait, "within")
        blank = delayed(m, self.blank, wait + 1, "blank")
        valid = delayed(m, self.part.valid, wait + 1, "valid", reset=True)
        ends_group = delayed(m, part.ends_group, wait, "ends_group")
        last = delayed(m, part.last, wait, "last")
        bits = Cat(Mux(inside & ~blank, row, 0) for inside, row in zip(within, rows, strict=True))
        inside = Cat(row.replicate(memory.options.pt) for row in within)
        if self._lane_bits > 1:
            inside = Mux(blank, 1, inside)  # a blank row of values would be several bytes

        chunk = self.chunk.payload
        begins = Signal(init=1)
        begun = inside[:: 8 // self._lane_bits]
        marks, marked = (chunk.inside, inside) if self._padded else (chunk.begun, begun)
        if self._padded:
            m.d.sync += chunk.padding.eq(delayed(m, self.padding, wait + 1, "padding"))
        m.d.sync += self.chunk.valid.eq(valid & ends_group)
        with m.If(valid):
            m.d.sync += [
                chunk["bits"].eq(Mux(begins, 0, chunk["bits"]) | bits),
                marks.eq(Mux(begins, 0, marks) | marked),
                chunk.last.eq(last),
                begins.eq(ends_group),
            ]
        return m
