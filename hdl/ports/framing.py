"""One stream each way, around a core that has four."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.fifo import SyncFIFO
from amaranth.lib.wiring import In, Out

from turbogen.hdl.lib.logic import following, pick, resized
from turbogen.hdl.lib.memory import split
from turbogen.hdl.lib.pipeline import gather, named, struct
from turbogen.hdl.lib.streams import AxiStream
from turbogen.spec.cores.framing import STATUS_BYTES, header_beats, trailer_beats
from turbogen.spec.cores.ports import control_word
from turbogen.spec.options.options import Options
from turbogen.spec.words import STATUS_WORD, Error


def most_blocks(options: Options) -> int:
    """More than a core holds, so that a wrapper's count of them never slows it."""
    return 8 * options.phases + 4 * options.rate_matching


class InlineFraming(wiring.Component):
    """A wrapper that gives a decoder one stream each way, with a header and a trailer.

    The header is the control word, and the trailer the status word. Soft values and decoded bits
    pass without a register. A packet that ends before its first soft value goes to the core as an
    invalid block, so that results stay in order; its status is then changed to "early `tlast`".
    """

    packets: Any  # from outside: a control word, then soft values
    results: Any  # to outside: decoded bits, then a status word
    s_axis_ctrl: Any  # control words
    s_axis_llr: Any  # soft values
    m_axis_bits: Any  # decoded bits
    m_axis_status: Any  # status words

    def __init__(self, options: Options) -> None:
        self._options = options
        values = AxiStream(8 * options.llr_bytes)
        bits = AxiStream(8 * options.bits_bytes, keep=True)
        ports = {
            "packets": In(values),
            "results": Out(bits),
            "s_axis_ctrl": Out(AxiStream(control_word(options).size, last=False)),
            "s_axis_llr": Out(values),
            "m_axis_bits": In(bits),
            "m_axis_status": In(AxiStream(STATUS_WORD.size)),
        }
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        blocks = most_blocks(self._options)
        m.submodules.short_packets = short_packets = SyncFIFO(width=1, depth=blocks)
        self._take_header(m, short_packets)
        self._add_trailer(m, short_packets)
        return m

    def _take_header(self, m: Module, short_packets: SyncFIFO) -> None:
        port, ctrl, llr = self.packets, self.s_axis_ctrl, self.s_axis_llr
        beats, layout = header_beats(self._options), control_word(self._options)
        word = struct(layout, "header", reset_less=True)
        beat = Signal(range(beats))
        in_header = Signal()
        in_body = Signal()
        short = Signal()
        cut = Signal()
        # Half a header asks for no HARQ packet.
        lost = [name for name in ("tag", "combine", "keep") if name in layout.members]
        own = {"k": Mux(short, 0, word.k)} | {name: Mux(cut, 0, word[name]) for name in lost}
        m.d.comb += [
            port.tready.eq(in_header | in_body & ~short & llr.tready),
            ctrl.tdata.eq(gather(m, layout, "control", word, **own)),
            llr.tdata.eq(port.tdata),
            llr.tlast.eq(port.tlast | short),
            llr.tvalid.eq(in_body & (port.tvalid | short)),
            short_packets.w_en.eq(ctrl.tvalid & ctrl.tready),
            short_packets.w_data.eq(short),
        ]

        with m.If(~in_header & ~in_body):
            m.d.sync += in_header.eq(short_packets.w_rdy)
        with m.If(in_header & port.tvalid):
            whole = beat == beats - 1 if beats > 1 else 1
            arrived = Cat(word, port.tdata)[-max(layout.size, len(port.tdata)) :]
            m.d.sync += [word.eq(arrived), beat.eq(beat + 1)]
            with m.If(whole | port.tlast):
                m.d.sync += [in_header.eq(0), in_body.eq(1), ctrl.tvalid.eq(1), beat.eq(0)]
                m.d.sync += [short.eq(port.tlast), cut.eq(whole ^ 1)]
        with m.If(ctrl.tvalid & ctrl.tready):
            m.d.sync += ctrl.tvalid.eq(0)
        # The core takes no value before its control word, so by now that has gone.
        with m.If(llr.tvalid & llr.tready & llr.tlast):
            m.d.sync += [in_body.eq(0), in_header.eq(short_packets.w_rdy)]

    def _add_trailer(self, m: Module, short_packets: SyncFIFO) -> None:
        port, bits, status = self.results, self.m_axis_bits, self.m_axis_status
        beats, width = trailer_beats(self._options), len(port.tkeep)
        given = STATUS_WORD(status.tdata)
        error = Mux(short_packets.r_data, Error.EARLY_TLAST.value, given.error)
        word = gather(m, STATUS_WORD, "trailer", given, error=error).as_value()
        in_trailer = Signal()
        beat = Signal(range(beats))
        ends = named(m, in_trailer & (beat == beats - 1) if beats > 1 else in_trailer, "ends")
        pieces = split(resized(word, 8 * width * beats), beats)
        m.d.comb += [
            port.tvalid.eq(Mux(in_trailer, status.tvalid, bits.tvalid)),
            port.tdata.eq(Mux(in_trailer, pick(beat, pieces), bits.tdata)),
            port.tkeep.eq(Mux(in_trailer, (1 << min(width, STATUS_BYTES)) - 1, -1)),
            port.tlast.eq(ends),
            bits.tready.eq(port.tready & ~in_trailer),
            status.tready.eq(port.tready & ends),
            short_packets.r_en.eq(status.tvalid & status.tready),
        ]
        with m.If(port.tvalid & port.tready):
            m.d.sync += in_trailer.eq(Mux(in_trailer, ~ends, bits.tlast))
            with m.If(in_trailer):
                m.d.sync += beat.eq(following(beat, beats) if beats > 1 else 0)
