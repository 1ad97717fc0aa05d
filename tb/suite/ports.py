"""A core's ports under cocotb: cocotbext-axi's sources and sinks, and a protocol monitor."""

import logging
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import cycle, repeat
from typing import Any

import cocotb
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles, RisingEdge
from cocotbext.axi.axis import AxiStreamBus, AxiStreamFrame, AxiStreamSink, AxiStreamSource

from turbogen.spec.cores.ports import Stream, streams
from turbogen.tb.adapters.base import Adapter
from turbogen.tb.blocks import Block, Result, has_packet, input_packets, read_result

CLOCK_STEPS = 2

_RESET_CLOCKS = 4
_CLOCKS_AFTER_LAST_BLOCK = 20


class Ports:
    """Drives one core of any kind. A broken rule or a wrong result raises `AssertionError`.

    Packets go in at `source` and come out at `sink`. With inline framing, `control` and `status`
    are those two again. Further streams take and give their packets beside these.
    """

    def __init__(self, dut: Any, adapter: Adapter) -> None:
        self.dut, self._adapter, self._rng = dut, adapter, adapter.rng
        self._options = options = adapter.options
        self._inputs = [stream.name for stream in streams(options) if stream.is_input]
        self._outputs = {stream.name: stream for stream in streams(options) if not stream.is_input}
        # The library would log every frame.
        logging.getLogger(f"cocotb.{options.name}").setLevel(logging.ERROR)
        bus = partial(AxiStreamBus.from_prefix, dut)
        sources = [AxiStreamSource(bus(name), dut.clk) for name in self._inputs]
        self._sinks = [AxiStreamSink(bus(name), dut.clk) for name in self._outputs]
        self.control, self.source, *self._buffer_sources = sources[:1] * options.inline + sources
        self.sink, self.status = self._sinks[0], self._sinks[not options.inline]
        self._further = self._sinks[1 if options.inline else 2 :]
        self._streams: list[AxiStreamSource | AxiStreamSink] = [*sources, *self._sinks]
        self._places = cycle(range(len(self._sinks) + options.inline))
        self.blocks_checked = 0
        self._waiting = False
        self._patience = self._adapter.patience([])
        self._monitor: cocotb.task.Task[None] | None = None
        Clock(dut.clk, CLOCK_STEPS, "step", impl="gpi").start(start_high=False)
        # Most outputs seldom change, so following them is far quicker than reading them each clock.
        self._levels: dict[str, str] = {}
        for stream in streams(options):
            for suffix, _ in stream.signals():
                if (suffix == "tready") == stream.is_input:
                    cocotb.start_soon(self._follow(f"{stream.name}_{suffix}"))

    async def _follow(self, name: str) -> None:
        while True:
            self._levels[name] = str(self.dut[name].value)
            await self.dut[name].value_change

    async def clocks(self, count: int) -> None:
        """Wait on purpose: these clocks do not count towards a hang."""
        self._waiting = True
        await ClockCycles(self.dut.clk, count)
        self._waiting = False

    async def reset(self) -> None:
        """Reset the core for the shortest time allowed, and drop all that was under way."""
        if self._monitor:
            self._monitor.cancel()
        for stream in self._streams:
            stream.assert_reset(True)
            stream.clear()
        self.dut.rst.value = 1
        await self.clocks(1)
        for _ in range(_RESET_CLOCKS - 1):
            await self.clocks(1)
            for port in self._outputs:
                _require(self.dut[f"{port}_tvalid"].value == 0, f"{port}_tvalid is not 0 in reset")
        self.dut.rst.value = 0
        for stream in self._streams:
            stream.assert_reset(False)
        self._monitor = cocotb.start_soon(self._monitor_rules())

    def pause(self, *, gaps: float, back_pressure: float) -> None:
        """Let the sources and the sinks pause for these shares of the clocks."""
        for stream in self._streams:
            share = back_pressure if stream in self._sinks else gaps
            stream.set_pause_generator(self._pauses(share) if share else None)
            stream.pause = False

    def hold_sinks(self, held: bool) -> None:
        for sink in self._sinks:
            sink.pause = held

    def _pauses(self, share: float) -> Iterator[bool]:
        while True:
            longest = 40 if self._rng.random() < 0.02 else 3
            yield from repeat(self._rng.random() < share, int(self._rng.integers(longest)) + 1)

    def _offer_control(self, block: Block) -> None:
        self._patience = max(self._patience, self._adapter.patience([block]))
        if not self._options.inline:
            self.control.send_nowait(input_packets(self._options, block)[0])

    def _offer_soft_buffer(self, block: Block) -> None:
        for source in self._buffer_sources:
            if packet := input_packets(self._options, block)[-1]:
                source.send_nowait(packet)

    def _offer_packet(self, block: Block) -> None:
        packet = input_packets(self._options, block)[not self._options.inline]
        self.source.send_nowait(packet + self._rng.bytes(-len(packet) % self._adapter.width))

    async def send_packet_first(self, block: Block, *, lead: int) -> None:
        """Offer the packet `lead` clocks before its control word, and wait until it is taken."""
        self._offer_packet(block)
        await self.clocks(lead)
        self._offer_control(block)
        self._offer_soft_buffer(block)
        await self.source.wait()

    async def send_control_first(self, block: Block) -> None:
        """Offer the packet only once its control word is taken, and wait until it is taken too."""
        self._offer_control(block)
        await self.control.wait()
        self._offer_soft_buffer(block)
        self._offer_packet(block)
        await self.source.wait()

    async def send_soft_buffers_first(self, blocks: Sequence[Block], *, lead: int) -> None:
        """Offer all the soft buffers, and the rest `lead` clocks later."""
        for block in blocks:
            self._offer_soft_buffer(block)
        await self.clocks(lead)
        for block in blocks:
            self._offer_control(block)
            self._offer_packet(block)

    def offer(self, blocks: Sequence[Block]) -> None:
        self._patience = max(self._patience, self._adapter.patience(blocks))
        for block in blocks:
            self._offer_control(block)
            self._offer_soft_buffer(block)
            self._offer_packet(block)

    async def receive(self, block: Block, first: AxiStreamSink | None = None) -> Result:
        """The block's result. The other sink is not ready until `first`, if given, has its part.

        Each further sink then takes its turn before, between or after them.
        """
        order = [self.status, self.sink] if first is self.status else [self.sink, self.status]
        for sink in self._further:
            order.insert(next(self._places), sink)
        ports = dict(zip(self._sinks, self._outputs.values(), strict=True))
        packets = dict.fromkeys(ports, b"")
        for sink in dict.fromkeys(order):
            if not has_packet(self._options, block, ports[sink]):
                continue
            if first is not None:
                for each in order:
                    each.pause = each is not sink
            packets[sink] = _kept(ports[sink], await sink.recv(compact=False))
        return read_result(self._options, list(packets.values()))

    async def expect(self, blocks: Sequence[Block], first: AxiStreamSink | None = None) -> None:
        """Receive these blocks' results, and nothing more, and compare them with the model's."""
        results = [await self.receive(block, first) for block in blocks]
        mismatch = self._adapter.first_mismatch(blocks, results)
        _require(not mismatch, str(mismatch))
        self.hold_sinks(False)
        for source in (self.control, self.source, *self._buffer_sources):
            await source.wait()
        await self.clocks(_CLOCKS_AFTER_LAST_BLOCK)
        for port, sink in zip(self._outputs, self._sinks, strict=True):
            quiet = sink.empty() and sink.idle() and sink.bus.tvalid.value == 0
            _require(quiet, f"{port} gave a beat that belongs to no block")
        self.blocks_checked += len(blocks)

    async def exchange(self, blocks: Sequence[Block]) -> None:
        self.offer(blocks)
        await self.expect(blocks)

    async def _monitor_rules(self) -> None:
        """On every clock: no output is X, a stalled beat stays, and the core makes progress."""
        dut, now = self.dut, self._levels
        stalled: dict[str, str] = {}
        idle = overrun = 0
        # More than the core can give with no more input: eight of its largest results, in bytes.
        most_beats = 8 * sum(self._adapter.longest_packets().values()) + 100
        while True:
            await RisingEdge(dut.clk)
            for name, value in now.items():
                if value.strip("01"):
                    raise AssertionError(f"{name} is {value} after reset")
            for name, value in stalled.items():
                _require(now[name] == value, f"{name} changed while it was stalled")
            stalled = {}
            idle += not self._waiting
            for port in self._inputs:
                if now[f"{port}_tready"] == "1" and dut[f"{port}_tvalid"].value:
                    idle = overrun = 0
            for port in self._outputs:
                if now[f"{port}_tvalid"] == "1":
                    if dut[f"{port}_tready"].value:
                        idle, overrun = 0, overrun + 1
                    else:
                        stalled |= {name: now[name] for name in now if name.startswith(port)}
            if now.get("m_axis_status_tvalid") == "1":
                _require(now["m_axis_status_tlast"] == "1", "m_axis_status_tlast is low")
            _require(idle <= self._patience, "the core hangs")
            _require(overrun <= most_beats, "the core's output never ends")


def _kept(stream: Stream, frame: AxiStreamFrame) -> bytes:
    """The bytes of an output packet that count."""
    keep = frame.tkeep if stream.keep and frame.tkeep else [1] * len(frame.tdata)
    kept = sum(keep)
    packed = all(keep[:kept]) and len(keep) - kept < stream.width
    _require(packed, f"{stream.name}_tkeep has a hole")
    return bytes(frame.tdata[:kept])


def _require(holds: bool, fault: str) -> None:
    """Unlike `assert`, this survives -O, and cocotb does not add the operands to the message."""
    if not holds:
        raise AssertionError(fault)
