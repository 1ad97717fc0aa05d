"""What all exchanges share: the systematic memory, and the butterfly to and from the lanes."""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

from amaranth import Cat, Module, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from turbogen.hdl.channel.memory import (
    arrival_delay,
    channel_latency,
    in_arrival_order,
    read_channel,
)
from turbogen.hdl.exchange.butterfly import Butterfly
from turbogen.hdl.lib.hierarchy import keep_hierarchy
from turbogen.hdl.lib.logic import limited
from turbogen.hdl.lib.memory import READ_LATENCY, Write, between_reads, buffer_address, segment_ram
from turbogen.hdl.lib.pipeline import delayed, delayed_all, drive, gather, named, register
from turbogen.hdl.lib.reorder import after_reset, delay_line, reorder
from turbogen.hdl.lib.stall import RUNNING
from turbogen.hdl.plan.arithmetic import sum_shape
from turbogen.hdl.plan.core import CorePlan
from turbogen.hdl.plan.signatures import ChannelWrite, DecisionWrite, Lanes, Place

Grid = list[list[Value]]  # by segment and bank


class Access(NamedTuple):
    """A step's lines and network controls, each at the time when it is used."""

    read: Any  # as the reads begin
    prior: Any  # as the RAM that works in place is read
    write: Any  # as the results return


