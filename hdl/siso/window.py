"""The sliding-window SISO's datapath."""

from typing import Any

from amaranth import Cat, Module, Signal, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from hdl.memory import split
from hdl.pipeline import delayed, drive, gather, register
from hdl.siso.boundary import Boundary, Edge
from hdl.siso.branch_metrics import BranchMetrics, value_shapes
from hdl.siso.llr import ExtrinsicScaler, LlrUnit
from hdl.siso.plan import WindowPlan
from hdl.siso.recursion import Recursion


class WindowSiso(wiring.Component):
    """MAP decoding of one segment, a row every clock, under a `WindowControl`.

    `plan` says in which order the rows come and go, and how long they take. It holds no state
    that needs a reset, and can be frozen by one enable.
    """

    control: Any
    systematic: list[Signal]
    parities: list[list[Signal]]
    extrinsic: list[Signal]
    parity_extrinsic: list[list[Signal]]
    decision: list[Signal]
    edges: Any

    def __init__(self, plan: WindowPlan) -> None:
        self._plan = plan
        systematic, *parities = value_shapes(plan.widths)
        self._row = data.StructLayout(
            {
                "systematic": data.ArrayLayout(systematic, plan.lanes),
                "parities": data.ArrayLayout(
                    data.ArrayLayout(parities[0], len(parities)), plan.lanes
                ),
            }
        )
        edges = {name: Out(Edge(plan.edge_bits)) for name in plan.starts_at}
        extrinsic = signed(plan.widths.ext_bits)
        super().__init__(
            {
                "control": In(plan.control),
                "systematic": In(systematic).array(plan.lanes),
                "parities": In(parities[0]).array(plan.lanes, len(parities)),
                "extrinsic": Out(extrinsic).array(plan.lanes),
                "parity_extrinsic": Out(extrinsic).array(plan.lanes, plan.parities_given),
                "decision": Out(1).array(plan.lanes),
                "edges": Out(wiring.Signature(edges)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        plan = self._plan
        control = register(m, self.control, "local_control")

        row = gather(
            m, self._row, "row", systematic=Cat(self.systematic), parities=Cat(self.parities)
        )
        recursions = {}
        if plan.warms_up:
            recursions["warmup"] = self._recursion(m, "warmup", row)
            row = plan.arrival.carry(m, "forwards", control.arrival, row)
        recursions["alpha"] = self._recursion(m, "alpha", row)
        row = plan.reversal.carry(m, "backwards", control["values"], row)
        recursions["beta"] = self._recursion(m, "beta", row)

        for name, recursion in recursions.items():
            relay = name == "alpha" and plan.has_prelude
            only_across = plan.bip == 1 and (name == "alpha" or plan.windows == 1)
            boundary = Boundary(
                plan.edge_bits, plan.depths[name], relay=relay, only_across=only_across
            )
            m.submodules[f"{name}_boundary"] = boundary
            wiring.connect(m, boundary.edge, wiring.flipped(getattr(self.edges, name)))
            drive(m, recursion.start, split(boundary.start, len(recursion.start)))
            m.d.comb += [
                boundary.control.eq(control[name]),
                boundary.result.eq(Cat(recursions[plan.feeder(name)].result)),
                recursion.load.eq(boundary.load),
            ]

        alphas = plan.reversal.carry(m, "alphas", control.alphas, Cat(recursions["alpha"].entering))
        self._outputs(m, split(alphas, plan.form.sections), recursions["beta"].sums, row)
        return m

    def _recursion(self, m: Module, name: str, row: Any) -> Recursion:
        plan, steps = self._plan, self._plan.form.steps
        recursion = Recursion(plan.form, plan.metric_bits, backward=name != "alpha")
        m.submodules[name] = recursion
        for section, operands in enumerate(recursion.operands):
            metrics = BranchMetrics(plan.widths, steps, plan.metric_bits)
            m.submodules[f"{name}_gamma_{section}"] = metrics
            lanes = range(section * steps, (section + 1) * steps)
            drive(m, metrics.systematic, [row.systematic[lane] for lane in lanes])
            drive(m, metrics.parities, [row.parities[lane] for lane in lanes])
            drive(m, operands, metrics.gamma)
        return recursion

    def _outputs(self, m: Module, alphas: list[Any], sums: list[Any], row: Any) -> None:
        plan = self._plan
        wait = plan.posterior_at - plan.backwards_at
        systematic = delayed(m, row.systematic, wait, "waiting")
        posteriors, parity_posteriors = [], []
        for section, alpha in enumerate(alphas):
            unit = LlrUnit(plan.widths, plan.form.steps, plan.metric_bits, plan.parities_given)
            m.submodules[f"llr_{section}"] = unit
            drive(m, unit.alpha, split(alpha, len(unit.alpha)))
            drive(m, unit.sums, sums[section])
            posteriors += unit.posterior
            parity_posteriors += unit.parity_posterior
        for lane, posterior in enumerate(posteriors):
            scaler = self._scaler(m, f"scaler_{lane}", posterior, systematic[lane])
            m.d.comb += [
                self.extrinsic[lane].eq(scaler.extrinsic),
                self.decision[lane].eq(scaler.decision),
            ]
            for n, parity_posterior in enumerate(parity_posteriors[lane]):
                parity = delayed(m, row.parities[lane][n], wait, f"waiting_parity_{lane}_{n}")
                scaler = self._scaler(m, f"parity_scaler_{lane}_{n}", parity_posterior, parity)
                m.d.comb += self.parity_extrinsic[lane][n].eq(scaler.extrinsic)

    def _scaler(self, m: Module, name: str, posterior: Any, taken: Any) -> ExtrinsicScaler:
        plan = self._plan
        scaler = ExtrinsicScaler(plan.widths, plan.metric_bits, brief=plan.brief)
        m.submodules[name] = scaler
        m.d.comb += [scaler.posterior.eq(posterior), scaler.systematic.eq(taken)]
        return scaler
