"""The exchange for codes that are not contention-free."""

from typing import Any

from amaranth import Cat, Module, Mux, Value
from amaranth.lib import data

from turbogen.hdl.channel.memory import crossed
from turbogen.hdl.exchange.balanced import BalancedStore
from turbogen.hdl.exchange.exchange import Access, Exchange, Grid
from turbogen.hdl.exchange.store import ScatteringStore
from turbogen.hdl.lib.memory import split
from turbogen.hdl.lib.pipeline import delayed, drive, gather, register
from turbogen.hdl.lib.reorder import after_reset, delay_line, reorder
from turbogen.hdl.plan.core import CorePlan


class ScatteringExchange(Exchange):
    """An exchange that reads in natural order and writes through a `store`: the DBCF or the FIS.

    The same core's contention-free codes work in place. It stalls when the store does.
    """

    def __init__(self, core: CorePlan, store: ScatteringStore) -> None:
        self._store = store
        super().__init__(core, reading=store.read_latency, storing=store.settles_at)

    def _flags(self) -> dict[str, Value]:
        step, flags = self.step, super()._flags()
        flags["scattered"] = self._core.sizes.is_scattered(step.code)
        return flags | {"second": step.second, "valid": step.valid}

    def _keep(self, m: Module, access: Access, channel: Grid) -> tuple[Grid, Grid]:
        m.submodules.store = self._store
        m.d.comb += self.advance.eq(self._store.advance)
        prior = access.prior
        priors = self._scatter(m, access.read, channel)
        if self._core.sizes.in_place:
            in_place = self._write_back(m, access, prior.no_prior | prior.scattered)
            pairs = zip(in_place, priors, strict=True)  # each is zero for the other's codes
            priors = [[a.as_signed() | b for a, b in zip(*pair, strict=True)] for pair in pairs]
        else:
            self._return(m, access.write, self.lanes.decision)
        # The second decoder finds the systematic value in its a-priori value.
        added = delayed(m, prior.scattered & prior.second, self._prior_latency, "sent_along")
        return [[Mux(added, 0, value) for value in own] for own in channel], priors

    def _scatter(self, m: Module, read: Any, channel: Grid) -> list[list[Any]]:
        """Send the results to the store. Gives the a-priori values for `read`."""
        core, plan, step = self._core, self._core.siso, self.step
        store, buffer = self._store, self._count_decisions(m)
        read = delayed(m, read, self._read_span - store.read_latency, "early_read")
        blank = read.no_prior | ~read.scattered
        m.d.comb += store.reading.eq(gather(m, store.reading.shape(), "reading", read, blank=blank))

        own = store.writing.shape().members.keys() - {"valid", "slot"}
        shapes = {name: shape for name, shape in core.step.members.items() if name in own}
        shapes |= {"scattered": 1, "ends": 1, "odd": core.sizes.direction_bits}
        scattered = step.valid & core.sizes.is_scattered(step.code)
        flags = {"scattered": scattered, "ends": step.valid & step.last & step.record}
        sent = gather(m, data.StructLayout(shapes), "sent", step, odd=step.row, **flags)
        sent = delay_line(m, "returned", sent, self.returned_at - 1)
        # What a reset leaves in the line must not count as a block's.
        trusted = after_reset(m, "stale", self.returned_at - 1)
        scattered = register(m, sent.scattered & trusted, "scattering", reset=True)
        ends = register(m, sent.ends & trusted, "ending", reset=True)
        sent, valid = register(m, sent, "returning"), self.lanes.valid & scattered
        fields = {"valid": valid, "slot": self.lanes.slot, "decision_buffer": buffer}
        m.d.comb += store.writing.eq(gather(m, store.writing.shape(), "writing", sent, **fields))
        if isinstance(store, BalancedStore):
            # Only it knows when the decisions are stored, so this replaces the fixed delay.
            drive(m, [store.ends, store.flags], [ends, self.lanes.weak])
            for name in ("complete", "completed", "weak"):
                m.d.comb += getattr(self.decisions, name).eq(getattr(store, name))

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
