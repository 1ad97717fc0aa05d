"""The address generators against the codes' permutations."""

from itertools import groupby, zip_longest

import pytest

from turbogen.hdl.addresses.double_prime import DoublePrimeAddresses
from turbogen.hdl.addresses.qpp import QppAddresses
from turbogen.hdl.plan.core import CorePlan
from turbogen.spec.options.resolve import resolve


def check_addresses(simulate, core, dut, *, backward=False, every=1):
    options = core.options
    numbered = groupby(enumerate(core.sizes.runs), key=lambda each: each[1].size)
    steps, due = [], []
    for number, (size, runs) in list(enumerate((s, list(r)) for s, r in numbered))[::every]:
        order = size.code.permutation(size.k).reshape(size.cut.segments, -1, options.pt)
        turns = [
            [
                {"run": index, "run_start": n == 0, "row": row}
                for n, row in enumerate(range(run.start, run.start + run.rows)[:: 1 - 2 * backward])
            ]
            for index, run in runs[: options.bip]
        ]
        for step in filter(None, (step for turn in zip_longest(*turns) for step in turn)):
            steps.append({**step, "size": number, "rows": order.shape[1]})
            due.append((size.cut, order[:, step["row"]].T.tolist()))

    async def bench(pins):
        for clock in range(len(steps) + dut.latency):
            if clock >= dut.latency:
                cut, addresses = due[clock - dut.latency]
                found = [
                    [
                        segment % cut.segments * cut.segment
                        + pins.get(place.row) * options.pt
                        + pins.get(place.bank)
                        for segment in pins.get(place.segments[: cut.segments])
                    ]
                    for place in dut.places
                ]
                assert found == addresses, (cut, steps[clock - dut.latency])
            pins.set(dut.step, steps[clock] if clock < len(steps) else {})
            await pins.tick()

    assert steps
    simulate(dut, bench)


@pytest.mark.parametrize("backward", [False, True])
@pytest.mark.parametrize(
    ("given", "every"),
    [
        ({"ps": 16, "pt": 4}, 17),
        ({"ps": 64, "pt": 1}, 17),
        ({"ps": 4, "pt": 2, "bip": 3, "max_k": 1024}, 7),
        ({"ps": 1, "pt": 1, "max_k": 128}, 1),
        pytest.param({"ps": 32, "pt": 2, "bip": 2}, 1, marks=pytest.mark.exhaustive),
    ],
)
def test_qpp_steps_both_ways(simulate, given, every, backward):
    # With one window a piece, backwards is from the piece's last row to its first.
    core = CorePlan(resolve(code="lte", window=1024, min_piece=20, **given))
    dut = QppAddresses(core, core.options.codes[0], backward=backward)
    check_addresses(simulate, core, dut, backward=backward, every=every)


@pytest.mark.parametrize(
    "given",
    [
        {"ps": 16, "pt": 4},
        {"ps": 64, "pt": 2},
        {"ps": 32, "pt": 2, "ibp_subblock": 128},
        {"ps": 2, "pt": 4, "max_k": 2048},
        {"ps": 1, "pt": 1, "max_k": 512, "ibp_subblock": 128},
    ],
)
def test_double_prime(simulate, given):
    core = CorePlan(resolve(code="ibp", min_piece=20, **given))
    dut = DoublePrimeAddresses(core, core.options.codes[0])
    check_addresses(simulate, core, dut)
