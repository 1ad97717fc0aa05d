"""The encoder's message buffers, and the first pass over a block."""

from operator import xor
from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from turbogen.hdl.encoder.addresses import EncoderAddresses
from turbogen.hdl.encoder.constituent import next_state
from turbogen.hdl.encoder.jobs import BUFFERS, PAIR, coding_job, loaded_job
from turbogen.hdl.encoder.loader import byte_write, message_bytes
from turbogen.hdl.lib.logic import bits_of, fold
from turbogen.hdl.lib.memory import READ_LATENCY, Write, buffer_address, ram
from turbogen.hdl.lib.pipeline import delayed, register, struct
from turbogen.hdl.lib.streams import Pulse, stream_of
from turbogen.spec.options.options import Options


class MessageReader(wiring.Component):
    """The encoder's message buffers, read in natural and in interleaved order at once.

    It takes a `loaded` block, and reads one step in each clock with `room`. `latency` clocks later,
    `pair` has the two constituent encoders' input bits. `coding` describes the block to the
    `Coder`, ahead of its pairs. For a tail-biting block it comes after them instead, as this pass
    also runs both encoders from state zero to find the circular states.
    """

    latency = EncoderAddresses.latency + READ_LATENCY + 1

    write: Any  # pulse with a byte for the buffers
    loaded: Any  # stream of `loaded_job`
    room: Signal
    pair: Any  # pulse with a `PAIR`
    coding: Any  # stream of `coding_job`

    def __init__(self, options: Options) -> None:
        self._options = options
        ports = {
            "write": In(byte_write(options)),
            "loaded": In(stream_of(loaded_job(options))),
            "room": In(1),
            "pair": Out(Pulse(PAIR)),
            "coding": Out(stream_of(coding_job(options))),
        }
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        options, coding = self._options, self.coding.payload
        m.submodules.addresses = addresses = EncoderAddresses(options)
        job = struct(loaded_job(options), "job", reset_less=True)
        m.d.comb += [
            addresses.job.eq(job),
            *(coding[name].eq(job[name]) for name in ("k", "error", "tag")),
            coding.tail_biting.eq(job.facts.tail_biting),
        ]

        natural = delayed(m, addresses.position, addresses.latency, "natural")
        places = {"natural": natural, "interleaved": addresses.interleaved}
        m.d.comb += [
            self.pair.payload.eq(Cat(self._read(m, n, at, job.slot) for n, at in places.items())),
            self.pair.valid.eq(delayed(m, addresses.advance, self.latency, "valid", reset=True)),
        ]
        if any(code.tail_biting for code in options.codes):
            self._find_starts(m, job.facts.closing, addresses.restart)

        final = addresses.position == register(m, job.k - 1, "final")
        ended = delayed(m, addresses.advance & final, self.latency, "ended", reset=True)
        with m.FSM():
            with m.State("idle"):
                # Taking a job hands the other buffer back to the loader.
                m.d.comb += self.loaded.ready.eq(1)
                m.d.sync += job.eq(self.loaded.payload)
                with m.If(self.loaded.valid):
                    m.next = "start"
            with m.State("start"):
                m.d.comb += addresses.restart.eq(1)
                with m.If(job.error != 0):
                    m.next = "report"
                with m.Elif(job.facts.tail_biting):
                    m.next = "steps"
                with m.Else():
                    m.d.comb += self.coding.valid.eq(1)
                    with m.If(self.coding.ready):
                        m.next = "steps"
            with m.State("steps"):
                m.d.comb += addresses.advance.eq(self.room)
                with m.If(self.room & final):
                    m.next = "drain"
            with m.State("drain"):
                with m.If(ended & job.facts.tail_biting):
                    m.next = "report"
                with m.Elif(ended):
                    m.next = "idle"
            with m.State("report"):
                m.d.comb += self.coding.valid.eq(1)
                with m.If(self.coding.ready):
                    m.next = "idle"
        return m

    def _read(self, m: Module, name: str, place: Value, slot: Value) -> Value:
        """The message bit at `place`, from a copy of the buffers for this one reader."""
        depth, written = BUFFERS * message_bytes(self._options), self.write.payload
        write = Write(self.write.valid, written.address, written.byte)
        byte = ram(m, f"{name}_byte", depth, write, buffer_address(place[3:], slot, BUFFERS))
        within = delayed(m, place[:3], READ_LATENCY, f"{name}_within")
        return register(m, byte[::-1].bit_select(within, 1), f"{name}_bit")

    def _find_starts(self, m: Module, closing: Any, restart: Value) -> None:
        """A block with tails has a `closing` of zeros, and so starts in state zero."""
        trellis = self._options.trellis
        encoders = zip(self.pair.payload, self.coding.payload.starts, strict=True)
        for n, (bit, start) in enumerate(encoders):
            state = Signal(trellis.memory, name=f"from_zero_{n}", reset_less=True)
            with m.If(restart):
                m.d.sync += state.eq(0)
            with m.Elif(self.pair.valid):
                m.d.sync += state.eq(next_state(trellis, state, bit))
            terms = [Mux(on, term, 0) for on, term in zip(bits_of(state), closing, strict=True)]
            m.d.comb += start.eq(fold(xor, terms))
