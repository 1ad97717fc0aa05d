"""The turbo decoder: its parts, joined."""

from functools import partial
from typing import Any

from amaranth import Module, Mux
from amaranth.lib import wiring
from amaranth.lib.wiring import connect, flipped

from turbogen.hdl.addresses.unit import AddressUnit
from turbogen.hdl.channel.parities import ParityMemory
from turbogen.hdl.control.check import StopCheck
from turbogen.hdl.control.scheduler import Scheduler
from turbogen.hdl.control.sequencer import Sequencer
from turbogen.hdl.exchange.exchange import Exchange
from turbogen.hdl.lib.copies import Copier, build_each
from turbogen.hdl.lib.pipeline import drive, gather
from turbogen.hdl.lib.reorder import delay_line
from turbogen.hdl.lib.stall import stalled
from turbogen.hdl.plan.geometry import Geometry
from turbogen.hdl.ports.loader import Loader
from turbogen.hdl.ports.streams import decoder_ports, inner_streams
from turbogen.hdl.ports.unloader import Unloader
from turbogen.hdl.siso.array import SisoArray
from turbogen.hdl.viterbi.engine import ViterbiEngine
from turbogen.spec.options.options import Options


class TurboDecoder(wiring.Component):
    """A core, in the `sync` domain, whose reset must last four clocks.

    From the sequencer to the decision buffers it is one pipeline of fixed length, which takes a row
    of every segment each clock. A DBCF or single-port RAMs can stall it, and then all of it.
    """

    s_axis_ctrl: Any
    s_axis_llr: Any
    m_axis_bits: Any
    m_axis_status: Any
    m_axis_soft: Any  # only with `soft_output`

    def __init__(self, options: Options, *, copy: Copier = build_each) -> None:
        self._geometry, self._copy = Geometry(options), copy
        super().__init__(decoder_ports(options))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        geometry, options = self._geometry, self._geometry.options
        m.submodules.loader = loader = Loader(geometry)
        exchange = Exchange(geometry, self._copy)
        advance = exchange.advance
        sequencer = Sequencer(geometry)
        addresses = AddressUnit(
            geometry, exchange.returned_at, partial(self._copy, advance=advance)
        )
        parities = ParityMemory(geometry, exchange.delivers_at)
        array = SisoArray(
            geometry.siso,
            sisos=options.ps,
            buffers=geometry.channel_buffers,
            tail_biting=frozenset(code.tail_biting for code in options.codes),
            copy=self._copy,
            advance=advance,
        )
        pipeline = {
            "sequencer": sequencer,
            "addresses": addresses,
            "exchange": exchange,
            "parities": parities,
            "array": array,
            "steps": (steps := Module()),
        }
        for name, part in pipeline.items():
            m.submodules[name] = stalled(part, advance)
        m.submodules.check = check = StopCheck(geometry)
        m.submodules.unloader = unloader = Unloader(geometry)
        settled = sequencer.latency + addresses.latency + exchange.settles_at
        m.submodules.scheduler = scheduler = Scheduler(
            geometry,
            turnaround=exchange.turnaround,
            drain=settled - exchange.turnaround,
            advance=advance,
        )

        ports = inner_streams(m, self, options)
        connect(m, ports["s_axis_ctrl"], loader.ctrl)
        connect(m, ports["s_axis_llr"], loader.llr)
        connect(m, loader.job, scheduler.job)
        connect(m, loader.writes.systematic, exchange.load)
        connect(m, loader.writes.parity, parities.write)
        connect(m, loader.writes.tail, array.tail)
        connect(m, loader.prepare, addresses.prepare)

        connect(m, scheduler.order, sequencer.order)
        for place, wanted in zip(addresses.places, exchange.places, strict=True):
            connect(m, place, wanted)
        drive(m, exchange.targets, addresses.targets)
        connect(m, exchange.lanes, array.lanes)
        drive(m, array.parities, parities.parities)
        step = gather(m, array.step.shape(), "siso_step", addresses.placed)
        m.d.comb += [
            addresses.step.eq(sequencer.step),
            exchange.step.eq(addresses.placed),
            parities.step.eq(addresses.placed),
            array.step.eq(delay_line(steps, "due", step, exchange.delivers_at - array.step_lead)),
        ]

        connect(m, scheduler.check, check.order)
        connect(m, exchange.decisions, check.decisions)
        connect(m, check.verdict, scheduler.verdict, unloader.verdict)
        if geometry.viterbi:
            m.submodules.viterbi = viterbi = ViterbiEngine(geometry)
            connect(m, loader.viterbi, viterbi.feed)
            connect(m, viterbi.survivors, parities.survivors)
            for unit, lent in zip(viterbi.units, array.guests, strict=True):
                connect(m, unit, lent)
            if geometry.siso.lends_adders:
                connect(m, viterbi.adders, array.adders)
            _either_result(m, check.result, viterbi.result, unloader.result)
            m.d.comb += [
                viterbi.free.eq(scheduler.idle),
                viterbi.buffer.eq(scheduler.next_result),
                exchange.lent.eq(viterbi.active),
            ]
        else:
            connect(m, check.result, unloader.result)
        connect(m, scheduler.delivery, unloader.delivery)
        connect(m, unloader.bits, ports["m_axis_bits"])
        connect(m, unloader.status, ports["m_axis_status"])
        if options.soft_output:
            connect(m, check.soft_result, unloader.soft_result)
            connect(m, unloader.soft, flipped(self.m_axis_soft))
        m.d.comb += [
            loader.free_buffers.eq(scheduler.free_buffers),
            scheduler.checked.eq(check.checked),
            scheduler.delivered.eq(unloader.delivered),
        ]
        return m


def _either_result(m: Module, turbo: Any, viterbi: Any, result: Any) -> None:
    """The two never write at once."""

    def fields(write: Any) -> list[Any]:
        return [write.buffer, write.row, *write.bits]

    m.d.comb += result.valid.eq(turbo.valid | viterbi.valid)
    pairs = zip(fields(turbo), fields(viterbi), strict=True)
    drive(m, fields(result), [Mux(turbo.valid, *pair) for pair in pairs])
