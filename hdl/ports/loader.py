"""The input ports: control words, packets of soft values, and what is wrong with them."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from turbogen.hdl.lib.logic import bits_of, pick, saturate
from turbogen.hdl.lib.memory import split
from turbogen.hdl.lib.pipeline import delayed, gather, struct
from turbogen.hdl.lib.states import state_ring
from turbogen.hdl.lib.streams import AxiStream, stream_of
from turbogen.hdl.plan.core import CorePlan
from turbogen.hdl.plan.signatures import BlockFeed, Preparation, SizeQuery
from turbogen.spec.words import CONTROL_WORD, Error


class Loader(wiring.Component):
    """The input stage: it takes a control word, claims a channel buffer and passes the values on.

    A stored block is offered as a job. One in error is consumed up to its `tlast`, and becomes a
    job that says so. The answers to `query` are due `lookup_latency` clocks after its word.
    """

    ctrl: Any  # AXI4-Stream of control words
    llr: Any  # AXI4-Stream of soft values
    free_buffers: Signal  # a bit for each channel buffer
    job: Any  # stream of loaded blocks
    query: Any  # a `SizeQuery`
    feed: Any  # a `BlockFeed` of soft values
    prepare: Any  # a `Preparation`, which tells each channel buffer's K

    def __init__(self, core: CorePlan, lookup_latency: int) -> None:
        self._core, self._lookup_latency = core, lookup_latency
        ports = {
            "ctrl": In(AxiStream(CONTROL_WORD.size, last=False)),
            "llr": In(AxiStream(8 * core.options.llr_bytes)),
            "free_buffers": In(core.memory.channel_buffers),
            "job": Out(stream_of(core.records.job)),
            "query": Out(SizeQuery(core)),
            "feed": Out(BlockFeed(core.options)),
            "prepare": Out(Preparation(core.memory)),
        }
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        core, options = self._core, self._core.options
        lookup, feed = self.query, self.feed
        buffer = Signal(range(core.memory.channel_buffers), reset_less=True)
        word = struct(CONTROL_WORD, "word", reset_less=True)
        error = Signal(Error)
        to_come = Signal(range(-1, 1 << len(lookup.beats)), reset_less=True)  # beats, less two
        receiving = Signal()
        draining = Signal()
        writing = Signal()
        early = Signal()
        targets = [Const(code == core.sizes.targeted_code, 1) for code in options.codes]
        own = {"error": error, "buffer": buffer, "decoded": lookup.decoded}
        job = gather(m, core.records.job, "loaded", lookup.block, word, **own)
        targeted = pick(job.code, targets or [Const(0)]) & ~job.decoded.any()
        m.d.comb += [
            lookup.word.eq(word),
            self.job.payload.eq(job),
            self.prepare.start.eq(feed.start & targeted),
            self.prepare.k.eq(word.k),
            self.prepare.buffer.eq(buffer),
        ]

        # One register stands between the port and the feed. Once the packet has ended, well or
        # not, whatever is on the port serves as padding.
        beat = Signal.like(feed.beats.payload, reset_less=True)
        room = feed.beats.ready
        m.d.comb += [feed.beats.payload.eq(beat), self.llr.tready.eq(receiving & room | draining)]
        with m.If(room):
            values = (byte.as_signed() for byte in split(self.llr.tdata, options.llr_bytes))
            m.d.sync += [
                beat.eq(Cat(saturate(value, options.llr_bits) for value in values)),
                feed.beats.valid.eq(Mux(receiving, self.llr.tvalid, writing)),
            ]
        with m.If(feed.done):
            m.d.sync += writing.eq(0)
        with m.If(self.ctrl.tready):
            m.d.sync += word.eq(self.ctrl.tdata)
        asked = self.ctrl.tvalid & self.ctrl.tready
        looked_up = delayed(m, asked, self._lookup_latency + 1, "looked_up", reset=True)

        supported, stored = lookup.supported, ~(receiving | draining | writing | self.prepare.busy)
        opening, _, claiming, _, _, offering = state_ring(
            m,
            opening=1,
            looking_up=looked_up,
            claiming=self.free_buffers.any() | ~supported,
            beginning=1,
            finishing=stored,
            offering=self.job.ready,
        )
        m.d.comb += self.job.valid.eq(offering)
        m.d.sync += [
            self.ctrl.tready.eq(opening | self.ctrl.tready & ~self.ctrl.tvalid),
            feed.start.eq(claiming & supported & self.free_buffers.any()),
        ]
        with m.If(opening):
            m.d.sync += error.eq(Error.NONE)
        with m.If(claiming & ~supported):
            m.d.sync += [error.eq(Error.CONTROL), draining.eq(1)]
        for number, free in enumerate(bits_of(self.free_buffers)):
            with m.If(claiming & free):
                m.d.sync += buffer.eq(number)
        with m.If(feed.start):
            m.d.sync += [feed.beats.valid.eq(0), writing.eq(1)]
            m.d.sync += [to_come.eq(lookup.beats - 2), receiving.eq(1)]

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
