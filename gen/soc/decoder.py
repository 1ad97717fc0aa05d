"""A core and a DMA channel for each of its streams, as one LiteX module."""

from pathlib import Path
from typing import Any

from litex.gen import LiteXModule
from litex.soc.interconnect import wishbone
from litex.soc.interconnect.csr import CSR, CSRStatus, CSRStorage
from migen import Cat, ClockSignal, If, Instance, Mux, ResetInserter, Signal

from turbogen.gen.emit.driver import AMPLE_SLOTS, driver_streams
from turbogen.gen.soc.dma import LENGTH_BITS, Reader, Writer
from turbogen.spec.cores.manifest import Core
from turbogen.spec.errors import RequestError

# The folder of turbogen_dma.h, which has the driver's callbacks for this module.
INCLUDE_FOLDER = Path(__file__).parent

_RESET_CLOCKS = 4
_STREAM_BITS = 3


class DecoderDMA(LiteXModule):
    """An emitted core that fetches its input from the SoC's memory, and stores its output there.

    Add `bus`, a 32-bit Wishbone master, to the SoC's bus. The streams are numbered as in the core's
    driver, and each queues `depth` transfers; the default serves eight slots with either framing.
    The core runs on `sys`. The registers, which must be 32 bits wide, are in turbogen_dma.h.
    """

    def __init__(self, platform: Any, core: Core, depth: int = 2 * AMPLE_SLOTS) -> None:
        if not core.options.rate_matching:
            raise RequestError(f"{core.folder} has no driver; emit it with --rate-matching")
        if depth < 2:
            raise ValueError(f"depth={depth} must be at least 2")
        platform.add_source(str(core.verilog), copy=True)
        self.bus = wishbone.Interface(data_width=32, address_width=32, addressing="word")
        ports = driver_streams(core.options)

        self.reset = CSR(name="reset")
        self.address = CSRStorage(32, name="address")
        self.bytes = CSRStorage(LENGTH_BITS, name="bytes")
        self.start = CSR(_STREAM_BITS + 1, name="start")
        self.forget = CSR(_STREAM_BITS, name="forget")
        self.room = CSRStatus(len(ports), name="room")

        # It is over before software can have written the three registers of a transfer.
        resetting = Signal(_RESET_CLOCKS, reset=2**_RESET_CLOCKS - 1)
        self.sync += resetting.eq(Mux(self.reset.re, resetting.reset, resetting << 1))
        wires = {"i_clk": ClockSignal(), "i_rst": resetting[-1]}
        if core.options.soft_output:
            wires["i_m_axis_soft_tready"] = 1

        channels = []
        for number, port in enumerate(ports):
            channel = ResetInserter()((Reader if port.is_input else Writer)(port.width, depth))
            self.add_module(port.name, channel)
            self.comb += channel.reset.eq(resetting[-1])
            self._add_registers(number, port.name, channel)
            channels.append(channel)
            end, forth, back = (channel.source, *"io") if port.is_input else (channel.sink, *"oi")
            wires[f"{back}_{port.name}_tready"] = end.ready
            for signal in ("data", "valid", *["last"] * port.last):
                wires[f"{forth}_{port.name}_t{signal}"] = getattr(end, signal)

        self.specials += Instance(core.options.name, **wires)
        self.arbiter = wishbone.Arbiter([channel.bus for channel in channels], self.bus)
        self.comb += self.room.status.eq(Cat(channel.transfers.ready for channel in channels))

    def _add_registers(self, number: int, name: str, channel: Any) -> None:
        ended = CSRStatus(LENGTH_BITS, name=f"ended_{name}")
        setattr(self, ended.name, ended)
        self.comb += [
            channel.transfers.valid.eq(self.start.re & (self.start.r[:_STREAM_BITS] == number)),
            channel.transfers.last.eq(self.start.r[_STREAM_BITS]),
            channel.transfers.address.eq(self.address.storage),
            channel.transfers.bytes.eq(self.bytes.storage),
            channel.ended.ready.eq(self.forget.re & (self.forget.r == number)),
            If(channel.ended.valid, ended.status.eq(channel.ended.bytes)),
        ]
