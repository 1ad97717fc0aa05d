"""The systematic and extrinsic memories, and the ways between them and the lanes."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, wiring

from turbogen.hdl.channel.memory import (
    arrival_delay,
    channel_latency,
    crossed,
    in_arrival_order,
    read_channel,
)
from turbogen.hdl.exchange.balanced import BalancedStore
from turbogen.hdl.exchange.butterfly import Butterfly
from turbogen.hdl.exchange.signature import ExchangeSignature
from turbogen.hdl.exchange.store import ScatteringStore
from turbogen.hdl.exchange.two_stage import TwoStageStore
from turbogen.hdl.lib.copies import Copier, build_each
from turbogen.hdl.lib.hierarchy import apart
from turbogen.hdl.lib.logic import limited
from turbogen.hdl.lib.memory import (
    READ_LATENCY,
    Write,
    between_reads,
    buffer_address,
    segment_ram,
    split,
)
from turbogen.hdl.lib.pipeline import delayed, delayed_all, drive, gather, named, register
from turbogen.hdl.lib.reorder import after_reset, delay_line, reorder
from turbogen.hdl.lib.stall import RUNNING, once
from turbogen.hdl.plan.geometry import Geometry
from turbogen.hdl.siso.branch_metrics import sum_shape


def _store(geometry: Geometry, copy: Copier) -> ScatteringStore | None:
    options = geometry.options
    if options.exchange == "two-stage" and options.delay:
        return TwoStageStore(geometry, options.delay)
    return BalancedStore(geometry, options.dbcf, copy) if options.dbcf else None


class Exchange(wiring.Component):
    """A code that never collides works in place: a value is read through a butterfly, and written
    back through its inverse. All segments then use the same line of a bank at once, so a bank's
    extrinsic values share one RAM, and nothing stalls.

    Any other code's channel values are read in order by the same way. Its extrinsic values are in
    a `ScatteringStore`.

    A single-port RAM is read in one clock and written in the next, in which all else stands still.
    That stops while the SISO is `lent` to a Viterbi decoder.
    """

    load: Any
    step: Any
    places: list[Any]
    targets: list[list[Any]]
    lanes: Any
    decisions: Any

    def __init__(self, geometry: Geometry, copy: Copier = build_each) -> None:
        self._geometry, self._butterfly = geometry, Butterfly(geometry)
        self._balanced = _store(geometry, copy)
        self.advance = None if self._balanced is None else self._balanced.advance
        if geometry.single_port:
            self.advance = Signal(init=1, name="reading_phase")
        self.lent = Signal(int(geometry.viterbi), name="lent")
        self._read_span = channel_latency(geometry)
        if self._balanced:
            self._read_span = max(self._read_span, self._balanced.read_latency)
        self._summed_at = 1 + arrival_delay(geometry) + self._read_span
        self._summing = 1 + geometry.widths.limits_sum
        self.delivers_at = self._summed_at + self._summing + self._butterfly.latency
        self.returned_at = self.delivers_at + geometry.siso.latency
        self.settles_at = self.returned_at + self._butterfly.latency
        self._prior_latency = READ_LATENCY + geometry.travel
        read_at = self._summed_at - self._prior_latency
        if self._balanced:
            self.settles_at = max(self.settles_at, self.returned_at + self._balanced.settles_at)
            read_at = min(read_at, self._summed_at - self._balanced.read_latency)
        self.turnaround = self.settles_at - read_at
        super().__init__(ExchangeSignature(geometry))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        geometry, butterfly, step = self._geometry, self._butterfly, self.step
        options, plan = geometry.options, geometry.siso
        route = butterfly.route(m, self.places, step.log_segments)
        mirror = register(m, step.mirror, "mirror")

        flags = {
            "no_prior": step.first_iteration & ~step.second,
            "balanced": geometry.is_balanced(step.code),
            "second": step.second,
            "valid": step.valid,
        }
        shapes = {"slot": step.slot.shape(), "buffer": step.buffer.shape()}
        shapes |= dict.fromkeys(flags if self._balanced else ["no_prior"], 1)
        block = gather(m, data.StructLayout(shapes), "block", step, **_only(flags, shapes))
        layout = data.StructLayout({**shapes, **route.shape().members})
        read = gather(m, layout, "read", register(m, block, "block_held"), route)
        read = in_arrival_order(m, "reads", geometry, read, mirror)
        prior = delayed(m, read, self._read_span - self._prior_latency, "due_read")
        if geometry.single_port and self.advance is not None:
            m.d[RUNNING] += self.advance.eq(
                ~self.advance | self.lent if geometry.viterbi else ~self.advance
            )

        channel = []
        due = delayed(m, read, self._read_span - channel_latency(geometry), "channel_read")
        for bank, line in enumerate(due.lines):
            odd, lane = divmod(bank, options.pt)
            at = (line, due.buffer)
            name = f"systematic_{bank}"
            channel.append(read_channel(m, name, geometry, self.load, [lane], at, odd=odd))
        channel = _transposed(channel)

        if plan.directions == 1:
            write = reorder(m, "writes", route, self.returned_at - 1, mirror, plan.reach)
        else:
            write = delay_line(m, "writes", route, self.returned_at - 1)
        priors = [self._write_back(m, write, prior)] if geometry.in_place_sizes else []
        if not priors:
            self._return(m, write, self.lanes.decision)
        decision_buffer = self._count_decisions(m)
        if self._balanced:
            priors.append(self._scatter(m, self._balanced, read, channel, decision_buffer))
            has_systematic = prior.balanced & prior.second
            has_systematic = delayed(m, has_systematic, self._prior_latency, "sent_along")
            channel = [[Mux(has_systematic, 0, value) for value in own] for own in channel]

        def total(siso: int, bank: int) -> Value:
            stored = [each[siso][bank].as_signed() for each in priors]
            value = channel[siso][bank].as_signed() + (
                stored[0] | stored[-1] if stored[1:] else stored[0]
            )
            return self._held_sum(m, value, f"sum_{siso}_{bank}")

        sums = [[total(siso, n) for n in range(options.lanes)] for siso in range(options.ps)]
        swaps = delayed(m, prior.swaps, self._prior_latency + self._summing, "read_swaps")
        drive(m, self.lanes.systematic, butterfly.permute(m, "out", sums, swaps, inverse=False))
        return m

    def _held_sum(self, m: Module, value: Value, name: str) -> Value:
        widths = self._geometry.widths
        total = register(m, value[: sum_shape(widths).width], name)
        if not widths.limits_sum:
            return total
        # Apart, so that the limit does not become the flip-flops' reset, whose wires are slow.
        held = named(apart(m, name), limited(total, widths.systematic_max), f"{name}_held")
        return register(m, held, f"{name}_limited")

    def _return(self, m: Module, write: Any, results: list[list[Any]]) -> list[list[Value]]:
        """The results, by bank and segment. The top bits of each are its decision."""
        butterfly, decisions = self._butterfly, self.decisions
        banks = _transposed(butterfly.permute(m, "back", results, write.swaps, inverse=True))
        bits = self._geometry.decision_bits
        drive(m, decisions.bits, [[result[-bits:] for result in bank] for bank in banks])
        drive(m, decisions.lines, list(delayed(m, write.lines, butterfly.latency, "due_lines")))
        m.d.comb += decisions.valid.eq(delayed(m, self.lanes.valid, butterfly.latency, "valid"))
        return banks

    def _write_back(self, m: Module, write: Any, read: Any) -> list[list[Value]]:
        """Store the results in place. Gives the a-priori values for `read`."""
        geometry, slots = self._geometry, self._geometry.slots
        pairs = zip(self.lanes.extrinsic, self.lanes.decision, strict=True)
        results = [[Cat(*result) for result in zip(*pair, strict=True)] for pair in pairs]
        slot = delayed(m, self.lanes.slot, self._butterfly.latency, "write_slot")
        banks = []
        for bank, returned in enumerate(self._return(m, write, results)):
            name, depths = f"extrinsic_{bank}", [depth * slots for depth in geometry.lines]
            at = buffer_address(self.decisions.lines[bank], slot, slots)
            port = Write(
                self.decisions.valid, at, [result[: -geometry.decision_bits] for result in returned]
            )
            if geometry.single_port:
                port = between_reads(m, name, port)
            at = buffer_address(read.lines[bank], read.slot, slots)
            blank = read.no_prior | read.balanced if self._balanced else read.no_prior
            lone, paged = geometry.lone_ports(1), geometry.pages(max(depths))
            stored = segment_ram(m, name, depths, port, at, blank=blank, lone=lone, paged=paged)
            banks.append(delayed_all(m, stored, geometry.travel - paged, f"{name}_travelled"))
        return _transposed(banks)

    def _count_decisions(self, m: Module) -> Value:
        """The decision buffer for the results that are returning. A half-iteration that is not to
        be checked leaves its buffer to the next."""
        step, network = self.step, self._butterfly.latency
        # What a reset leaves in the pipeline may still be written, but always ahead of a new
        # block's own values. Only the news that a half-iteration is complete must not outlive it.
        ends = delay_line(m, "ends", step.valid & step.last & step.record, self.returned_at)
        ends &= after_reset(m, "filling", self.returned_at)
        filling = Signal.like(self.decisions.buffer, name="decision_buffer")
        m.d.sync += filling.eq(filling + ends)
        settling = self.settles_at - self.returned_at
        complete = delayed(m, ends, settling, "complete", reset=True)
        m.d.comb += [
            self.decisions.weak.eq(delay_line(m, "weak", self.lanes.weak, settling)),
            self.decisions.buffer.eq(delayed(m, filling, network, "due_buffer")),
            self.decisions.complete.eq(once(complete, self.advance)),
        ]
        return filling

    def _scatter(
        self,
        m: Module,
        store: ScatteringStore,
        read: Any,
        channel: list[list[Value]],
        buffer: Value,
    ) -> list[list[Any]]:
        """Send the results to the `store`. Gives the a-priori values for `read`."""
        geometry, plan, step = self._geometry, self._geometry.siso, self.step
        m.submodules.balanced = store
        read = delayed(m, read, self._read_span - store.read_latency, "early_read")
        blank = read.no_prior | ~read.balanced
        m.d.comb += store.reading.eq(gather(m, store.reading.shape(), "reading", read, blank=blank))

        own = store.writing.shape().members.keys() - {"valid", "slot"}
        shapes = {name: shape for name, shape in geometry.step.members.items() if name in own}
        layout = data.StructLayout({**shapes, "balanced": 1, "odd": geometry.direction_bits})
        balanced = step.valid & geometry.is_balanced(step.code)
        sent = gather(m, layout, "sent", step, balanced=balanced, odd=step.row)
        sent = delay_line(m, "returned", sent, self.returned_at)
        valid = self.lanes.valid & sent.balanced & after_reset(m, "stale", self.returned_at)
        fields = {"valid": valid, "slot": self.lanes.slot, "decision_buffer": buffer}
        m.d.comb += store.writing.eq(gather(m, store.writing.shape(), "writing", sent, **fields))

        wait = self.returned_at - self._summed_at
        if plan.warms_up or plan.directions > 1:
            kept = delay_line(m, "channel", Cat(channel), wait)
        else:
            mirror = delayed(m, step.mirror, self._summed_at, "channel_mirror")
            kept = reorder(m, "channel", Cat(channel), wait, mirror, plan.reach)
        lines = [split(line, plan.lanes) for line in split(kept, len(channel))]
        drive(m, store.channel, [crossed(sent.odd, line) for line in lines])
        drive(m, [store.extrinsic, store.decision], [self.lanes.extrinsic, self.lanes.decision])
        drive(m, [store.targets, self.decisions.scattered], [self.targets, store.decisions])
        return store.priors


def _transposed(rows: list[list[Any]]) -> list[list[Any]]:
    return [list(column) for column in zip(*rows, strict=True)]


def _only(fields: dict[str, Any], names: Any) -> dict[str, Any]:
    return {name: value for name, value in fields.items() if name in names}
