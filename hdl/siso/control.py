"""The control that all SISOs share."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from turbogen.hdl.lib.logic import following
from turbogen.hdl.lib.pipeline import gather, register
from turbogen.hdl.lib.reorder import tapped_line
from turbogen.hdl.plan.siso import START_LEAD, WindowPlan

# A register here and one in each SISO lie between a step and its effect.
_REGISTERS = 2

# Clocks by which a step comes before its values.
STEP_LEAD = START_LEAD + _REGISTERS


class WindowControl(wiring.Component):
    """The window schedule's controller: from steps to all SISOs' RAM addresses and starts."""

    step: data.View  # a `WindowPlan.step`, `STEP_LEAD` clocks before its values
    context: Signal  # the caller's own, which comes with `step`
    control: data.View  # a `WindowPlan.control`, for every SISO
    contexts: data.View  # by recursion, the context `STEP_LEAD` clocks before it takes the step
    leaving: data.View  # the step whose results leave
    nearing: data.View  # the step and context whose results leave `weak_lead` clocks later

    def __init__(self, plan: WindowPlan, context: data.Layout) -> None:
        self._plan = plan
        ports = {
            "step": In(plan.step),
            "context": In(context),
            "control": Out(plan.control),
            "contexts": Out(data.StructLayout(dict.fromkeys(plan.starts_at, context))),
            "leaving": Out(plan.step),
            "nearing": Out(data.StructLayout({"step": plan.step, "context": context})),
        }
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        plan = self._plan
        rings = {name: (ring, time + 1 - ring.lead) for name, (ring, time) in plan.stores.items()}
        starts = {name: time - START_LEAD for name, time in plan.starts_at.items()}
        results = {name: time + plan.bip for name, time in plan.starts_at.items()}

        both = gather(m, self.nearing.shape(), "both", step=self.step, context=self.context)
        times = [*(time for _, time in rings.values()), *starts.values(), *results.values()]
        leaves_at = plan.latency + _REGISTERS
        times += [leaves_at - plan.weak_lead, leaves_at]
        times += [plan.posterior_at] * plan.widths.ramps
        taps = tapped_line(m, "step", both, (time + STEP_LEAD - _REGISTERS for time in times))

        def due(time: int) -> Any:
            return taps[time + STEP_LEAD - _REGISTERS]

        m.d.comb += [
            self.leaving.eq(due(leaves_at).step),
            self.nearing.eq(due(leaves_at - plan.weak_lead)),
        ]
        if plan.widths.ramps:
            share = register(m, due(plan.posterior_at).step.share, "share")
            m.d.comb += self.control.share.eq(share)
        for name, (ring, time) in rings.items():
            m.d.comb += self.control[name].eq(ring.addresses(m, name, due(time).step.mirror))
        for name, time in starts.items():
            order = self._start_alpha if name == "alpha" else self._start_beta
            fields = order(name, due(time).step, due(results[plan.feeder(name)]).step)
            start = gather(m, plan.control[name].shape, f"{name}_order", **fields)
            m.d.comb += [
                self.control[name].eq(register(m, start, f"{name}_start")),
                self.contexts[name].eq(due(time).context),
            ]
        return m

    def _start_alpha(self, name: str, now: Any, done: Any) -> dict[str, Any]:
        """Each piece goes on from the end of the piece before it."""
        plan = self._plan
        first_piece = now.piece == 0
        before = Mux(first_piece, plan.pieces - 1, now.piece - 1)[: len(now.piece)]
        begins = now.first_window
        if plan.has_acquisition:
            # Every piece but the first has just run over its own warm-up rows, and carries on.
            begins = now.acquisition | (now.first_window & first_piece)
        return {
            "load": now.head & begins,
            "read_at": Cat(now.slot, now.second, before),
            "unused": now.first_iteration,
            "across": first_piece & ~now.acquisition,
            "write": done.valid & done.foot & done.last_window,
            "write_at": Cat(done.slot, done.second, done.piece),
        }

    def _start_beta(self, name: str, now: Any, done: Any) -> dict[str, Any]:
        """Each window starts from the result of the next, which may be another piece's first."""
        plan = self._plan
        remembered = name == plan.remembered_beta

        def entry(step: Any, piece: Value, window: Value, first: Value, odd: Value) -> Value:
            if remembered:
                kept = Mux(first, odd, window + 1) if plan.spare_entry else Mux(first, 0, window)
                return Cat(step.slot, step.second, piece, kept)
            return Cat(step.slot, piece, Mux(first, 0, window)[: plan.handover_bits], first)

        piece = Mux(now.last_window, following(now.piece, plan.pieces), now.piece)[: len(now.piece)]
        return {
            "load": now.head,
            "read_at": entry(now, piece, now.window + 1, now.last_window, ~now.odd_iteration),
            "unused": now.first_iteration & remembered,
            "across": now.last_window & (now.piece == plan.pieces - 1),
            "write": done.valid & done.foot & ~done.acquisition,
            "write_at": entry(done, done.piece, done.window, done.first_window, done.odd_iteration),
        }
