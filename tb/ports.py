"""A core's ports under cocotb: cocotbext-axi's sources and sinks, and a watch on the rules."""

import logging
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from itertools import cycle, repeat
from typing import Any, Generic, TypeVar

import cocotb
import numpy as np
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles, RisingEdge
from cocotbext.axi.axis import AxiStreamBus, AxiStreamFrame, AxiStreamSink, AxiStreamSource

from turbogen.spec.options.options import Options
from turbogen.spec.words import CONTROL_WORD, Status
from turbogen.tb.blocks import Block, Result, first_mismatch, patience, sent_packet, split_trailer
from turbogen.tb.standalone.blocks import SisoBlock

CLOCK_STEPS = 2

_RESET_CLOCKS = 4
_CLOCKS_AFTER_LAST_BLOCK = 20

AnyBlock = TypeVar("AnyBlock", bound=Block | SisoBlock)


class Streams(ABC, Generic[AnyBlock]):
    """Drives one core. A broken rule or a wrong result raises `AssertionError`."""

    input_port = "s_axis_llr"
    packet_port: str
    packet_signals: tuple[str, ...]

    def __init__(self, dut: Any, options: Options, rng: np.random.Generator) -> None:
        self.dut, self._options, self._rng = dut, options, rng
        self._inputs: tuple[str, ...] = ("s_axis_ctrl", self.input_port)
        self._outputs: dict[str, tuple[str, ...]] = {
            self.packet_port: self.packet_signals,
            "m_axis_status": ("tdata", "tlast"),
        }
        if options.inline:
            self._inputs = (self.input_port,)
            del self._outputs["m_axis_status"]
        if options.soft_output:
            self._outputs["m_axis_soft"] = ("tdata", "tkeep", "tlast")
        # The library would log every frame.
        logging.getLogger(f"cocotb.{options.name}").setLevel(logging.ERROR)
        sources = [AxiStreamSource(self._bus(name), dut.clk) for name in self._inputs]
        self._sinks = [AxiStreamSink(self._bus(name), dut.clk) for name in self._outputs]
        # With inline framing, the words are on the packets' streams.
        self.control, self.llr = sources[0], sources[-1]
        self.bits, self.status = self._sinks[0], self._sinks[not options.inline]
        self._soft = self._sinks[2:]
        self._streams: list[AxiStreamSource | AxiStreamSink] = [*sources, *self._sinks]
        self._soft_places = cycle(range(len(self._sinks)))
        self.blocks_checked = 0
        self._waiting = False
        self._patience = self._patience_for([])
        self._watch: cocotb.task.Task[None] | None = None
        Clock(dut.clk, CLOCK_STEPS, "step").start(start_high=False)

    def _bus(self, name: str) -> AxiStreamBus:
        return AxiStreamBus.from_prefix(self.dut, name)

    async def clocks(self, count: int) -> None:
        """Wait on purpose: these clocks do not count towards a hang."""
        self._waiting = True
        await ClockCycles(self.dut.clk, count)
        self._waiting = False

    async def reset(self) -> None:
        """Reset the core for the shortest time allowed, and drop all that was under way."""
        if self._watch:
            self._watch.cancel()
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
        self._watch = cocotb.start_soon(self._watch_rules())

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

    def offer_control(self, block: AnyBlock) -> None:
        self._patience = max(self._patience, self._patience_for([block]))
        self.control.send_nowait(block.control.pack().to_bytes(CONTROL_WORD.size // 8, "little"))

    def offer_packet(self, block: AnyBlock) -> None:
        self.llr.send_nowait(self._padded(block.packet))

    async def send_packet_first(self, block: AnyBlock, *, lead: int) -> None:
        """Offer the packet `lead` clocks before its control word, and wait until it is taken."""
        self.offer_packet(block)
        await self.clocks(lead)
        self.offer_control(block)
        await self.llr.wait()

    async def send_control_first(self, block: AnyBlock) -> None:
        """Offer the packet only once its control word is taken, and wait until it is taken too."""
        self.offer_control(block)
        await self.control.wait()
        self.offer_packet(block)
        await self.llr.wait()

    def offer(self, blocks: Sequence[AnyBlock]) -> None:
        self._patience = max(self._patience, self._patience_for(blocks))
        for block in blocks:
            self.offer_control(block)
            self.offer_packet(block)

    async def receive(self, first: AxiStreamSink | None = None) -> Result:
        """The next result. The other sink is not ready until `first`, if given, has its part.

        A sink of a-posteriori values then takes its turn before, between or after them.
        """
        frames = {}
        order = [self.status, self.bits] if first is self.status else [self.bits, self.status]
        for sink in self._soft:
            order.insert(next(self._soft_places), sink)
        for sink in order:
            if first is not None:
                for each in order:
                    each.pause = each is not sink
            frames[sink] = await sink.recv(compact=False)
        word = int.from_bytes(frames[self.status].tdata, "little")
        width = self._options.soft_bytes or 0
        soft = b"".join(_kept(frames[sink], "m_axis_soft", width) for sink in self._soft)
        return Result(self._kept_bytes(frames[self.bits]), Status.unpack(word), soft=soft)

    async def expect(
        self, blocks: Sequence[AnyBlock], first: AxiStreamSink | None = None
    ) -> list[Result]:
        """Receive these blocks' results, and nothing more, and compare them with the model's."""
        results = [await self.receive(first) for _ in blocks]
        mismatch = self._first_mismatch(blocks, results)
        _require(not mismatch, str(mismatch))
        self.hold_sinks(False)
        await self.control.wait()
        await self.llr.wait()
        await self.clocks(_CLOCKS_AFTER_LAST_BLOCK)
        for port, sink in zip(self._outputs, self._sinks, strict=True):
            quiet = sink.empty() and sink.idle() and sink.bus.tvalid.value == 0
            _require(quiet, f"{port} gave a beat that belongs to no block")
        self.blocks_checked += len(blocks)
        return results

    async def exchange(self, blocks: Sequence[AnyBlock]) -> list[Result]:
        self.offer(blocks)
        return await self.expect(blocks)

    async def _watch_rules(self) -> None:
        """On every clock: no output is X, a stalled beat stays, and the core is getting on."""
        dut = self.dut
        names = [f"{port}_tready" for port in self._inputs]
        for port in self._outputs:
            names += [f"{port}_{own}" for own in ("tvalid", *self._outputs[port])]
        outputs = {name: dut[name] for name in names}
        stalled: dict[str, str] = {}
        idle = overrun = 0
        while True:
            await RisingEdge(dut.clk)
            now = {name: str(signal.value) for name, signal in outputs.items()}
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
                        stalled |= {name: now[name] for name in names if name.startswith(port)}
            if now.get("m_axis_status_tvalid") == "1":
                _require(now["m_axis_status_tlast"] == "1", "m_axis_status_tlast is low")
            _require(idle <= self._patience, "the core hangs")
            _require(overrun <= self._most_beats_held(), "the core's output never ends")

    @abstractmethod
    def _patience_for(self, blocks: Sequence[AnyBlock]) -> int:
        """Clocks without a beat on any port, after which the core has surely hung."""

    @abstractmethod
    def _most_beats_held(self) -> int:
        """More beats than the core can give with no more input."""

    @abstractmethod
    def _padded(self, packet: bytes) -> bytes:
        """`packet` as whole beats."""

    @abstractmethod
    def _kept_bytes(self, frame: AxiStreamFrame) -> bytes:
        """The bytes of an output packet that count."""

    @abstractmethod
    def _first_mismatch(self, blocks: Sequence[AnyBlock], results: Sequence[Result]) -> str | None:
        """Name the first result that differs from the model's, if any does."""


class Ports(Streams[Block]):
    """A decoder's."""

    packet_port = "m_axis_bits"
    packet_signals = ("tdata", "tkeep", "tlast")

    def _patience_for(self, blocks: Sequence[Block]) -> int:
        return patience(self._options, blocks)

    def _most_beats_held(self) -> int:
        # Eight of its largest messages, in bytes.
        return self._options.max_k * (1 + 8 * self._options.soft_output) + 100

    def _padded(self, packet: bytes) -> bytes:
        return packet + self._rng.bytes(-len(packet) % self._options.llr_bytes)

    def _kept_bytes(self, frame: AxiStreamFrame) -> bytes:
        return _kept(frame, self.packet_port, self._options.bits_bytes)

    def _first_mismatch(self, blocks: Sequence[Block], results: Sequence[Result]) -> str | None:
        return first_mismatch(self._options, blocks, results)


class InlinePorts(Ports):
    """A decoder's with inline framing."""

    def offer(self, blocks: Sequence[Block]) -> None:
        self._patience = max(self._patience, self._patience_for(blocks))
        for block in blocks:
            self.llr.send_nowait(self._padded(sent_packet(self._options, block)))

    async def receive(self, first: AxiStreamSink | None = None) -> Result:
        return Result(*split_trailer(self._kept_bytes(await self.bits.recv(compact=False))))


def decoder_ports(dut: Any, options: Options, rng: np.random.Generator) -> Ports:
    return (InlinePorts if options.inline else Ports)(dut, options, rng)


def _kept(frame: AxiStreamFrame, port: str, width: int) -> bytes:
    keep = frame.tkeep or []
    kept = sum(keep)
    _require(all(keep[:kept]) and len(keep) - kept < width, f"{port}_tkeep has a hole")
    return bytes(frame.tdata[:kept])


def _require(holds: bool, fault: str) -> None:
    """Unlike `assert`, this survives -O, and cocotb does not add the operands to the message."""
    if not holds:
        raise AssertionError(fault)
