"""The turbo decoder: its parts, joined."""

from functools import partial
from typing import Any

from amaranth import Module
from amaranth.lib.wiring import connect

from turbogen.hdl.addresses.unit import AddressUnit
from turbogen.hdl.channel.parities import ParityMemory
from turbogen.hdl.control.check import StopCheck
from turbogen.hdl.control.scheduler import Scheduler
from turbogen.hdl.control.sequencer import Sequencer
from turbogen.hdl.cores.front import Front
from turbogen.hdl.exchange.catalogue import make_exchange
from turbogen.hdl.lib.hierarchy import Copier, described
from turbogen.hdl.lib.pipeline import drive, gather
from turbogen.hdl.lib.reorder import delay_line
from turbogen.hdl.lib.stall import stalled
from turbogen.hdl.plan.core import CorePlan
from turbogen.hdl.plan.signatures import SharedRam
from turbogen.hdl.ports.lookup import SizeLookup
from turbogen.hdl.ports.writer import ChannelWriter
from turbogen.hdl.siso.array import Sharing, SisoArray


class TurboPath:
    """Adds the turbo decoder's parts to `m`, and joins them to each other and to the `front`.

    From the sequencer to the decision buffers it is one pipeline of fixed length, which takes a row
    of every segment each clock, and which only the exchange can stall. The caller joins what a
    second decoder would share: the loader's feed and free buffers, and the unloader's results.
    """

    def __init__(
        self,
        m: Module,
        core: CorePlan,
        front: Front,
        copy: Copier,
        *,
        sharing: Sharing | None = None,
        shared_ram: SharedRam | None = None,
    ) -> None:
        options, loader, unloader = core.options, front.loader, front.unloader
        front.loading.submodules.writer = self.writer = writer = ChannelWriter(core)
        self.exchange = exchange = make_exchange(core, copy)
        advance = exchange.advance if core.memory.stalls else None
        sequencer = Sequencer(core)
        addresses = AddressUnit(core, exchange.returned_at, partial(copy, advance=advance))
        self.parities = parities = ParityMemory(core, exchange.delivers_at, shared_ram)
        self.array = array = SisoArray(
            core.siso,
            sisos=options.ps,
            buffers=core.memory.channel_buffers,
            tail_biting=frozenset(code.tail_biting for code in options.codes),
            copy=copy,
            advance=advance,
            sharing=sharing,
        )
        pipeline = {
            "sequencer": sequencer,
            "addresses": addresses,
            "exchange": exchange,
            "parities": parities,
            "array": array,
            "steps": (steps := described("The delay line of the SISOs' control words.")),
        }
        for name, part in pipeline.items():
            m.submodules[name] = stalled(part, advance)
        m.submodules.check = self.check = check = StopCheck(core)
        settled = sequencer.latency + addresses.latency + exchange.settles_at
        m.submodules.scheduler = self.scheduler = scheduler = Scheduler(
            core,
            turnaround=exchange.turnaround,
            drain=settled - exchange.turnaround,
            advance=advance,
        )

        m.d.comb += [
            writer.block.eq(loader.query.block),
            writer.buffer.eq(loader.job.payload.buffer),
        ]
        connect(m, loader.job, scheduler.job)
        connect(m, writer.systematic, exchange.load)
        connect(m, writer.parity, parities.write)
        connect(m, writer.tail, array.tail)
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
        connect(m, scheduler.delivery, unloader.delivery)
        if options.soft_output:
            connect(m, check.soft_result, unloader.soft_result)
        m.d.comb += [
            scheduler.checked.eq(check.checked),
            scheduler.delivered.eq(unloader.delivered),
        ]


def join_turbo(m: Module, core: CorePlan, ports: Any, copy: Copier) -> None:
    """A decoder for turbo codes alone."""
    front = Front(m, core, ports, SizeLookup(core))
    turbo = TurboPath(m, core, front, copy)
    connect(m, front.loader.feed, turbo.writer.feed)
    connect(m, turbo.check.result, front.unloader.result)
    m.d.comb += front.loader.free_buffers.eq(turbo.scheduler.free_buffers)