class Exchange(wiring.Component, ABC):
    """The systematic and extrinsic memories, and the network between their banks and the lanes.

    In advancing clocks after a step, the lanes get their values at `delivers_at`, their results and
    `targets` are due at `returned_at`, and those are stored at `settles_at`. A block needs
    `turnaround` idle clocks between its half-iterations.

    A subclass keeps the extrinsic values. It gives its latencies, if they exceed the butterfly's.
    """

    load: Any  # a `ChannelWrite` of systematic values, from the loader
    step: data.View  # a `CorePlan.step`
    places: list[Any]  # a `Place` for each lane, which comes with `step`
    targets: list[list[data.View]]  # by SISO and lane, where its result belongs
    lanes: Any  # `Lanes`, between the exchange and the SISOs
    decisions: Any  # a `DecisionWrite`
    advance: Signal  # without it, all from the sequencer to the decision buffers stalls, this too
    free_run: Signal  # no stalls for single-port RAMs' writes, as the Viterbi decoder has the SISO

    def __init__(self, core: CorePlan, *, reading: int = 0, storing: int = 0) -> None:
        self._core, self._butterfly = core, Butterfly(core.memory)
        self._read_span = max(channel_latency(core.memory), reading)
        self._prior_latency = READ_LATENCY + core.memory.out_registers
        self._summed_at = 1 + arrival_delay(core.siso) + self._read_span
        self._summing = 1 + core.sizes.widths.limits_sum
        outward = self._butterfly.latency + core.memory.relays
        self.delivers_at = self._summed_at + self._summing + outward
        self.returned_at = self.delivers_at + core.siso.latency
        self.settles_at = self.returned_at + max(self._butterfly.latency, storing)
        self.turnaround = self.settles_at - self._summed_at + max(self._prior_latency, reading)
        sisos, lanes = core.options.ps, core.options.lanes
        ports = {
            "load": In(ChannelWrite(core.memory, core.options.llr_bits)),
            "step": In(core.step),
            "places": In(Place(core.sizes)).array(lanes),
            "targets": In(core.sizes.target).array(core.memory.scattering_sisos, lanes),
            "lanes": Out(Lanes(core.siso, sisos)),
            "decisions": Out(DecisionWrite(core)),
            "advance": Out(1, init=1),
            "free_run": In(1),
        }
        super().__init__(ports)

    def _flags(self) -> dict[str, Value]:
        """What a read must know of its step."""
        return {"no_prior": self.step.first_iteration & ~self.step.second}

    @abstractmethod
    def _keep(self, m: Module, access: Access, channel: Grid) -> tuple[Grid, Grid]:
        """Store the lanes' results. Gives the channel and a-priori values that are to be added."""

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        core, butterfly, step = self._core, self._butterfly, self.step
        options, plan = core.options, core.siso
        route = butterfly.route(m, self.places, step.log_segments)
        mirror = register(m, step.mirror, "mirror")

        flags = self._flags()
        shapes = {"slot": step.slot.shape(), "buffer": step.buffer.shape()}
        shapes |= dict.fromkeys(flags, 1)
        block = gather(m, data.StructLayout(shapes), "block", step, **flags)
        layout = data.StructLayout({**shapes, **route.shape().members})
        read = gather(m, layout, "read", register(m, block, "block_held"), route)
        read = in_arrival_order(m, "reads", plan, read, mirror)
        prior = delayed(m, read, self._read_span - self._prior_latency, "due_read")

        channel = []
        due = delayed(m, read, self._read_span - channel_latency(core.memory), "channel_read")
        for bank, line in enumerate(due.lines):
            odd, lane = divmod(bank, options.pt)
            at = (line, due.buffer)
            name = f"systematic_{bank}"
            channel.append(read_channel(m, name, core.memory, self.load, [lane], at, odd=odd))

        if plan.directions == 1:
            write = reorder(m, "writes", route, self.returned_at - 1, mirror, plan.reach)
        else:
            write = delay_line(m, "writes", route, self.returned_at - 1)
        channel, priors = self._keep(m, Access(read, prior, write), _transposed(channel))

        def total(siso: int, bank: int) -> Value:
            value = channel[siso][bank].as_signed() + priors[siso][bank].as_signed()
            return self._held_sum(m, value, f"sum_{siso}_{bank}")

        sums = [[total(siso, n) for n in range(options.lanes)] for siso in range(options.ps)]
        swaps = delayed(m, prior.swaps, self._prior_latency + self._summing - 1, "read_swaps")
        lanes = butterfly.permute(m, "out", sums, swaps, lead=1, inverse=False)
        # The butterfly's last register may lie across the device from the SISO's first adder.
        for siso, (own, values) in enumerate(zip(self.lanes.systematic, lanes, strict=True)):
            drive(m, own, delayed_all(m, values, core.memory.relays, f"near_{siso}"))
        return m

    def _held_sum(self, m: Module, value: Value, name: str) -> Value:
        widths = self._core.sizes.widths
        total = register(m, value[: sum_shape(widths).width], name)
        if not widths.limits_sum:
            return total
        # Flattened, the limit would become the flip-flops' reset, whose wires are slow.
        held = named(keep_hierarchy(m, name), limited(total, widths.systematic_max), f"{name}_held")
        return register(m, held, f"{name}_limited")

    def _return(self, m: Module, write: Any, results: list[list[Any]]) -> Grid:
        """The results, by bank and segment. The top bits of each are its decision."""
        butterfly, decisions = self._butterfly, self.decisions
        banks = _transposed(butterfly.permute(m, "back", results, write.swaps, inverse=True))
        bits = self._core.memory.decision_bits
        drive(m, decisions.bits, [[result[-bits:] for result in bank] for bank in banks])
        drive(m, decisions.lines, list(delayed(m, write.lines, butterfly.latency, "due_lines")))
        return banks

    def _write_back(self, m: Module, access: Access, blank: Value) -> Grid:
        """Store the results in place. Gives the a-priori values, or zeros if `blank`."""
        core, slots, read = self._core, self._core.memory.slots, access.prior
        pairs = zip(self.lanes.extrinsic, self.lanes.decision, strict=True)
        results = [[Cat(*result) for result in zip(*pair, strict=True)] for pair in pairs]
        slot = delayed(m, self.lanes.slot, self._butterfly.latency, "write_slot")
        valid = delayed(m, self.lanes.valid, self._butterfly.latency, "write_valid")
        banks = []
        for bank, returned in enumerate(self._return(m, access.write, results)):
            name, depths = f"extrinsic_{bank}", [depth * slots for depth in core.sizes.lines]
            at = buffer_address(self.decisions.lines[bank], slot, slots)
            extrinsic = [result[: -core.memory.decision_bits] for result in returned]
            port = Write(valid, at, extrinsic)
            if core.memory.single_port:
                port = between_reads(m, name, port)
            at = buffer_address(read.lines[bank], read.slot, slots)
            paged = core.memory.pages(max(depths))
            style = core.memory.ram_style(1) | {"out_registers": core.memory.out_registers - paged}
            banks.append(segment_ram(m, name, depths, port, at, blank=blank, paged=paged, **style))
        return _transposed(banks)

    def _count_decisions(self, m: Module) -> Value:
        """Say which decisions are kept, and when they are complete. Gives the decision buffer for
        the results that are returning."""
        step, decisions, network = self.step, self.decisions, self._butterfly.latency
        layout = {"record": 1, "ends": 1, "decision_buffer": step.decision_buffer.shape()}
        ends = step.valid & step.last & step.record
        half = gather(m, data.StructLayout(layout), "recording", step, ends=ends)
        half = delay_line(m, "recorded", half, self.returned_at)
        # What a reset leaves in the pipeline may still be written, but always ahead of a new
        # block's own values. Only the news that a half-iteration is complete must not outlive it.
        ends = half.ends & after_reset(m, "filling", self.returned_at)
        settling = self.settles_at - self.returned_at
        complete = delayed(m, ends, settling, "complete", reset=True)
        m.d.comb += [
            decisions.valid.eq(delayed(m, self.lanes.valid & half.record, network, "valid")),
            decisions.buffer.eq(delayed(m, half.decision_buffer, network, "due_buffer")),
            decisions.complete.eq(complete & self.advance),
            decisions.completed.eq(delay_line(m, "completed", half.decision_buffer, settling)),
            decisions.weak.eq(delay_line(m, "weak", self.lanes.weak, settling)),
        ]
        return half.decision_buffer


class InPlaceExchange(Exchange):
    """The exchange for contention-free codes, and for a core with one lane.

    A value is read through the butterfly and written back through its inverse. All segments use
    the same line of a bank at once, so a bank's extrinsic values share one RAM. It stalls only for
    single-port RAMs: every other clock, in which they are written.
    """

    def _keep(self, m: Module, access: Access, channel: Grid) -> tuple[Grid, Grid]:
        if self._core.memory.single_port:
            m.d[RUNNING] += self.advance.eq(~self.advance | self.free_run)
        self._count_decisions(m)
        return channel, self._write_back(m, access, access.prior.no_prior)


def _transposed(rows: list[list[Any]]) -> list[list[Any]]:
    return [list(column) for column in zip(*rows, strict=True)]
