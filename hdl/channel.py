"""Memories for a block's channel values.

Loading writes several rows of one segment in a clock; decoding reads one row of every segment. So
that plain RAMs serve both, the rows are skewed: among each `load_rows` adjacent segments, row r
of segment s lies in RAM (s + r) mod `load_rows`.
"""

from collections.abc import Sequence
from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from hdl.geometry import Geometry
from hdl.logic import resized
from hdl.memory import READ_LATENCY, Write, buffer_address, ram, split
from hdl.pipeline import delayed, drive, gather, register
from hdl.reorder import delay_line, reorder, shortest_reversal


class ChannelWrite(wiring.Signature):
    """Skewed rows of `bits` a step: an enable for each RAM, and what the RAMs of a column get."""

    def __init__(self, geometry: Geometry, bits: int) -> None:
        columns, options = geometry.load_rows, geometry.options
        super().__init__(
            {
                "enables": Out(1).array(options.ps),
                "addresses": Out(range(geometry.depths[0] * geometry.channel_buffers)).array(
                    columns
                ),
                "steps": Out(bits).array(columns, options.pt),
            }
        )


def parity_bits(geometry: Geometry) -> int:
    """Bits in both encoders' parities for one step."""
    return 2 * len(geometry.options.trellis.parities) * geometry.options.llr_bits


def channel_latency(geometry: Geometry) -> int:
    return 1 + READ_LATENCY + geometry.switching.latency(geometry.load_rows)


def read_channel(
    m: Module,
    name: str,
    geometry: Geometry,
    write: Any,
    lanes: Sequence[int],
    at: tuple[Value, Value],
    half: Value | None = None,
) -> list[Value]:
    """Store some `lanes` of `write`, and read each segment's at (row, buffer).

    It takes `channel_latency` clocks. Given `half`, only that half of each step is wanted, which
    takes one more.
    """
    (row, buffer), columns = at, geometry.load_rows
    address = buffer_address(row, buffer, geometry.channel_buffers)
    address = register(m, address[: len(write.addresses[0])], f"{name}_address")
    skew = delayed(m, resized(row, exact_log2(columns)), 1 + READ_LATENCY, f"{name}_skew")
    if half is not None:
        half = delayed(m, half, 1 + READ_LATENCY, f"{name}_half")
        skew = register(m, skew, f"{name}_late_skew")

    def read(index: int, depth: int) -> Value:
        steps = Cat(write.steps[index % columns][lane] for lane in lanes)
        port = Write(write.enables[index], write.addresses[index % columns], steps)
        word = ram(m, f"{name}_{index}", depth * geometry.channel_buffers, port, address)
        if half is None:
            return word
        halves = Cat(Mux(half, *split(step, 2)[::-1]) for step in split(word, len(lanes)))
        return register(m, halves, f"{name}_half_{index}")

    segments = []
    for first in range(0, geometry.options.ps, columns):
        words = [read(first + column, geometry.depths[first]) for column in range(columns)]
        segments += geometry.switching.rotate(m, f"{name}_straight_{first}", words, skew)
    return segments


def arrival_delay(geometry: Geometry) -> int:
    """The clocks that `in_arrival_order` takes."""
    plan = geometry.siso
    return 1 + shortest_reversal(plan.reach) if plan.warms_up else 0


def in_arrival_order(m: Module, name: str, geometry: Geometry, item: Any, mirror: Value) -> Any:
    """Items that come with rising rows, in the order in which the SISOs want their values."""
    if not geometry.siso.warms_up:
        return item
    return reorder(m, name, item, arrival_delay(geometry), mirror, geometry.siso.reach)


class ParityMemory(wiring.Component):
    """Gives the SISOs their parity values, `latency` clocks after `step`."""

    step: Any
    write: Any
    parities: list[list[list[Signal]]]

    def __init__(self, geometry: Geometry, latency: int) -> None:
        self._geometry = geometry
        self._slack = latency - arrival_delay(geometry) - channel_latency(geometry) - 1
        options = geometry.options
        shape = (options.ps, options.pt, len(options.trellis.parities))
        super().__init__(
            {
                "step": In(geometry.step),
                "write": In(ChannelWrite(geometry, parity_bits(geometry))),
                "parities": Out(geometry.llr).array(*shape),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        geometry = self._geometry
        names = ("row", "buffer", "second")
        layout = data.StructLayout({name: geometry.step.members[name] for name in names})
        wanted = gather(m, layout, "wanted", self.step)
        wanted = in_arrival_order(m, "ordered", geometry, wanted, self.step.mirror)
        wanted = delay_line(m, "due", wanted, self._slack)

        lanes = range(geometry.options.pt)
        at = (wanted.row, wanted.buffer)
        rows = read_channel(m, "parity", geometry, self.write, lanes, at, wanted.second)
        for parities, row in zip(self.parities, rows, strict=True):
            steps = split(row, len(parities))
            drive(m, parities, [split(step, len(parities[0])) for step in steps])
        return m
