"""What the SISOs of either schedule are built from."""

from collections.abc import Mapping, Sequence
from typing import Any

from amaranth import Cat, Module, Signal, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from turbogen.hdl.lib.logic import smaller_than
from turbogen.hdl.lib.memory import split
from turbogen.hdl.lib.pipeline import delayed, delayed_all, drive, gather
from turbogen.hdl.siso.boundary import START_LEAD, Boundary, Edge
from turbogen.hdl.siso.branch_metrics import BranchMetrics, value_shapes
from turbogen.hdl.siso.extrinsic import ExtrinsicScaler
from turbogen.hdl.siso.llr import LlrUnit
from turbogen.hdl.siso.plan import WindowPlan
from turbogen.hdl.siso.recursion import Recursion
from turbogen.hdl.viterbi.lent import LentAcs, LentAdders, LentRecursion
from turbogen.hdl.viterbi.signatures import Adders, Butterflies


def guest_ports(plan: WindowPlan) -> dict[str, wiring.Member]:
    """What a SISO lends to a Viterbi decoder."""
    if not plan.guest:
        return {}
    guests = {"guests": In(Butterflies(plan.guest)).array(len(plan.lent))}
    return guests | ({"adders": In(Adders(plan.guest))} if plan.lends_adders else {})


class Siso(wiring.Component):
    """MAP decoding of one segment, a row in each direction every clock, under a `WindowControl`.

    `plan` says in which order the rows come and go, and how long they take. It holds no state
    that needs a reset, and can be frozen by one enable.
    """

    control: Any
    systematic: list[Signal]
    parities: list[list[Signal]]
    extrinsic: list[Signal]
    parity_extrinsic: list[list[Signal]]
    decision: list[Signal]
    weak: list[Signal]  # for each direction and threshold: an a-posteriori magnitude is below it
    turned: list[Signal]  # only where the plan is `packed`: what the array's rings give back
    edges: Any
    guests: list[Any]
    adders: Any

    def __init__(self, plan: WindowPlan) -> None:
        self._plan = plan
        systematic, *parities = value_shapes(plan.widths)
        self._row = data.StructLayout(
            {
                "systematic": data.ArrayLayout(systematic, plan.pt),
                "parities": data.ArrayLayout(data.ArrayLayout(parities[0], len(parities)), plan.pt),
            }
        )
        edges = {name: Out(Edge(plan.edge_bits)) for name in plan.starts_at}
        extrinsic = signed(plan.widths.ext_bits)
        turned = In(self._row.size).array(len(plan.starts_at) - 1)
        super().__init__(
            {
                "control": In(plan.control),
                "systematic": In(systematic).array(plan.lanes),
                "parities": In(parities[0]).array(plan.lanes, len(parities)),
                "extrinsic": Out(extrinsic).array(plan.lanes),
                "parity_extrinsic": Out(extrinsic).array(plan.lanes, plan.parities_given),
                "decision": Out(plan.decision_bits).array(plan.lanes),
                "weak": Out(len(plan.thresholds)).array(plan.directions),
                "edges": Out(wiring.Signature(edges)),
                **({"turned": turned} if plan.packed else {}),
                **guest_ports(plan),
            }
        )

    def _lanes(self, direction: int) -> slice:
        return slice(direction * self._plan.pt, (direction + 1) * self._plan.pt)

    def _arriving(self, m: Module, name: str, direction: int = 0) -> Any:
        lanes = self._lanes(direction)
        systematic, parities = Cat(self.systematic[lanes]), Cat(self.parities[lanes])
        return gather(m, self._row, name, systematic=systematic, parities=parities)

    def _recursion(self, m: Module, name: str, row: Any) -> Recursion | LentRecursion:
        plan, steps = self._plan, self._plan.form.steps
        recursion: Recursion | LentRecursion
        backward, silent = name != "alpha", None
        if not plan.guest:
            recursion = Recursion(plan.form, plan.metric_bits, backward=backward)
        else:
            kind, guest = (
                (LentAcs, self.guests[plan.lent.index(name)])
                if name in plan.lent
                else (LentAdders, self.adders)
            )
            recursion = kind(plan.form, plan.metric_bits, plan.guest, backward=backward)
            wiring.connect(m, wiring.flipped(guest), recursion.guest)
            silent = recursion.lent
        m.submodules[name] = recursion
        for section, operands in enumerate(recursion.operands):
            metrics = BranchMetrics(plan.widths, steps, plan.metric_bits, silent)
            m.submodules[f"{name}_gamma_{section}"] = metrics
            lanes = range(section * steps, (section + 1) * steps)
            drive(m, metrics.systematic, [row.systematic[lane] for lane in lanes])
            drive(m, metrics.parities, [row.parities[lane] for lane in lanes])
            drive(m, operands, metrics.gamma)
        return recursion

    def _start(self, m: Module, control: Any, recursions: Mapping[str, Any]) -> None:
        plan = self._plan
        for name, recursion in recursions.items():
            relay = name == "alpha" and plan.has_prelude
            only_across = plan.bip == 1 and (name == "alpha" or plan.windows == 1)
            feeder, depth = recursions[plan.feeder(name)], plan.depths[name]
            kept = None
            if isinstance(feeder, LentAcs) and 0 < depth <= feeder.depth:
                kept, order = feeder.stored, control[name]
                wanted = [order.write, order.write_at, order.read_at]
                drive(m, [feeder.write, feeder.write_at, feeder.read_at], wanted)
            boundary = Boundary(
                plan.edge_bits,
                depth,
                relay=relay,
                only_across=only_across,
                single_port=plan.single_port,
                kept=kept,
            )
            m.submodules[f"{name}_boundary"] = boundary
            wiring.connect(m, boundary.edge, wiring.flipped(getattr(self.edges, name)))
            drive(m, recursion.start, split(boundary.start, len(recursion.start)))
            m.d.comb += [boundary.control.eq(control[name]), boundary.result.eq(Cat(feeder.result))]
            if isinstance(recursion, LentRecursion):
                order = boundary.control
                with m.If(recursion.guest.active):  # load zeros, to which the guest adds its own
                    m.d.comb += [order.load.eq(1), order.across.eq(0), order.unused.eq(1)]
                soon = delayed(m, order.load, START_LEAD - 1, f"{name}_loads_next")
                m.d.comb += recursion.loads_next.eq(soon)
            else:
                m.d.comb += recursion.load.eq(boundary.load)

    def _outputs(
        self, m: Module, control: Any, metrics: Value, sums: list[Any], row: Any, *, backward: bool
    ) -> None:
        """The results of the last lanes from beta's `sums`, or of the first from alpha's."""
        plan, side = self._plan, "" if backward else "forward_"
        lanes = self._lanes(plan.directions - 1 if backward else 0)
        wait = plan.posterior_at - plan.backwards_at
        systematic = delayed(m, row.systematic, wait, f"{side}waiting")
        posteriors, parity_posteriors = [], []
        for section, others in enumerate(split(metrics, plan.form.sections)):
            sizes = (plan.form.steps, plan.metric_bits, plan.parities_given)
            unit = LlrUnit(plan.widths, *sizes, backward=backward, chains=plan.chains)
            m.submodules[f"{side}llr_{section}"] = unit
            drive(m, unit.metrics, split(others, len(unit.metrics)))
            drive(m, unit.sums, sums[section])
            posteriors += unit.posterior
            parity_posteriors += unit.parity_posterior
        if plan.thresholds:
            weak = self._weak(m, f"{side}weak", posteriors)
            m.d.comb += self.weak[lanes.start // plan.pt].eq(weak)
        for step, lane in enumerate(range(plan.lanes)[lanes]):
            scaler = self._scaler(m, f"scaler_{lane}", posteriors[step], systematic[step])
            m.d.comb += [
                scaler.share.eq(control.share),
                self.extrinsic[lane].eq(scaler.extrinsic),
                self.decision[lane].eq(scaler.decision),
            ]
            for n, parity_posterior in enumerate(parity_posteriors[step]):
                parity = delayed(m, row.parities[step][n], wait, f"waiting_parity_{lane}_{n}")
                scaler = self._scaler(m, f"parity_scaler_{lane}_{n}", parity_posterior, parity)
                m.d.comb += self.parity_extrinsic[lane][n].eq(scaler.extrinsic)

    def _weak(self, m: Module, name: str, posteriors: Sequence[Value]) -> Value:
        plan = self._plan
        # Synthesis merges this register with the scaler's first.
        held = delayed_all(m, posteriors, not plan.brief, f"{name}_posterior")
        flags = [Cat(smaller_than(p, bound) for p in held).any() for bound in plan.thresholds]
        wait = plan.latency - plan.weak_lead - plan.posterior_at - (not plan.brief)
        return delayed(m, Cat(flags), wait, name)

    def _scaler(self, m: Module, name: str, posterior: Any, taken: Any) -> ExtrinsicScaler:
        plan = self._plan
        scaler = ExtrinsicScaler(
            plan.widths, plan.metric_bits, brief=plan.brief, decision_bits=plan.decision_bits
        )
        m.submodules[name] = scaler
        m.d.comb += [scaler.posterior.eq(posterior), scaler.systematic.eq(taken)]
        return scaler
