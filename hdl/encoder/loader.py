"""The encoder's input ports."""

from collections.abc import Iterator
from typing import Any

from amaranth import Module, Mux, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2

from turbogen.hdl.encoder.jobs import BUFFERS, loaded_job, size_facts
from turbogen.hdl.lib.memory import READ_LATENCY, buffer_address, rom
from turbogen.hdl.lib.pipeline import delayed, named, register, struct
from turbogen.hdl.lib.streams import AxiStream, Pulse, stream_of
from turbogen.hdl.ports.lookup import FIND_LATENCY, find_size
from turbogen.spec.codes.lte import Qpp
from turbogen.spec.cores.encoder import ENCODER_CONTROL_WORD, circular_states
from turbogen.spec.options.options import Options
from turbogen.spec.words import Error


def message_bytes(options: Options) -> int:
    return -(-options.max_k // 8)


def byte_write(options: Options) -> Pulse:
    address = range(BUFFERS * message_bytes(options))
    return Pulse(data.StructLayout({"address": address, "byte": 8}))


class MessageLoader(wiring.Component):
    """The encoder's input stage: it stores a message, a byte a clock, in one of two buffers.

    It offers the stored message as a job, and once that is taken fills the other buffer. A block in
    error is consumed up to its `tlast`, and is still a job, so that statuses stay in order.
    """

    ctrl: Any  # AXI4-Stream of control words
    bits: Any  # AXI4-Stream of message bits
    write: Any  # pulse with a byte for the buffers
    job: Any  # stream of loaded blocks

    def __init__(self, options: Options) -> None:
        self._options = options
        ports = {
            "ctrl": In(AxiStream(ENCODER_CONTROL_WORD.size, last=False)),
            "bits": In(AxiStream(8 * options.bits_bytes)),
            "write": Out(byte_write(options)),
            "job": Out(stream_of(loaded_job(options))),
        }
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        options, job, bits = self._options, self.job.payload, self.bits
        word = struct(ENCODER_CONTROL_WORD, "word", reset_less=True)
        rows = list(_facts_by_size(options))
        known, size = find_size(m, options.codes, word, max(1, ceil_log2(len(rows))))
        supported = register(m, known & (word.reserved == 0), "supported")
        facts = rom(m, "sizes", size_facts(options), rows, size)
        m.d.comb += [job.k.eq(word.k), job.tag.eq(word.tag), job.facts.eq(facts)]
        arrived = self.ctrl.tvalid & self.ctrl.tready
        looked_up = delayed(m, arrived, FIND_LATENCY + READ_LATENCY, "looked_up", reset=True)

        index = Signal(range(message_bytes(options)), reset_less=True)
        final = register(m, (job.k - 1)[3 : 3 + len(index)], "final")
        lane = index[: ceil_log2(options.bits_bytes)]
        opens_beat = named(m, lane == 0, "opens_beat")
        beat = Signal.like(bits.tdata, reset_less=True)
        was_last = Signal(reset_less=True)
        in_last_beat = named(m, Mux(opens_beat, bits.tlast, was_last), "in_last_beat")
        m.d.sync += [
            beat.eq(Mux(opens_beat, bits.tdata, beat[8:])),
            was_last.eq(in_last_beat),
            self.write.valid.eq(0),
            self.write.payload.address.eq(buffer_address(index, job.slot, BUFFERS)),
        ]
        m.d.comb += self.write.payload.byte.eq(beat[:8])

        def fail(error: Error, then: str) -> None:
            m.d.sync += job.error.eq(error)
            m.next = then

        with m.FSM():
            with m.State("word"):
                m.d.comb += self.ctrl.tready.eq(1)
                m.d.sync += [word.eq(self.ctrl.tdata), index.eq(0), job.error.eq(Error.NONE)]
                with m.If(self.ctrl.tvalid):
                    m.next = "judge"
            with m.State("judge"):
                with m.If(looked_up & supported):
                    m.next = "bytes"
                with m.Elif(looked_up):
                    fail(Error.CONTROL, "discard")
            with m.State("bytes"):
                m.d.comb += bits.tready.eq(opens_beat)
                with m.If(bits.tvalid | ~opens_beat):
                    m.d.sync += [index.eq(index + 1), self.write.valid.eq(1)]
                    with m.If((index == final) & in_last_beat):
                        m.next = "offer"
                    with m.Elif(index == final):
                        fail(Error.LATE_TLAST, "discard")
                    with m.Elif(in_last_beat & (lane == options.bits_bytes - 1)):
                        fail(Error.EARLY_TLAST, "offer")
            with m.State("discard"):
                m.d.comb += bits.tready.eq(1)
                with m.If(bits.tvalid & bits.tlast):
                    m.next = "offer"
            with m.State("offer"):
                m.d.comb += self.job.valid.eq(1)
                with m.If(self.job.ready):
                    m.d.sync += job.slot.eq(~job.slot)
                    m.next = "word"
        return m


def _facts_by_size(options: Options) -> Iterator[dict[str, Any]]:
    """Each size's `size_facts`, in the order in which `find_size` numbers the sizes."""
    trellis = options.trellis
    for number, code in enumerate(options.codes):
        for k in code.sizes:
            facts: dict[str, Any] = {"code": number, "tail_biting": code.tail_biting}
            if code.tail_biting:
                starts = circular_states(trellis, k)
                facts["closing"] = [starts[1 << bit] for bit in range(trellis.memory)]
            if isinstance(code.interleaver, Qpp):
                f1, f2 = code.interleaver.coefficients(k)
                facts |= {"gap": (f1 + f2) % k, "gap_growth": 2 * f2 % k}
            yield facts
