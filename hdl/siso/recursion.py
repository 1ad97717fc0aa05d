"""The add-compare-select loop of a forward or backward recursion, for any trellis."""

from collections.abc import Sequence
from typing import Any

from amaranth import Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from turbogen.hdl.lib.pipeline import Taps, delayed_all, drive, named, named_all
from turbogen.hdl.plan.arithmetic import AcsForm
from turbogen.hdl.siso.compare import add, compare, correction, difference, select, winner
from turbogen.hdl.siso.lut_compare import lut_choices


class RecursionSignature(wiring.Signature):
    """One row of a recursion a clock; `bip` independent recursions take turns.

    load, start: begin from these metrics, not from the last row's result. At other times `start`
        must be zero.
    operands: for each section, in trellis order, one a branch.
    entering, sums: `latency` clocks later, the metrics that went into each section, and those
        with each branch's operand added.
    decisions: `bip` clocks later, which of its branches each state chose, in rising order.
    result: `bip` clocks later, the metrics after the row.
    """

    def __init__(self, form: AcsForm, bits: int) -> None:
        states, branches = form.trellis.states, form.trellis.states << form.steps
        members = {
            "load": In(1),
            "start": In(bits).array(states),
            "operands": In(bits).array(form.sections, branches),
            "entering": Out(bits).array(form.sections, states),
            "sums": Out(bits).array(form.sections, branches),
            "decisions": Out(form.steps).array(form.sections, states),
            "result": Out(bits).array(states),
        }
        super().__init__(members)


