"""The SISOs side by side, and the metrics that pass between them."""

from collections.abc import Callable
from functools import partial
from operator import or_
from typing import Any, NamedTuple

from amaranth import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In
from amaranth.utils import exact_log2

from turbogen.hdl.lib.hierarchy import Copier, build_each, described, keep_hierarchy
from turbogen.hdl.lib.logic import at_least, fold, pick
from turbogen.hdl.lib.memory import READ_LATENCY, Write, ram, split
from turbogen.hdl.lib.pipeline import delayed, delayed_all, drive, gather, register, relayed, struct
from turbogen.hdl.lib.stall import RUNNING
from turbogen.hdl.plan.memory import SISOS_A_RELAY, has_relays
from turbogen.hdl.plan.signatures import Lanes, TailWrite
from turbogen.hdl.plan.siso import WindowPlan, XmapPlan
from turbogen.hdl.siso.control import STEP_LEAD, WindowControl
from turbogen.hdl.siso.datapath import Siso
from turbogen.hdl.siso.window import WindowSiso, turned
from turbogen.hdl.siso.xmap import XmapSiso


class Sharing(NamedTuple):
    """A kind of SISO whose recursions have a second user, and that user's ports."""

    make_siso: Callable[[], Siso]
    ports: wiring.Signature


class SisoArray(wiring.Component):
    """The parallel SISO decoders (Wong et al., Fig. 1), which pass boundary metrics to each other.

    They run in lockstep, and `step` comes `step_lead` clocks before the values. A block uses the
    first 2**`log_segments` of them. Its ends are known or, if it is tail-biting, joined;
    `tail_biting` lists which of the two can occur. `advance` is what stalls it, if any.
    """

    step: data.View  # a `WindowPlan.step`, with the block's ends
    lanes: Any  # `Lanes`, between the exchange and the SISOs
    parities: list[list[list[Signal]]]
    tail: Any  # a `TailWrite`, from the loader
    shared: Any  # only with `sharing`

    def __init__(
        self,
        plan: WindowPlan,
        *,
        sisos: int,
        buffers: int,
        tail_biting: frozenset[bool],
        copy: Copier = build_each,
        advance: Value | None = None,
        sharing: Sharing | None = None,
    ) -> None:
        self._plan, self._buffers, self._tail_biting = plan, buffers, tail_biting
        self._copy, self._advance, self._sharing = copy, advance, sharing
        self._relayed = int(has_relays(plan.out_registers, sisos))
        self.step_lead = STEP_LEAD + self._relayed
        parities = len(plan.widths.trellis.parities)
        block = {
            "log_segments": range(exact_log2(sisos) + 1),
            "tail_biting": 1,
            "buffer": range(buffers),
            "second": 1,
        }
        self._block = data.StructLayout(block)
        ports = {
            "step": In(data.StructLayout({**plan.step.members, **block})),
            "lanes": In(Lanes(plan, sisos)),
            "parities": In(signed(plan.widths.llr_bits)).array(sisos, plan.lanes, parities),
            "tail": In(TailWrite(plan.widths, buffers)),
            **({"shared": In(sharing.ports)} if sharing else {}),
        }
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        plan = self._plan
        m.submodules.control = control = WindowControl(plan, self._block)
        leaving = delayed(m, control.leaving, self._relayed, "leaving")
        contexts = delayed(m, control.contexts, self._relayed, "contexts")
        m.d.comb += [
            control.step.eq(gather(m, plan.step, "window_step", self.step)),
            control.context.eq(gather(m, self._block, "block", self.step)),
            self.lanes.valid.eq(plan.gives_results(leaving)),
            self.lanes.slot.eq(leaving.slot),
        ]

        kind = XmapSiso if isinstance(plan, XmapPlan) else WindowSiso
        make = self._sharing.make_siso if self._sharing else partial(kind, plan)
        sisos = [self._copy("siso", make, self._advance) for _ in self.parities]
        orders = self._broadcast(m, control.control)
        for index, siso in enumerate(sisos):
            m.submodules[f"siso_{index}"] = siso
            m.d.comb += siso.control.eq(orders[index])
            drive(m, siso.systematic, self.lanes.systematic[index])
            drive(m, siso.parities, self.parities[index])
            drive(m, self.lanes.extrinsic[index], siso.extrinsic)
            drive(m, self.lanes.decision[index], siso.decision)

        if plan.thresholds:
            self._gather_weak(m, sisos, delayed(m, control.nearing, self._relayed, "nearing"))

        for first in range(0, len(sisos) * plan.packed, SISOS_A_RELAY):
            self._share_rings(m, first, sisos, orders[first])

        if self._sharing:
            wiring.connect(m, wiring.flipped(self.shared), sisos[0].shared)

        for name in plan.starts_at:
            edges = [getattr(siso.edges, name) for siso in sisos]
            if name == "alpha":
                self._join_alphas(m, edges, contexts[name])
            else:
                self._join_betas(m, name, edges, contexts[name])
        return m

    def _gather_weak(self, m: Module, sisos: list[Any], nearing: Any) -> None:
        """OR the flags of the SISOs in use, over each half-iteration."""
        plan, step, spare = self._plan, nearing.step, self._plan.weak_lead - 1
        flags = [
            Mux(at_least(nearing.context.log_segments, n.bit_length()), fold(or_, siso.weak), 0)
            for n, siso in enumerate(sisos)
        ]
        groups = [fold(or_, flags[n : n + 4]) for n in range(0, len(flags), 4)]
        weak = fold(or_, delayed_all(m, groups, min(spare, 1), "weak_group"))
        weak = delayed(m, weak, max(spare - 1, 0), "weak_all")
        begins = step.valid & step.first_window & step.head & (step.piece == 0)
        begins = delayed(m, begins, spare, "weak_begins")
        counts = delayed(m, plan.gives_results(step), spare, "weak_counts")
        so_far = Signal.like(self.lanes.weak, name="weak_so_far", reset_less=True)
        before = delayed(m, so_far, plan.phases - 1, "weak_before")
        m.d.sync += so_far.eq(Mux(begins, 0, before) | Mux(counts, weak, 0))
        m.d.comb += self.lanes.weak.eq(so_far)

    def _share_rings(self, m: Module, first: int, sisos: list[Any], orders: Any) -> None:
        """One wide ring for the SISOs of a relay. With more, its address would cross the device."""
        near = slice(first, first + SISOS_A_RELAY)
        m.submodules[f"rings_{first}"] = own = described("The window buffers of some SISOs.")
        rows = Cat(zip(self.lanes.systematic[near], self.parities[near], strict=True))
        rings = turned(own, self._plan, register(own, orders, "ring_control"), rows)
        for number, ring in enumerate(rings):
            drive(m, [siso.turned[number] for siso in sisos[near]], split(ring, len(sisos[near])))

    def _broadcast(self, m: Module, control: Any) -> list[Any]:
        """Each SISO's orders."""
        if not self._relayed:
            return [control] * len(self.parities)
        return relayed(m, control, len(self.parities), SISOS_A_RELAY, "relay")

    def _join_alphas(self, m: Module, edges: list[Any], block: Any) -> None:
        plan = self._plan
        block = delayed(m, block, STEP_LEAD - (not plan.has_acquisition), "alpha_block")
        lasts = [edges[(1 << n) - 1].offered for n in range(exact_log2(len(edges)) + 1)]
        known = Cat(Const(metric, plan.metric_bits) for metric in plan.widths.known_start)
        first = self._at_block_end(block, lambda: pick(block.log_segments, lasts), lambda: known)
        drive(m, [edge.taken for edge in edges], [first] + [edge.offered for edge in edges[:-1]])
        m.d.comb += edges[0].known.eq(self._has_ends(block))

    def _join_betas(self, m: Module, name: str, edges: list[Any], block: Any) -> None:
        way = 2 * self._relayed
        asking = delayed(m, block, STEP_LEAD - 1 - READ_LATENCY - way, f"{name}_asking")
        early = delayed(m, asking, way, f"{name}_early")
        block = delayed(m, early, READ_LATENCY, f"{name}_block")
        tail = self._tail(m, name, asking) if False in self._tail_biting else None

        def end(count: int) -> Any:
            """For the last of so many SISOs. Those lie all over the device, so each has relays."""
            own = f"{name}_tail_{count}"
            return self._at_block_end(
                block,
                lambda: edges[0].offered,
                lambda: delayed(keep_hierarchy(m, own), tail, way, own) if way else tail,
            )

        for count, edge in enumerate(edges[:-1], start=1):
            taken = edges[count].offered
            if count.bit_count() == 1:
                last = early.log_segments == exact_log2(count)
                last = delayed(m, last, READ_LATENCY, f"{name}_ends_{count}")
                taken = Mux(last, end(count), taken)
                m.d.comb += edge.known.eq(last & self._has_ends(block))
            m.d.comb += edge.taken.eq(taken)
        m.d.comb += [edges[-1].taken.eq(end(len(edges))), edges[-1].known.eq(self._has_ends(block))]

    def _has_ends(self, block: Any) -> Any:
        return self._at_block_end(block, lambda: 0, lambda: 1)

    def _at_block_end(self, block: Any, joined: Callable[[], Any], known: Callable[[], Any]) -> Any:
        if len(self._tail_biting) == 2:
            return Mux(block.tail_biting, joined(), known())
        return joined() if True in self._tail_biting else known()

    def _tail(self, m: Module, name: str, block: Any) -> Value:
        tail, states = self.tail, len(self.tail.metrics)
        domain = "sync" if self._advance is None else RUNNING
        write = Write(tail.valid, Cat(tail.second, tail.buffer), Cat(tail.metrics), domain)
        word = ram(m, f"{name}_tail", 2 * self._buffers, write, Cat(block.second, block.buffer))
        widened = struct(data.ArrayLayout(self._plan.metric_bits, states), f"{name}_tail_beta")
        drive(m, list(widened), list(data.ArrayLayout(tail.metrics[0].shape(), states)(word)))
        return Value.cast(widened)
