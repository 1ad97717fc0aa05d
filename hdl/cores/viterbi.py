"""The Viterbi decoder, alone or on a turbo decoder's ACS units and parity RAM."""

from functools import partial
from typing import Any

from amaranth import Module, Mux, Signal, Value
from amaranth.lib.wiring import connect

from turbogen.hdl.cores.front import Front
from turbogen.hdl.cores.turbo import TurboPath
from turbogen.hdl.lib.hierarchy import Copier, described
from turbogen.hdl.lib.memory import Write, ram
from turbogen.hdl.lib.pipeline import drive, gather, register
from turbogen.hdl.lib.streams import credit
from turbogen.hdl.plan.core import CorePlan
from turbogen.hdl.plan.memory import MemoryPlan
from turbogen.hdl.ports.conv_lookup import ConvLookup
from turbogen.hdl.siso.array import Sharing
from turbogen.hdl.viterbi.acs import ViterbiAcs
from turbogen.hdl.viterbi.engine import ViterbiEngine
from turbogen.hdl.viterbi.shared_siso import SharedSiso
from turbogen.hdl.viterbi.signatures import acs_ports, survivor_ram
from turbogen.spec.codes.conv import ViterbiWidths


def join_viterbi(m: Module, core: CorePlan, ports: Any) -> None:
    """A decoder for conv alone. One block is decoded as it arrives, while the one before leaves."""
    front, engine = _front_and_engine(m, core, ports)
    loader, unloader = front.loader, front.unloader
    for number, unit in enumerate((engine.acs.lower, engine.acs.upper)):
        m.submodules[f"acs_{number}"] = acs = ViterbiAcs(ViterbiWidths(core.options.llr_bits))
        connect(m, unit, acs.viterbi)
    m.submodules.survivors = _survivors(core.memory, engine.survivors)
    connect(m, loader.feed, engine.feed)
    connect(m, engine.result, unloader.result)

    # Every block takes the next result buffer, in error or not.
    job, buffer = loader.job, engine.buffer
    room = credit(m, "results", core.memory.result_buffers, job.ready, unloader.delivered)
    m.d.sync += [job.ready.eq(job.valid & room & ~job.ready), buffer.eq(buffer + job.ready)]
    m.d.comb += [
        loader.free_buffers.eq(Mux(loader.query.decoded, room, 0)),
        unloader.delivery.valid.eq(job.ready),
        unloader.delivery.payload.eq(gather(m, core.records.delivery, "finished", job.payload)),
    ]


def join_turbo_and_viterbi(m: Module, core: CorePlan, ports: Any, copy: Copier) -> None:
    """A decoder for both. A block of conv waits until the turbo decoder is idle, and is decoded as
    it arrives. It then passes the scheduler as a job that is `decoded`, to keep its turn."""
    front, engine = _front_and_engine(m, core, ports)
    sharing = Sharing(partial(SharedSiso, core.siso, core.options), acs_ports(core.options))
    turbo = TurboPath(m, core, front, copy, sharing=sharing, shared_ram=survivor_ram(core.options))
    loader, scheduler, is_conv = front.loader, turbo.scheduler, front.loader.query.decoded
    connect(m, engine.acs, turbo.array.shared)
    connect(m, engine.survivors, turbo.parities.shared)
    _route_feed(m, loader.feed, is_conv, turbo.writer.feed, engine.feed)
    _merge_results(m, turbo.check.result, engine.result, front.unloader.result)

    idle = Signal()
    unchecked = Signal(range(core.memory.decision_buffers + 1))
    m.d.sync += [
        unchecked.eq(unchecked + scheduler.check.valid - scheduler.checked),
        idle.eq(scheduler.result_free & (~scheduler.free_buffers == 0) & (unchecked == 0)),
    ]
    m.d.comb += [
        loader.free_buffers.eq(Mux(is_conv, idle, scheduler.free_buffers)),
        engine.buffer.eq(scheduler.next_result),
        turbo.exchange.free_run.eq(engine.active),
    ]


def _front_and_engine(m: Module, core: CorePlan, ports: Any) -> tuple[Front, ViterbiEngine]:
    lookup = ConvLookup(core)
    m.submodules.viterbi = engine = ViterbiEngine(core.memory)
    m.d.comb += [engine.rate.eq(lookup.rate), engine.k.eq(lookup.query.block.rows)]
    return Front(m, core, ports, lookup), engine


def _survivors(memory: MemoryPlan, port: Any) -> Module:
    m = described("The survivor memory of a Viterbi decoder.")
    given = {"write": port.write, "write_at": port.write_at, "written": port.written}
    write = Write(*(register(m, value, name) for name, value in given.items()))
    address, words = register(m, port.read_at, "read_at"), port.signature.words
    read = ram(m, "words", words, write, address, single_ports=memory.single_ports(1))
    m.d.comb += port.read.eq(read)
    return m


def _route_feed(m: Module, feed: Any, is_conv: Value, turbo: Any, viterbi: Any) -> None:
    for sink, chosen in ((turbo, ~is_conv), (viterbi, is_conv)):
        m.d.comb += [
            sink.start.eq(feed.start & chosen),
            sink.beats.valid.eq(feed.beats.valid),
            sink.beats.payload.eq(feed.beats.payload),
        ]
    m.d.comb += [
        feed.beats.ready.eq(Mux(is_conv, viterbi.beats.ready, turbo.beats.ready)),
        feed.done.eq(turbo.done | viterbi.done),
    ]


def _merge_results(m: Module, turbo: Any, viterbi: Any, result: Any) -> None:
    """Merge the turbo and Viterbi decoders' result writes, which never come at once."""

    def fields(write: Any) -> list[Any]:
        return [write.buffer, write.row, *write.bits]

    m.d.comb += result.valid.eq(turbo.valid | viterbi.valid)
    pairs = zip(fields(turbo), fields(viterbi), strict=True)
    drive(m, fields(result), [Mux(turbo.valid, *pair) for pair in pairs])
