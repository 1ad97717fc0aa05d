"""The two constituent encoders, and the bytes of their codeword."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from turbogen.hdl.encoder.constituent import next_state, parity, tail_bits
from turbogen.hdl.encoder.jobs import PAIR, coding_job
from turbogen.hdl.lib.gearbox import Gearbox
from turbogen.hdl.lib.logic import times
from turbogen.hdl.lib.pipeline import struct
from turbogen.hdl.lib.streams import stream_of
from turbogen.spec.options.options import Options

# Bit 7 is the first.
CODE_BYTE = data.StructLayout({"byte": 8, "last": 1})


class Coder(wiring.Component):
    """The two recursive systematic constituent encoders, their termination and the byte packing.

    It takes a job and then its K pairs, one a clock. After the steps come the tails, and then zeros
    until the last byte has left. A job in error has no pairs, and gives one zero.
    """

    job: Any  # stream of `coding_job`
    pairs: Any  # stream of `PAIR`
    o: Any  # stream of `CODE_BYTE`

    def __init__(self, options: Options) -> None:
        self._options = options
        ports = {
            "job": In(stream_of(coding_job(options))),
            "pairs": In(stream_of(PAIR)),
            "o": Out(stream_of(CODE_BYTE)),
        }
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        options, trellis, pair = self._options, self._options.trellis, self.pairs.payload
        step_bits = options.codes[0].step_values
        tail = Signal(max(code.tail_values for code in options.codes), reset_less=True)
        m.submodules.gearbox = gearbox = Gearbox(step_bits, 8)
        job = struct(coding_job(options), "held", reset_less=True)
        states = list(job.starts)

        # Each counts what is due after the next, less one, so that its sign marks the last.
        steps_left = Signal(signed(len(job.k) + 1), reset_less=True)
        bits_left = Signal(signed((step_bits * options.max_k + len(tail)).bit_length() + 1))
        sending = Signal()
        m.d.comb += [
            gearbox.clear.eq(~sending),
            gearbox.o.ready.eq(self.o.ready),
            self.o.valid.eq(gearbox.o.valid & sending),
            self.o.payload.byte.eq(gearbox.o.payload[::-1]),
            self.o.payload.last.eq(bits_left[-1]),
        ]
        with m.If(self.o.valid & self.o.ready):
            m.d.sync += bits_left.eq(bits_left - 8)

        with m.FSM():
            with m.State("idle"):
                m.d.comb += self.job.ready.eq(1)
                m.d.sync += job.eq(self.job.payload)
                with m.If(self.job.valid):
                    m.next = "start"
            with m.State("start"):
                beyond_byte = Mux(job.tail_biting, 0, len(tail)) - 8 - 1
                m.d.sync += [
                    steps_left.eq(job.k - 2),
                    bits_left.eq(times(job.k, step_bits) + beyond_byte),
                    sending.eq(1),
                ]
                m.next = "steps"
                with m.If(job.error != 0):
                    m.d.sync += [bits_left.eq(-1), tail.eq(0)]
                    m.next = "tail"
            with m.State("steps"):
                inputs = list(zip(states, pair, strict=True))
                m.d.comb += [
                    self.pairs.ready.eq(gearbox.i.ready),
                    gearbox.i.valid.eq(self.pairs.valid),
                    gearbox.i.payload.eq(Cat(pair[0], *(parity(trellis, *own) for own in inputs))),
                ]
                with m.If(self.pairs.valid & gearbox.i.ready):
                    m.d.sync += steps_left.eq(steps_left - 1)
                    m.d.sync += [state.eq(next_state(trellis, state, bit)) for state, bit in inputs]
                    with m.If(steps_left[-1]):
                        m.next = "close"
            with m.State("close"):
                tails = Cat(tail_bits(trellis, state) for state in states)
                m.d.sync += tail.eq(Mux(job.tail_biting, 0, tails))
                m.next = "tail"
            with m.State("tail"):
                m.d.comb += [gearbox.i.valid.eq(1), gearbox.i.payload.eq(tail)]
                with m.If(gearbox.i.ready):
                    m.d.sync += tail.eq(tail >> step_bits)
                with m.If(~sending):
                    m.next = "idle"
        with m.If(self.o.valid & self.o.ready & self.o.payload.last):
            m.d.sync += sending.eq(0)
        return m
