"""Every form of the ACS, and the LLR unit, against the formulas in wide integers."""

import numpy as np
import pytest
from amaranth import Cat, Module, Signal
from hypothesis import given, settings
from hypothesis import strategies as st

from turbogen.hdl.lib.pipeline import delayed_all
from turbogen.hdl.plan.arithmetic import (
    AcsForm,
    branch_metric_latency,
    extrinsic_latency,
    llr_latency,
)
from turbogen.hdl.siso.branch_metrics import BranchMetrics
from turbogen.hdl.siso.extrinsic import ExtrinsicScaler
from turbogen.hdl.siso.llr import LlrUnit
from turbogen.hdl.siso.lut_compare import lut_choices
from turbogen.hdl.siso.recursion import Recursion
from turbogen.spec.widths import Widths

FORMS = [
    (8, 1, "direct", 1),
    (8, 1, "direct", 2),
    (8, 1, "direct", 3),
    (8, 1, "direct", 4),
    (8, 2, "direct", 1),
    (8, 2, "direct", 4),
    (8, 2, "two-stage", 1),
    (8, 2, "two-stage", 2),
    (8, 2, "two-stage", 3),
    (8, 2, "two-stage", 4),
    (8, 2, "relocated", 1),
    (8, 4, "direct", 1),
    (8, 4, "two-stage", 1),
    (8, 4, "relocated", 1),
    (16, 1, "direct", 1),
    (16, 2, "relocated", 1),
]
FORMS = [(*form, False) for form in FORMS]
FORMS += [(16, 1, "direct", 4, False), (8, 1, "direct", 2, True)]
seeded = settings(max_examples=3, derandomize=True, deadline=None, database=None)
seeds = st.integers(0, 2**32 - 1)


def draw_values(rng, widths, steps):
    """Mostly saturated, as those drive the metrics furthest apart."""
    most = np.array([widths.systematic_max] + [widths.llr_max] * len(widths.trellis.parities))
    return np.clip(rng.integers(-3 * most, 3 * most, (steps, len(most))), -most, most)


def gammas(trellis, values):
    flat = values.ravel()
    labels = np.array([branch.label for branch in trellis.branches(len(values))])
    return (labels[:, None] >> np.arange(len(flat)) & 1) @ flat


