"""The lanes of the UMTS address generator, and what they share."""

from typing import Any

from amaranth import Cat, Const, DomainRenamer, Module, Value
from amaranth.lib import wiring

from turbogen.hdl.addresses.generator import TargetGenerator
from turbogen.hdl.addresses.umts.lane import UmtsLane, block_layout, lane_latency, lane_taps
from turbogen.hdl.addresses.umts.setup import UmtsSetup, setup_clocks
from turbogen.hdl.addresses.umts.tables import SETTING, SLOPE_BITS
from turbogen.hdl.lib.hierarchy import Copier, build_each
from turbogen.hdl.lib.logic import times
from turbogen.hdl.lib.memory import READ_LATENCY, Write, ram, split
from turbogen.hdl.lib.pipeline import Taps, delayed, gather, register
from turbogen.hdl.plan.memory import MemoryPlan
from turbogen.spec.codes.code import Code

_ESTIMATE_AT = READ_LATENCY + 4


class UmtsAddresses(TargetGenerator):
    """UMTS interleaver and de-interleaver addresses, 3GPP TS 25.212, 4.2.3.2.

    A `UmtsSetup` fills small tables while the block loads, and a `UmtsLane` for each lane reads
    them. One datapath serves both directions, as in Wang et al., section V.
    """

    setup_clocks = staticmethod(setup_clocks)

    def __init__(self, memory: MemoryPlan, code: Code, copy: Copier = build_each) -> None:
        super().__init__(memory, code, copy)
        self.latency = _ESTIMATE_AT + lane_latency(memory)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        memory, request = self._memory, self.request
        setup = UmtsSetup(memory, self._code)
        m.submodules.setup = DomainRenamer(memory.load_domain)(setup)
        wiring.connect(m, wiring.flipped(self.prepare), setup.prepare)
        written = setup.setting.payload
        address = Cat(written.inverse, self.prepare.buffer)
        write = Write(setup.setting.valid, address, written.setting, memory.load_domain)
        at = Cat(request.inverse, request.buffer)
        setting = SETTING(ram(m, "setting", 2 * memory.channel_buffers, write, at))

        pt = memory.options.pt
        first = delayed(m, times(request.row, pt) - request.padding, READ_LATENCY, "first")
        request = delayed(m, request, READ_LATENCY, "request")
        length = times(request.rows, pt)
        block = gather(m, block_layout(memory), "block", request, setting, length=length)
        products = self._spread(m, "product", SLOPE_BITS + 8, first, block.length, setting.slope)
        lows = self._spread(m, "low", 8, first, block.length, Const(1))

        fields: dict[str, Value] = {}
        for name, clocks in lane_taps(memory).items():
            taps = Taps(m, [block[name]], name)
            fields |= {f"{name}_{t}": taps[_ESTIMATE_AT - READ_LATENCY + t][0] for t in clocks}
        lanes = [self._copy("umts_lane", lambda: UmtsLane(memory)) for _ in products]
        shared = gather(m, lanes[0].shared.shape(), "shared", **fields)
        for n, lane in enumerate(lanes):
            m.submodules[f"lane_{n}"] = lane
            m.d.comb += [
                lane.estimate.eq(products[n][SLOPE_BITS:]),
                lane.low.eq(lows[n]),
                lane.shared.eq(shared),
                self.targets[n // pt][n % pt].eq(lane.target),
            ]
        wiring.connect(m, setup.tables, *(lane.tables for lane in lanes))
        return m

    def _spread(
        self, m: Module, name: str, bits: int, first: Value, length: Value, factor: Value
    ) -> list[Value]:
        """`factor` times each lane's step number, by two products for them all, in 4 clocks."""
        options = self._memory.options

        def held(value: Value, part: str) -> Value:
            # Padding makes `first` negative, so a narrow product must keep its sign.
            return register(m, (value | Const(0, bits))[:bits], f"{name}_{part}")

        def product(value: Value, part: str) -> Value:
            if len(factor) == 1:
                return held(held(value * factor, f"{part}_early"), part)
            # Each half fits one of an FPGA's multipliers, which leaves no time to add them.
            low, high = (value * half for half in split(factor, 2))
            low, high = register(m, low, f"{name}_{part}_0"), register(m, high, f"{name}_{part}_1")
            return held(low + high.shift_left(len(factor) // 2), part)

        start, stride = product(first, "first"), product(length, "stride")
        unit = held(held(factor, "factor"), "unit")
        lanes = [held(start + times(unit, n), f"of_{n}") for n in range(options.pt)]
        if options.ps == 1:
            return [held(lane, f"0_{n}") for n, lane in enumerate(lanes)]
        sisos = [held(times(stride, w), f"siso_{w}") for w in range(options.ps)]
        return [
            held(siso + lane, f"{w}_{n}")
            for w, siso in enumerate(sisos)
            for n, lane in enumerate(lanes)
        ]
