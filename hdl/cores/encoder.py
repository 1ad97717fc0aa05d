"""The turbo encoder: its parts, joined, and its output ports."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.fifo import SyncFIFOBuffered
from amaranth.lib.wiring import In, Out, connect, flipped

from turbogen.hdl.encoder.addresses import encoder_generator
from turbogen.hdl.encoder.coder import Coder
from turbogen.hdl.encoder.jobs import PAIR
from turbogen.hdl.encoder.loader import MessageLoader
from turbogen.hdl.encoder.reader import MessageReader
from turbogen.hdl.lib.logic import at_least
from turbogen.hdl.lib.memory import split
from turbogen.hdl.lib.pipeline import register
from turbogen.hdl.lib.streams import AxiStream
from turbogen.spec.cores.encoder import ENCODER_CONTROL_WORD
from turbogen.spec.options.options import Options
from turbogen.spec.words import STATUS_WORD

# Pairs that the queue holds beyond a tail-biting block, so that neither of its ends waits.
_SLACK = 16


class TurboEncoder(wiring.Component):
    """A turbo encoder core. It is in the `sync` domain, whose reset must last four clocks.

    One block loads while the next is read into a queue. A block with tails flows straight on to the
    coder. A tail-biting one waits there for its circular states, and leaves as the next enters.
    """

    s_axis_ctrl: Any  # control words
    s_axis_bits: Any  # message bits
    m_axis_code: Any  # code bits
    m_axis_status: Any  # status words

    def __init__(self, options: Options) -> None:
        for code in options.codes:
            encoder_generator(code)  # a missing one is an error before anything is built
        self._options = options
        ports = {
            "s_axis_ctrl": In(AxiStream(ENCODER_CONTROL_WORD.size, last=False)),
            "s_axis_bits": In(AxiStream(8 * options.bits_bytes)),
            "m_axis_code": Out(AxiStream(8 * options.bits_bytes, keep=True)),
            "m_axis_status": Out(AxiStream(STATUS_WORD.size)),
        }
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.loader = loader = MessageLoader(self._options)
        m.submodules.reader = reader = MessageReader(self._options)
        m.submodules.coder = coder = Coder(self._options)
        connect(m, flipped(self.s_axis_ctrl), loader.ctrl)
        connect(m, flipped(self.s_axis_bits), loader.bits)
        connect(m, loader.write, reader.write)
        connect(m, loader.job, reader.loaded)
        self._queue_pairs(m, reader, coder.pairs)
        self._report(m, reader.coding, coder.job)
        self._send(m, coder.o)
        return m

    def _queue_pairs(self, m: Module, reader: MessageReader, sink: Any) -> None:
        rings = [code.sizes[-1] for code in self._options.codes if code.tail_biting]
        enough = max(rings, default=0) + _SLACK
        depth = enough + reader.latency + 2
        m.submodules.queue = queue = SyncFIFOBuffered(width=PAIR.size, depth=depth)
        m.d.comb += [
            reader.room.eq(register(m, ~at_least(queue.level, enough), "room")),
            queue.w_en.eq(reader.pair.valid),
            queue.w_data.eq(reader.pair.payload),
        ]
        connect(m, queue.r_stream, sink)

    def _report(self, m: Module, source: Any, sink: Any) -> None:
        """A block's status is offered as its coding begins, so a sink may take either first."""
        port = self.m_axis_status
        # The job waits here, so that the reader can go on while the coder ends the block before.
        job = Signal.like(source.payload, reset_less=True)
        waiting = Signal()
        m.d.comb += [
            source.ready.eq(~waiting),
            sink.valid.eq(waiting & ~port.tvalid),
            sink.payload.eq(job),
            port.tlast.eq(1),
        ]
        with m.If(~waiting):
            m.d.sync += [job.eq(source.payload), waiting.eq(source.valid)]
        with m.If(sink.valid & sink.ready):
            status = STATUS_WORD(port.tdata)
            m.d.sync += [status.error.eq(job.error), status.tag.eq(job.tag)]
            m.d.sync += [port.tvalid.eq(1), waiting.eq(0)]
        with m.Elif(port.tready):
            m.d.sync += port.tvalid.eq(0)

    def _send(self, m: Module, source: Any) -> None:
        """Gather bytes in the port's own register. Each beat has a spare clock to leave in."""
        port, width = self.m_axis_code, self._options.bits_bytes
        keep = Cat(1, port.tkeep)
        m.d.comb += source.ready.eq(~port.tvalid)
        with m.If(source.valid & source.ready):
            for n, lane in enumerate(split(port.tdata, width)):
                with m.If(~port.tkeep[n]):
                    m.d.sync += lane.eq(Mux(keep[n], source.payload.byte, 0))
            m.d.sync += [
                port.tkeep.eq(keep),
                port.tlast.eq(source.payload.last),
                port.tvalid.eq(source.payload.last | keep[width - 1]),
            ]
        with m.If(port.tvalid & port.tready):
            m.d.sync += [port.tvalid.eq(0), port.tkeep.eq(0)]
