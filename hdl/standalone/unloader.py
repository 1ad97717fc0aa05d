"""The output ports of the SISO alone, and the buffers before them."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from turbogen.hdl.lib.memory import READ_LATENCY, Write, buffer_address, ram, split
from turbogen.hdl.lib.pipeline import delayed, drive, gather, named
from turbogen.hdl.lib.streams import AxiStream, Pulse, queue
from turbogen.hdl.standalone.plan import BUFFERS, StandalonePlan
from turbogen.spec.words import STATUS_WORD

# Beats that may be between the RAM and the sink: enough to cover the round trip.
_BEATS_AHEAD = READ_LATENCY + 4


class StepUnloader(wiring.Component):
    """The stand-alone SISO's output stage: it stores `values` at `place`, and sends whole blocks.

    They leave in natural order. A block's packet and status do not wait for each other.
    """

    delivery: Any  # pulse that announces a block and claims a buffer; only with `room`
    room: Signal
    place: data.View  # a `StandalonePlan.place`
    values: list[Signal]
    ext: Any  # AXI4-Stream of extrinsic values
    status: Any  # AXI4-Stream of status words

    def __init__(self, core: StandalonePlan) -> None:
        self._core, options = core, core.options
        ports = {
            "delivery": In(Pulse(core.delivery)),
            "room": Out(1),
            "place": In(core.place),
            "values": In(signed(options.ext_bits)).array(options.trellis.outputs),
            "ext": Out(AxiStream(core.beat_bits)),
            "status": Out(AxiStream(STATUS_WORD.size)),
        }
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        core = self._core
        block = queue(m, "announced", BUFFERS, self.delivery)
        claimed = Signal(range(BUFFERS + 1))
        complete = Signal(range(BUFFERS + 1))
        ahead = Signal(range(_BEATS_AHEAD + 1))
        sending = Signal()
        failed = Signal()
        last = Signal()
        slot = Signal()
        step = Signal(core.step_count)
        last_but_one = Signal(core.step_count)

        start = named(m, complete.any() & ~sending & ~self.status.tvalid, "start")
        read = named(m, sending & (ahead != _BEATS_AHEAD), "read")
        m.d.comb += [
            self.room.eq(claimed != BUFFERS),
            block.ready.eq(start),
            self.status.tlast.eq(1),
        ]
        m.d.sync += [
            claimed.eq(claimed + self.delivery.valid - (read & last)),
            complete.eq(complete + self.place.last - start),
            ahead.eq(ahead + read - (self.ext.tvalid & self.ext.tready)),
        ]
        with m.If(read):
            m.d.sync += [step.eq(step + 1), last.eq(step == last_but_one)]
            with m.If(last):
                m.d.sync += [sending.eq(0), slot.eq(~slot)]
        with m.If(self.status.tready):
            m.d.sync += self.status.tvalid.eq(0)
        with m.If(start):
            unused = dict.fromkeys(("half_iterations", "check_met", "reserved"), 0)
            m.d.sync += [
                sending.eq(1),
                step.eq(0),
                last_but_one.eq(block.payload.steps - 2),
                failed.eq(block.payload.error.any()),
                last.eq(block.payload.error.any() | (block.payload.steps == 1)),
                self.status.tvalid.eq(1),
                self.status.tdata.eq(gather(m, STATUS_WORD, "word", block.payload, **unused)),
            ]

        write = Write(self.place.valid, self.place.address, Cat(self.values))
        address = buffer_address(step, slot, BUFFERS)
        stored = ram(m, "extrinsic", BUFFERS * core.most_steps, write, address, blank=failed)
        self._send(m, read, last, stored)
        return m

    def _send(self, m: Module, read: Signal, last: Signal, stored: Signal) -> None:
        layout = data.StructLayout({"values": len(stored), "last": 1})
        fetched: Any = Pulse(layout).create(path=("fetched",))
        m.d.comb += [
            fetched.valid.eq(delayed(m, read, READ_LATENCY, "was_read", reset=True)),
            fetched.payload["values"].eq(stored),
            fetched.payload.last.eq(delayed(m, last, READ_LATENCY, "was_last")),
        ]
        beat = queue(m, "beat", _BEATS_AHEAD, fetched)
        # An empty queue shows what its RAM held, which a simulator takes for unknown.
        shown = layout(named(m, Mux(beat.valid, beat.payload.as_value(), 0), "shown"))
        values = [value.as_signed() for value in split(shown["values"], len(self.values))]
        drive(m, [self.ext.tdata.word_select(n, 8) for n in range(len(values))], values)
        m.d.comb += [
            self.ext.tlast.eq(shown.last),
            self.ext.tvalid.eq(beat.valid),
            beat.ready.eq(self.ext.tready),
        ]
