"""The input ports: control words, packets of soft values, and what is wrong with them."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from turbogen.hdl.addresses.place import Preparation
from turbogen.hdl.lib.axi import AxiStream
from turbogen.hdl.lib.logic import bits_of, pick, saturate
from turbogen.hdl.lib.memory import split
from turbogen.hdl.lib.pipeline import delayed, gather, stream_of, struct
from turbogen.hdl.plan.geometry import Geometry
from turbogen.hdl.ports.sizes import SizeLookup
from turbogen.hdl.ports.writer import ChannelWriter, ChannelWrites
from turbogen.hdl.viterbi.signatures import ViterbiFeed
from turbogen.spec.words import CONTROL_WORD, Error


class Loader(wiring.Component):
    """Loads one block at a time into a free channel buffer, and offers it as a job.

    A block in error is consumed up to its `tlast`, and becomes a job that says so. One of conv
    goes to the Viterbi decoder, and is a job once that has decoded it. A core for conv alone has no
    channel buffer.
    """

    ctrl: Any
    llr: Any
    free_buffers: Signal
    job: Any
    writes: Any
    prepare: Any
    viterbi: Any

    def __init__(self, geometry: Geometry) -> None:
        self._geometry = geometry
        options = geometry.options
        ports = {
            "ctrl": In(AxiStream(CONTROL_WORD.size, last=False)),
            "llr": In(AxiStream(8 * options.llr_bytes)),
            "free_buffers": In(geometry.channel_buffers),
            "job": Out(stream_of(geometry.job)),
        }
        if options.codes:
            ports["writes"] = Out(ChannelWrites(geometry))
        ports["prepare"] = Out(Preparation(geometry))
        if geometry.viterbi:
            ports["viterbi"] = Out(ViterbiFeed(options))
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        geometry, options = self._geometry, self._geometry.options
        m.submodules.lookup = lookup = SizeLookup(geometry)
        buffer = Signal(range(geometry.channel_buffers))
        channel = None
        if options.codes:
            m.submodules.writer = channel = ChannelWriter(geometry)
            wiring.connect(m, channel.writes, wiring.flipped(self.writes))
        writer: Any = self._either(m, channel, lookup) if geometry.viterbi else channel

        word = struct(CONTROL_WORD, "word", reset_less=True)
        error = Signal(Error)
        to_come = Signal(range(-1, 1 << len(lookup.beats)), reset_less=True)  # beats, less two
        receiving, draining, writing, early = Signal(), Signal(), Signal(), Signal()
        targets = [Const(code == geometry.targeted_code, 1) for code in options.codes]
        own = {
            "error": error,
            "buffer": buffer,
            **({"decoded": lookup.conv} if geometry.viterbi else {}),
        }
        job = gather(m, geometry.job, "loaded", lookup.block, word, **own)
        targeted, free_buffers = pick(job.code, targets or [Const(0)]), self.free_buffers
        if geometry.viterbi:
            targeted &= ~lookup.conv
            free_buffers = Mux(lookup.conv, self.viterbi.free, free_buffers)
        m.d.comb += [
            lookup.word.eq(word),
            *([channel.block.eq(lookup.block), channel.buffer.eq(buffer)] if channel else []),
            self.job.payload.eq(job),
            self.prepare.start.eq(writer.start & targeted),
            self.prepare.k.eq(word.k),
            self.prepare.buffer.eq(buffer),
        ]

        # One register stands between the port and the writer. Once the packet has ended, well or
        # not, whatever is on the port serves as padding.
        beat = Signal.like(writer.beats.payload, reset_less=True)
        room = writer.beats.ready
        m.d.comb += [writer.beats.payload.eq(beat), self.llr.tready.eq(receiving & room | draining)]
        with m.If(room):
            values = (byte.as_signed() for byte in split(self.llr.tdata, options.llr_bytes))
            m.d.sync += [
                beat.eq(Cat(saturate(value, options.llr_bits) for value in values)),
                writer.beats.valid.eq(Mux(receiving, self.llr.tvalid, writing)),
            ]
        with m.If(writer.done):
            m.d.sync += writing.eq(0)
        with m.If(self.ctrl.tready):
            m.d.sync += word.eq(self.ctrl.tdata)
        asked = self.ctrl.tvalid & self.ctrl.tready
        looked_up = delayed(m, asked, lookup.latency + 1, "looked_up", reset=True)

        with m.FSM():
            with m.State("idle"):
                m.d.sync += [self.ctrl.tready.eq(~asked), error.eq(Error.NONE)]
                with m.If(asked):
                    m.next = "look up"
            with m.State("look up"):
                with m.If(looked_up & lookup.supported):
                    m.next = "claim a buffer"
                with m.Elif(looked_up):
                    m.d.sync += [error.eq(Error.CONTROL), draining.eq(1)]
                    m.next = "finish"
            with m.State("claim a buffer"):
                for number, free in enumerate(bits_of(free_buffers)):
                    with m.If(free):
                        m.d.sync += [buffer.eq(number), writer.start.eq(1)]
                        m.next = "begin"
            with m.State("begin"):
                m.d.sync += [writer.start.eq(0), writer.beats.valid.eq(0), writing.eq(1)]
                m.d.sync += [to_come.eq(lookup.beats - 2), receiving.eq(1)]
                m.next = "finish"
            with m.State("finish"):
                with m.If(~(receiving | draining | writing | self.prepare.busy)):
                    m.d.sync += self.job.valid.eq(1)
                    m.next = "offer"
            with m.State("offer"):
                with m.If(self.job.ready):
                    m.d.sync += self.job.valid.eq(0)
                    m.next = "idle"

        with m.If(receiving & room & self.llr.tvalid):
            expected_last = to_come[-1]
            m.d.sync += [to_come.eq(to_come - 1), receiving.eq(~expected_last & ~self.llr.tlast)]
            m.d.sync += early.eq(self.llr.tlast & ~expected_last)
            with m.If(expected_last & ~self.llr.tlast):
                m.d.sync += draining.eq(1)
        # The port may lie far from the rest, so the error is noted a clock later.
        with m.If(early):
            m.d.sync += [error.eq(Error.EARLY_TLAST), early.eq(0)]
        with m.If(draining & (error == Error.NONE)):
            m.d.sync += error.eq(Error.LATE_TLAST)
        with m.If(draining & self.llr.tvalid & self.llr.tlast):
            m.d.sync += draining.eq(0)
        return m

    def _either(self, m: Module, writer: ChannelWriter | None, lookup: SizeLookup) -> Any:
        """Whichever of the writer and the Viterbi decoder the block is for."""
        viterbi = self.viterbi
        m.d.comb += [viterbi.rate.eq(lookup.rate), viterbi.k.eq(lookup.block.rows)]
        if writer is None:
            return viterbi
        either = ViterbiFeed(self._geometry.options).create(path=("either",))
        for taker, chosen in ((writer, ~lookup.conv), (viterbi, lookup.conv)):
            m.d.comb += [
                taker.start.eq(either.start & chosen),
                taker.beats.valid.eq(either.beats.valid),
                taker.beats.payload.eq(either.beats.payload),
            ]
        m.d.comb += [
            either.beats.ready.eq(Mux(lookup.conv, viterbi.beats.ready, writer.beats.ready)),
            either.done.eq(writer.done | viterbi.done),
        ]
        return either
