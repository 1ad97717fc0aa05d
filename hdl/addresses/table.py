"""The address generator of the code `custom`."""

from typing import Any

import numpy as np
from amaranth import Cat, Module
from amaranth.lib import data

from turbogen.hdl.addresses.generator import TargetGenerator
from turbogen.hdl.lib.memory import READ_LATENCY, rom
from turbogen.hdl.lib.pipeline import drive, register
from turbogen.spec.codes.permutation import inverse


class TableAddresses(TargetGenerator):
    """Interleaver addresses from a ROM for each SISO, with the inverse's if there is a DBCF."""

    latency = 1 + READ_LATENCY

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        memory, request, (size,) = self._memory, self.request, self._memory.sizes.blocks
        cut, pt, both = size.cut, memory.options.pt, memory.sizes.scatters(self._code)
        order = cut.with_padding(self._code.permutation(size.k))
        orders = np.array([order, inverse(order)] if both else [order])
        orders = orders.reshape(len(orders), cut.segments, -1, pt)
        address = register(m, Cat(request.inverse if both else Cat(), request.row), "address")
        layout = data.StructLayout({"lanes": data.ArrayLayout(memory.sizes.target, pt)})
        for siso, own in enumerate(orders.transpose(1, 2, 0, 3).reshape(cut.segments, -1, pt)):
            rows = [
                {"lanes": [{"segment": n // cut.segment, "offset": n % cut.segment} for n in row]}
                for row in own.tolist()
            ]
            drive(m, self.targets[siso], list(rom(m, f"table_{siso}", layout, rows, address).lanes))
        return m
