"""The CCSDS address generator against the code's permutation."""

import numpy as np
from amaranth import Const

from turbogen.hdl.addresses.ccsds import CcsdsAddresses
from turbogen.hdl.lib.stall import stalled
from turbogen.hdl.plan.core import CorePlan
from turbogen.spec.options.resolve import resolve


def test_rows_of_every_size_and_direction_may_come_in_any_order(simulate):
    options, rng = resolve(code="ccsds", ps=2, pt=1), np.random.default_rng(0)
    (code,) = options.codes
    dut = CcsdsAddresses(CorePlan(options).memory, code)

    async def bench(pins):
        for k in code.sizes:
            pins.set([dut.prepare.start, dut.prepare.k], [1, k])
            await pins.tick()
            rows, order = k // 2, code.permutation(k)
            asked = [
                (row, n % 2) for n, row in enumerate([0, 0, -1, -1, *rng.permutation(rows)[:40]])
            ]
            found = []
            for row, inverse in asked + asked[: dut.latency]:
                pins.set(dut.request, {"row": row % rows, "rows": rows, "inverse": inverse})
                found.append([own.segment * rows + own.offset for (own,) in pins.get(dut.targets)])
                await pins.tick()
            tables = np.reshape([order, np.argsort(order)], (2, 2, rows))
            assert found[dut.latency :] == [tables[way, :, row].tolist() for row, way in asked]

    simulate(stalled(dut, Const(1)), bench)
