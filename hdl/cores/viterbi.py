"""The Viterbi decoder alone: its parts, joined."""

from typing import Any

from amaranth import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import connect

from turbogen.hdl.control.scheduler import credit
from turbogen.hdl.lib.memory import Write, ram
from turbogen.hdl.lib.pipeline import gather, register
from turbogen.hdl.plan.geometry import Geometry
from turbogen.hdl.ports.loader import Loader
from turbogen.hdl.ports.streams import decoder_ports, inner_streams
from turbogen.hdl.ports.unloader import Unloader
from turbogen.hdl.viterbi.acs import ViterbiAcs
from turbogen.hdl.viterbi.engine import ViterbiEngine
from turbogen.hdl.viterbi.signatures import survivor_words
from turbogen.spec.codes.conv import ViterbiWidths
from turbogen.spec.options.options import Options


class ViterbiDecoder(wiring.Component):
    """A core, in the `sync` domain, whose reset must last four clocks.

    One block is decoded as it arrives, while the one before it leaves.
    """

    s_axis_ctrl: Any
    s_axis_llr: Any
    m_axis_bits: Any
    m_axis_status: Any

    def __init__(self, options: Options) -> None:
        self._geometry = Geometry(options)
        super().__init__(decoder_ports(options))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        geometry = self._geometry
        m.submodules.loader = loader = Loader(geometry)
        m.submodules.viterbi = engine = ViterbiEngine(geometry)
        m.submodules.unloader = unloader = Unloader(geometry)
        for number, unit in enumerate(engine.units):
            m.submodules[f"acs_{number}"] = acs = ViterbiAcs(ViterbiWidths(geometry.llr.width))
            connect(m, unit, acs.guest)
        m.submodules.survivors = self._survivors(engine.survivors)

        ports = inner_streams(m, self, geometry.options)
        connect(m, ports["s_axis_ctrl"], loader.ctrl)
        connect(m, ports["s_axis_llr"], loader.llr)
        connect(m, loader.viterbi, engine.feed)
        connect(m, engine.result, unloader.result)
        connect(m, unloader.bits, ports["m_axis_bits"])
        connect(m, unloader.status, ports["m_axis_status"])

        # Every block takes the next result buffer, in error or not.
        job, buffer = loader.job, Signal.like(engine.buffer)
        room = credit(m, "results", geometry.result_buffers, job.ready, unloader.delivered)
        m.d.sync += [job.ready.eq(job.valid & room & ~job.ready), buffer.eq(buffer + job.ready)]
        m.d.comb += [
            engine.free.eq(room),
            engine.buffer.eq(buffer),
            unloader.delivery.valid.eq(job.ready),
            unloader.delivery.payload.eq(gather(m, geometry.delivery, "finished", job.payload)),
        ]
        return m

    def _survivors(self, port: Any) -> Module:
        m, geometry = Module(), self._geometry
        given = {"write": port.write, "write_at": port.write_at, "written": port.written}
        write = Write(*(register(m, value, name) for name, value in given.items()))
        address, words = register(m, port.read_at, "read_at"), survivor_words(geometry.options)
        m.d.comb += port.read.eq(
            ram(m, "words", words, write, address, lone=geometry.lone_ports(1))
        )
        return m
