"""The address generator of the code `ibp`."""

from typing import Any

from amaranth import Cat, Const, Module, Value
from amaranth.lib import data
from amaranth.utils import exact_log2

from turbogen.hdl.addresses.generator import PlaceGenerator
from turbogen.hdl.lib.logic import pick, resized, times
from turbogen.hdl.lib.pipeline import delayed, register
from turbogen.hdl.plan.sizes import Size
from turbogen.spec.codes.ibp import INTER_BLOCK, OFFSETS, STRIDE, DoublePrime


class DoublePrimeAddresses(PlaceGenerator):
    """Double-prime inter-block interleaver addresses, Wong et al., section III and eq. (8).

    It keeps no state, so the rows may come in any order. The first SISO's address is computed.
    Another SISO's segment differs from that by an XOR where segments span whole sub-blocks, and by
    a multiple of the stride in the bits within one.
    """

    latency = 4

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        options, numbered = self._core.options, self._core.sizes.numbered
        law = self._code.interleaver
        assert isinstance(law, DoublePrime)
        subblock, sizes = law.subblock, [size for size in numbered if size.code == self._code]
        lane_bits, within_bits = exact_log2(options.pt), exact_log2(subblock)
        segment_bits = exact_log2(options.ps)
        number = (self.step["size"] - numbered.index(sizes[0]))[: len(sizes).bit_length()]
        number = register(m, number, "number")
        late_number = register(m, number, "late_number")
        blocks = pick(number, [Const(size.k // subblock - 1) for size in sizes])
        inner = [Const(max(subblock // size.cut.segment, 1) - 1) for size in sizes]
        inner_mask = register(m, pick(late_number, inner), "inner_mask")
        parts = data.StructLayout({"row": self._core.sizes.row, "segment": segment_bits})

        def divide(address: Value, size: Size) -> Value:
            offset_bits = exact_log2(size.cut.segment)
            row = resized(address[lane_bits:offset_bits], parts["row"].width)
            return Cat(row, resized(address[offset_bits:], segment_bits))

        row = self.step.opposite if self._backward else self.step.row
        for lane, place in enumerate(self.places):
            x = resized(Cat(Const(lane, lane_bits), row), within_bits + 5)
            within = (times(x, STRIDE + 1) - x + pick(x, OFFSETS))[:within_bits]
            within = register(m, within, f"within_{lane}")
            across = register(m, pick(x, [Const(c, 5) for c in INTER_BLOCK]), f"across_{lane}")
            block = register(m, x[within_bits:], f"block_{lane}") ^ (across & blocks)
            address = register(m, Cat(within, block), f"address_{lane}")

            divided = pick(late_number, [divide(address, size) for size in sizes])
            first = parts(register(m, divided, f"first_{lane}"))
            for w, segment in enumerate(place.segments):
                mask = resized(inner_mask, segment_bits)
                own = ((first.segment + STRIDE * w) & mask) | ((first.segment ^ w) & ~mask)
                m.d.comb += segment.eq(register(m, own[:segment_bits], f"segment_{lane}_{w}"))
            m.d.comb += [
                place.row.eq(register(m, first.row, f"row_{lane}")),
                place.bank.eq(delayed(m, address[:lane_bits], 2, f"bank_{lane}")),
            ]
        return m
