"""The SISO's base class: what the sliding-window and the XMAP datapaths share."""

from collections.abc import Mapping, Sequence
from typing import Any

from amaranth import Cat, Module, Signal, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from turbogen.hdl.lib.logic import smaller_than
from turbogen.hdl.lib.memory import split
from turbogen.hdl.lib.pipeline import delayed, delayed_all, drive, gather
from turbogen.hdl.plan.arithmetic import value_shapes
from turbogen.hdl.plan.siso import WindowPlan
from turbogen.hdl.siso.boundary import Boundary, Edge
from turbogen.hdl.siso.branch_metrics import BranchMetrics
from turbogen.hdl.siso.extrinsic import ExtrinsicScaler
from turbogen.hdl.siso.llr import LlrUnit
from turbogen.hdl.siso.recursion import Recursion


class Siso(wiring.Component):
    """A soft-in, soft-out (MAP) decoder for one segment, under a `WindowControl`.

    It takes a row in each direction every clock, and gives its results after `plan.latency`, in the
    order that `plan` says. It holds no state that needs a reset, and can be frozen by one enable.
    """

    control: data.View  # a `WindowPlan.control`
    systematic: list[Signal]
    parities: list[list[Signal]]
    extrinsic: list[Signal]
    parity_extrinsic: list[list[Signal]]
    decision: list[Signal]
    weak: list[Signal]  # for each direction and threshold: an a-posteriori magnitude is below it
    turned: list[Signal]  # only where the plan is `packed`: what the array's rings give back
    edges: Any  # an `Edge` for each recursion
    shared: Any  # only in a subclass that shares its recursions

    def __init__(self, plan: WindowPlan, shared: wiring.Signature | None = None) -> None:
        self._plan = plan
        systematic, *parities = value_shapes(plan.widths)
        row = {
            "systematic": data.ArrayLayout(systematic, plan.pt),
            "parities": data.ArrayLayout(data.ArrayLayout(parities[0], len(parities)), plan.pt),
        }
        self._row = data.StructLayout(row)
        edges = {name: Out(Edge(plan.edge_bits)) for name in plan.starts_at}
        extrinsic = signed(plan.widths.ext_bits)
        turned = In(self._row.size).array(len(plan.starts_at) - 1)
        ports = {
            "control": In(plan.control),
            "systematic": In(systematic).array(plan.lanes),
            "parities": In(parities[0]).array(plan.lanes, len(parities)),
            "extrinsic": Out(extrinsic).array(plan.lanes),
            "parity_extrinsic": Out(extrinsic).array(plan.lanes, plan.parities_given),
            "decision": Out(plan.decision_bits).array(plan.lanes),
            "weak": Out(len(plan.thresholds)).array(plan.directions),
            "edges": Out(wiring.Signature(edges)),
            **({"turned": turned} if plan.packed else {}),
            **({"shared": In(shared)} if shared else {}),
        }
        super().__init__(ports)

    def _lanes(self, direction: int) -> slice:
        return slice(direction * self._plan.pt, (direction + 1) * self._plan.pt)

    def _arriving(self, m: Module, name: str, direction: int = 0) -> Any:
        lanes = self._lanes(direction)
        systematic, parities = Cat(self.systematic[lanes]), Cat(self.parities[lanes])
        return gather(m, self._row, name, systematic=systematic, parities=parities)

    def _acs(self, m: Module, name: str) -> tuple[Any, Value | None]:
        """A hook: the recursion called `name`, and what forces its branch metrics to zero."""
        return Recursion(self._plan.form, self._plan.metric_bits, backward=name != "alpha"), None

    def _stored_by(self, m: Module, feeder: Any, depth: int, order: Any) -> Value | None:
        """A hook: the results that `feeder` has stored for `order`, if it has a RAM for them."""
        return None

    def _load(self, m: Module, name: str, recursion: Any, boundary: Boundary) -> None:
        """A hook: have `recursion` start when its `boundary` says."""
        m.d.comb += recursion.load.eq(boundary.load)

    def _recursion(self, m: Module, name: str, row: Any) -> Any:
        plan, steps = self._plan, self._plan.form.steps
        recursion, silent = self._acs(m, name)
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
            relay = name == "alpha" and plan.has_acquisition
            only_across = plan.pieces == 1 and (name == "alpha" or plan.windows == 1)
            feeder, depth = recursions[plan.feeder(name)], plan.depths[name]
            boundary = Boundary(
                plan.edge_bits,
                depth,
                relay=relay,
                only_across=only_across,
                single_port=plan.single_port,
                kept=self._stored_by(m, feeder, depth, control[name]),
            )
            m.submodules[f"{name}_boundary"] = boundary
            wiring.connect(m, boundary.edge, wiring.flipped(getattr(self.edges, name)))
            drive(m, recursion.start, split(boundary.start, len(recursion.start)))
            m.d.comb += [boundary.control.eq(control[name]), boundary.result.eq(Cat(feeder.result))]
            self._load(m, name, recursion, boundary)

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
            unit = LlrUnit(plan.widths, *sizes, backward=backward, lut_compare=plan.lut_compare)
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