def advance(trellis, metrics, operands, backward):
    """Each branch's sum, and each state's rivals."""
    ends = np.array(trellis.branches((len(operands) // trellis.states).bit_length() - 1))
    origins, goals = ends[:, int(backward)], ends[:, int(not backward)]
    sums = metrics[origins] + operands
    return sums, np.array([sums[goals == state] for state in range(trellis.states)])


def reachable(rng, widths, backward):
    metrics = np.zeros(widths.trellis.states, int)
    for values in draw_values(rng, widths, 8):
        operands = gammas(widths.trellis, values[None])
        metrics = advance(widths.trellis, metrics, operands, backward)[1].max(axis=1)
    return metrics + rng.integers(1 << 12)


@pytest.mark.parametrize("backward", [False, True])
@pytest.mark.parametrize(("states", "lanes", "acs", "bip", "lut_compare"), FORMS, ids=str)
def test_recursion(simulate, trellises, states, lanes, acs, bip, lut_compare, backward):
    trellis, rng = trellises[states], np.random.default_rng([states, lanes, bip])
    widths = Widths(trellis, 5, 6)
    form = AcsForm(trellis=trellis, lanes=lanes, acs=acs, bip=bip, lut_compare=lut_compare)
    bits = widths.metric_bits(form.steps)
    dut, modulus = Recursion(form, bits, backward=backward), 1 << bits

    async def bench(pins):
        rows = []
        for clock in range(40):
            load = clock < bip or rng.random() < 0.15
            metrics = reachable(rng, widths, backward) if load else rows[-bip]["result"]
            pins.set([dut.load, dut.start], [load, metrics % modulus * load])
            row = {"entering": {}, "sums": {}, "rivals": {}}
            for section in range(form.sections)[:: -1 if backward else 1]:
                operands = gammas(trellis, draw_values(rng, widths, form.steps))
                pins.set(dut.operands[section], operands % modulus)
                row["entering"][section] = metrics
                row["sums"][section], rivals = advance(trellis, metrics, operands, backward)
                row["rivals"][section], metrics = rivals, rivals.max(axis=1)
            rows.append({**row, "result": metrics})
            await pins.tick()

            if len(rows) >= bip:
                assert pins.get(dut.result) == list(rows[-bip]["result"] % modulus)
                for section, rivals in rows[-bip]["rivals"].items():
                    chosen = rivals[range(states), pins.get(dut.decisions[section])]
                    assert list(chosen) == list(rivals.max(axis=1))
                for name in ("entering", "sums"):
                    for section, due in rows[-form.latency][name].items():
                        assert pins.get(getattr(dut, name)[section]) == list(due % modulus)

    simulate(dut, bench)


@pytest.mark.parametrize("early", [False, True])
@pytest.mark.parametrize("bits", range(3, 14))
def test_a_comparison_in_luts_finds_the_larger_at_every_gap(simulate, bits, early):
    m, a, b, second = Module(), Signal(bits), Signal(bits), Signal()
    held = delayed_all(m, [a, b], 1, "held")
    m.d.comb += second.eq(Cat(lut_choices(m, "choice", [held], [(a, b)] if early else None)))
    rng, half = np.random.default_rng(bits), 1 << bits - 1

    async def bench(pins):
        for gap in [*range(1 - half, 0), *range(1, half)] * max(1, 512 >> bits):
            first = int(rng.integers(2 * half))
            pins.set([a, b], [first, (first + gap) % (2 * half)])
            await pins.tick()
            assert pins.get(second) == (gap > 0)

    simulate(m, bench)


@pytest.mark.parametrize(("states", "steps"), [(8, 1), (8, 2), (8, 4), (16, 1), (16, 2)])
@seeded
@given(seed=seeds)
def test_branch_metrics(simulate, trellises, states, steps, seed):
    widths, rng = Widths(trellises[states], 6, 7), np.random.default_rng(seed)
    dut = BranchMetrics(widths, steps, 12)

    async def bench(pins):
        for _ in range(10):
            values = draw_values(rng, widths, steps)
            pins.set([dut.systematic, dut.parities], [values[:, 0], values[:, 1:]])
            await pins.tick(branch_metric_latency(widths.trellis, steps))
            assert pins.get(dut.gamma) == list(gammas(widths.trellis, values) % (1 << 12))

    simulate(dut, bench)


@pytest.mark.parametrize(
    ("states", "steps", "lut_compare"),
    [(8, 1, False), (8, 2, False), (8, 4, False), (16, 1, False), (8, 1, True), (16, 1, True)],
    ids=str,
)
@seeded
@given(seed=seeds)
def test_llr_unit(simulate, trellises, states, steps, lut_compare, seed):
    trellis, rng = trellises[states], np.random.default_rng(seed)
    widths = Widths(trellis, 5, 6)
    bits = widths.metric_bits(steps)
    dut = LlrUnit(widths, steps, bits, lut_compare=lut_compare)
    sources, _, labels = np.array(trellis.branches(steps)).T

    async def bench(pins):
        for _ in range(10):
            alpha, beta = reachable(rng, widths, False), reachable(rng, widths, True)
            sums, _ = advance(trellis, beta, gammas(trellis, draw_values(rng, widths, steps)), True)
            pins.set([dut.metrics, dut.sums], [alpha % (1 << bits), sums % (1 << bits)])
            await pins.tick(llr_latency(widths, steps, lut_compare=lut_compare))
            paths = alpha[sources] + sums
            ones = [labels >> step * trellis.outputs & 1 == 1 for step in range(steps)]
            assert pins.get(dut.posterior) == [paths[one].max() - paths[~one].max() for one in ones]

    simulate(dut, bench)


@pytest.mark.parametrize("brief", [False, True])
@pytest.mark.parametrize(("ramps", "eighths"), [(False, 6), (True, 5), (True, 6), (True, 7)])
def test_extrinsic_scaler(simulate, trellises, brief, ramps, eighths):
    widths = Widths(trellises[8], 6, 7, ramps=ramps)
    dut = ExtrinsicScaler(widths, 10, brief=brief)

    async def bench(pins):
        pins.set(dut.share, (eighths - 4) * ramps)
        for posterior in (-508, *range(-130, 131), 508):
            systematic = posterior % 7 - 3
            pins.set([dut.posterior, dut.systematic], [posterior, systematic])
            await pins.tick(extrinsic_latency(widths, brief=brief))
            added = posterior - systematic
            size = min(63, int(np.ceil(eighths / 8 * abs(added) - 0.5)))
            assert pins.get([dut.extrinsic, dut.decision]) == [
                np.sign(added) * size,
                posterior >= 0,
            ]

    simulate(dut, bench)
