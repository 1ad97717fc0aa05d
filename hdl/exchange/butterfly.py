"""The exchange for interleavers that never send two lanes to one bank."""

from typing import Any

from amaranth import Cat, Module, Mux, Value
from amaranth.lib import data, wiring
from amaranth.utils import exact_log2

from hdl.channel import arrival_delay, channel_latency, in_arrival_order, read_channel
from hdl.exchange.signature import ExchangeSignature
from hdl.geometry import Geometry
from hdl.logic import fold
from hdl.memory import READ_LATENCY, Write, buffer_address, segment_ram
from hdl.pipeline import delayed, drive, gather, register
from hdl.reorder import after_reset, delay_line, reorder
from hdl.switch import butterfly_swaps


class ButterflyExchange(wiring.Component):
    """Works in place: a value is read through a butterfly, and written back through its inverse.

    All segments use the same row of a bank at once, so a bank's extrinsic values share one RAM. It
    never stalls.
    """

    load: Any
    step: Any
    places: list[Any]
    lanes: Any
    decisions: Any

    def __init__(self, geometry: Geometry) -> None:
        self._geometry = geometry
        options = geometry.options
        self._network = geometry.switching.latency(options.ps * options.pt)
        summed_at = 1 + arrival_delay(geometry) + channel_latency(geometry)
        self.delivers_at = summed_at + 1 + self._network
        self.settles_at = self.delivers_at + geometry.siso.latency + self._network
        self.turnaround = self.settles_at - (summed_at - READ_LATENCY)
        super().__init__(ExchangeSignature(geometry))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        geometry, step = self._geometry, self.step
        options = geometry.options
        route = self._route(m)
        mirror = register(m, step.mirror, "mirror")

        shapes = {"slot": step.slot.shape(), "buffer": step.buffer.shape(), "no_prior": 1}
        no_prior = step.first_iteration & ~step.second
        block = gather(m, data.StructLayout(shapes), "block", step, no_prior=no_prior)
        layout = data.StructLayout({**shapes, **route.shape().members})
        read = gather(m, layout, "read", register(m, block, "block_held"), route)
        read = in_arrival_order(m, "reads", geometry, read, mirror)
        returned_at = self.settles_at - self._network
        write = reorder(m, "writes", route, returned_at - 1, mirror, geometry.siso.reach)

        pairs = zip(self.lanes.extrinsic, self.lanes.decision, strict=True)
        results = [[Cat(*result) for result in zip(*pair, strict=True)] for pair in pairs]
        results = self._permute(m, "back", results, write.swaps, inverse=True)
        write = delayed(m, write, self._network, "due_write")
        valid = delayed(m, self.lanes.valid, self._network, "write_valid")
        slot = delayed(m, self.lanes.slot, self._network, "write_slot")
        prior = delayed(m, read, channel_latency(geometry) - READ_LATENCY, "due_read")

        sums = []
        for bank in range(options.pt):
            returned = [segment[bank] for segment in results]
            address = buffer_address(write.rows[bank], slot, geometry.slots)
            priors = segment_ram(
                m,
                f"extrinsic_{bank}",
                [depth * geometry.slots for depth in geometry.depths],
                Write(valid, address, [result[:-1] for result in returned]),
                buffer_address(prior.rows[bank], prior.slot, geometry.slots),
                blank=prior.no_prior,
            )
            at = (read.rows[bank], read.buffer)
            channel = read_channel(m, f"systematic_{bank}", geometry, self.load, [bank], at)
            sums.append(self._add(m, f"sum_{bank}", channel, priors))
            drive(m, self.decisions.bits[bank], [result[-1] for result in returned])

        swaps = delayed(m, prior.swaps, READ_LATENCY + 1, "read_swaps")
        by_segment = [list(banks) for banks in zip(*sums, strict=True)]
        drive(m, self.lanes.systematic, self._permute(m, "out", by_segment, swaps, inverse=False))

        drive(m, self.decisions.rows, list(write.rows))
        # What a reset leaves in the pipeline may still be written, but always ahead of a new
        # block's own values. Only the news that a half-iteration is complete must not outlive it.
        complete = delay_line(m, "complete", step.valid & step.last & step.record, self.settles_at)
        complete &= after_reset(m, "filling", self.settles_at)
        m.d.comb += [self.decisions.valid.eq(valid), self.decisions.complete.eq(complete)]
        return m

    def _add(self, m: Module, name: str, channel: list[Value], priors: list[Value]) -> list[Value]:
        bits = len(self.lanes.systematic[0][0])
        return [
            register(m, (value.as_signed() + prior.as_signed())[:bits], f"{name}_{segment}")
            for segment, (value, prior) in enumerate(zip(channel, priors, strict=True))
        ]

    def _route(self, m: Module) -> Any:
        """Each bank's row and the network's controls, a clock after `places`.

        The network's wires count the lanes fastest. Its first stages bring each lane the right bank
        of its own segment, and the others bring it the right segment.
        """
        options = self._geometry.options
        lane_bits = exact_log2(options.pt)
        sources = [
            Cat(place.bank, place.segments[siso])
            for siso in range(options.ps)
            for place in self.places
        ]
        swaps = butterfly_swaps(sources, self.step.log_segments + lane_bits)
        rows = [
            fold(
                lambda a, b: a | b, [Mux(place.bank == bank, place.row, 0) for place in self.places]
            )
            for bank in range(options.pt)
        ]
        layout = {"rows": data.ArrayLayout(self._geometry.row, options.pt), "swaps": len(swaps)}
        route = gather(m, data.StructLayout(layout), "next_route", rows=Cat(rows), swaps=swaps)
        return register(m, route, "route")

    def _permute(
        self, m: Module, name: str, values: list[list[Any]], swaps: Value, *, inverse: bool
    ) -> list[list[Any]]:
        wires = [value for segment in values for value in segment]
        wires = self._geometry.switching.butterfly(m, name, wires, swaps, inverse=inverse)
        lanes = len(values[0])
        return [wires[start : start + lanes] for start in range(0, len(wires), lanes)]