class Recursion(wiring.Component):
    """The add-compare-select (ACS) unit of alpha or beta, with the ports of `RecursionSignature`.

    It is direct or two-stage (Wong et al., Fig. 9) or relocated (Fig. 11), which all give the same
    metrics, and has block-interleaved pipelining (Lee et al., Fig. 2). For max*, a metric's `spare`
    low bits lie below its unit, and `exact` turns the correction off. The direct and two-stage
    forms drive any `upcoming` with the next clock's `result`.
    """

    load: Signal
    start: list[Signal]
    operands: list[list[Signal]]
    entering: list[list[Signal]]
    sums: list[list[Signal]]
    decisions: list[list[Signal]]
    result: list[Signal]

    def __init__(
        self,
        form: AcsForm,
        bits: int,
        *,
        backward: bool,
        spare: int = 0,
        exact: Any = None,
        upcoming: Sequence[Signal] = (),
    ) -> None:
        self._form, self._bits, self._spare, self._exact = form, bits, spare, exact
        self._upcoming = upcoming
        self._order = list(range(form.sections))[:: -1 if backward else 1]
        ends = [(b.source, b.target) for b in form.trellis.branches(form.steps)]
        self._origins = [target if backward else source for source, target in ends]
        self._goals = [source if backward else target for source, target in ends]
        super().__init__(RecursionSignature(form, bits))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        if self._form.acs == "relocated":
            self._compare_select_add(m)
        else:
            self._add_compare_select(m)
        return m

    def _add_compare_select(self, m: Module) -> None:
        form = self._form
        held = self._loop_registers("metric", len(self.result))
        drive(m, self.result, held)
        starts = zip(self.start, held, strict=True)
        metrics = Taps(m, [Mux(self.load, 0, own) | start for start, own in starts], "start")
        since, cut = 0, int((0, "start") in form.cuts)

        for turn, section in enumerate(self._order):
            drive(m, self.entering[section], metrics[form.latency - since])
            now = since + cut
            operands = delayed_all(m, self.operands[section], now, f"operand_{section}")
            branches = zip(self._origins, operands, strict=True)
            sums = Taps(m, [add(metrics[cut][s], gamma) for s, gamma in branches], f"sum_{section}")
            drive(m, self.sums[section], sums[form.latency - now])

            compared = int((turn, "add") in form.cuts)
            selected = compared + ((turn, "compare") in form.cuts)
            choices = self._compare(m, section, sums[compared])
            controls = [
                delayed_all(m, group, selected - compared, f"chosen_{section}_{state}")
                for state, group in enumerate(choices)
            ]
            gaps = [group.pop() for group in controls] if form.corrections else []
            self._decide(m, section, controls, form.bip - now - selected)
            pairs = zip(controls, self._by_goal(sums[selected]), strict=True)
            survivors = [select(*pair) for pair in pairs]
            corrected = int((turn, "correct") in form.cuts)
            if form.corrections:
                terms = [self._correction(gap) for gap in gaps]
                terms = delayed_all(m, terms, corrected, "correction")
                survivors = delayed_all(m, survivors, corrected, "larger")
                survivors = [add(*pair) for pair in zip(survivors, terms, strict=True)]
            metrics = Taps(m, survivors, f"survivor_{section}")
            since, cut = now + selected + corrected, int((turn, "select") in form.cuts)

        m.d.sync += [own.eq(survivor) for own, survivor in zip(held, metrics[0], strict=True)]
        if self._upcoming:
            drive(m, self._upcoming, metrics[0])

    def _compare_select_add(self, m: Module) -> None:
        """The registers hold candidates. While they are compared, each has the operands added."""
        held: list[Any] = self._loop_registers("candidate", len(self._goals))
        rivals = self._by_goal(held)
        controls = self._compare(m, self._order[-1], held)
        drive(m, self.result, [select(*pair) for pair in zip(controls, rivals, strict=True)])
        self._decide(m, self._order[-1], controls, 0)
        # To load, stand in for the first candidate and choose that: nothing waits for `load`.
        controls = [[control & ~self.load for control in group] for group in controls]
        rivals = [
            [named(m, Mux(self.load, 0, first) | self.start[state], f"first_{state}"), *others]
            for state, (first, *others) in enumerate(rivals)
        ]

        for section in self._order:
            entering = [select(*pair) for pair in zip(controls, rivals, strict=True)]
            drive(m, self.entering[section], delayed_all(m, entering, 1, f"entering_{section}"))
            sums = [
                select(controls[origin], [add(rival, operand) for rival in rivals[origin]])
                for origin, operand in zip(self._origins, self.operands[section], strict=True)
            ]
            if section == self._order[-1]:
                m.d.sync += [own.eq(total) for own, total in zip(held, sums, strict=True)]
                drive(m, self.sums[section], held)
            else:
                sums = named_all(m, sums, "middle")
                drive(m, self.sums[section], delayed_all(m, sums, 1, f"sum_{section}"))
                rivals, controls = self._by_goal(sums), self._compare(m, section, sums)
                self._decide(m, section, controls, 1)

    def _correction(self, gap: Value) -> Value:
        if self._exact is None:
            return correction(gap, self._form.corrections)
        term = correction(gap[self._spare :], self._form.corrections)
        return Mux(self._exact, 0, term).shift_left(self._spare)

    def _loop_registers(self, name: str, count: int) -> list[Signal]:
        return [Signal(self._bits, name=f"{name}_{n}", reset_less=True) for n in range(count)]

    def _by_goal(self, sums: Sequence[Value]) -> list[list[Value]]:
        return [
            [total for total, goal in zip(sums, self._goals, strict=True) if goal == state]
            for state in range(len(self.result))
        ]

    def _compare(self, m: Module, section: int, sums: list[Value]) -> list[list[Value]]:
        if self._form.lut_compare:
            return [[each] for each in lut_choices(m, "choices", self._by_goal(sums))]
        groups = enumerate(self._by_goal(sums))
        weigh = difference if self._form.corrections else compare
        return [weigh(m, f"choice_{section}_{state}", group) for state, group in groups]

    def _decide(self, m: Module, section: int, controls: list[list[Value]], clocks: int) -> None:
        winners = [winner(group) for group in controls]
        drive(m, self.decisions[section], delayed_all(m, winners, clocks, f"decision_{section}"))
