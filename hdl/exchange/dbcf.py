"""The double-buffer contention-free (DBCF) network of Wang et al., section IV-C."""

from functools import partial
from itertools import pairwise
from typing import Any

from amaranth import Cat, Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from turbogen.hdl.exchange.queues import Bank, LaneFifo, Switch
from turbogen.hdl.lib.hierarchy import Copier, build_each
from turbogen.hdl.lib.pipeline import drive, named, register
from turbogen.spec.dbcf import Dbcf, route

_FIFOS_A_FLAG = 16


class DbcfNetwork(wiring.Component):
    """The DBCF, which resolves write conflicts between lanes (Wang et al., Fig. 10).

    Each lane may `push` a `value` for a `bank`. It comes out once, as that bank's `written` with
    `valid`, in any order and after `Dbcf.latency` clocks or more. `crowded` asks for a stall:
    pushes must stop `STALL_LEAD` − 2 clocks after it rises, for as many clocks as it was high.
    """

    push: list[Signal]
    bank: list[Signal]
    value: list[Signal]
    valid: list[Signal]
    written: list[Signal]
    crowded: Signal

    def __init__(self, sizes: Dbcf, bits: int, copy: Copier = build_each) -> None:
        self._sizes, self._bits, self._copy = sizes, bits, copy
        ports = {
            "push": In(1).array(sizes.lanes),
            "bank": In(range(sizes.banks)).array(sizes.lanes),
            "value": In(bits).array(sizes.lanes),
            "valid": Out(1).array(sizes.banks),
            "written": Out(bits).array(sizes.banks),
            "crowded": Out(1),
        }
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        stages = self._sizes.stages
        parts = [self._stage(m, level) for level in range(len(stages))]
        lanes, (banks,), low = parts[0], parts[-1], stages[0].bits
        for n, fifos in enumerate(lanes):
            way = named(m, route(self.bank[n]), f"route_{n}")
            word = register(m, Cat(way[low:], self.value[n]), f"word_{n}")
            chosen = 1 << way[:low] & self.push[n].replicate(len(fifos))
            pushes = register(m, chosen, f"pushes_{n}", reset=True)
            for number, fifo in enumerate(fifos):
                m.d.comb += [fifo.push.eq(pushes[number]), fifo.word.eq(word)]
        drive(m, self.valid, [banks[route(n)].valid for n in range(len(banks))])
        drive(m, self.written, [banks[route(n)].value for n in range(len(banks))])

        for stage, (before, after) in zip(stages[1:], pairwise(parts), strict=True):
            for group, takers in zip(stage.groups, after, strict=True):
                for port, source in enumerate(group.sources):
                    for number, taker in enumerate(takers):
                        side, own = divmod(number, len(before[source]))
                        giver = before[source][own]
                        m.d.comb += [
                            taker.requests[port].eq(giver.wants[side]),
                            taker.words[port].eq(giver.head),
                            giver.refusals[side].eq(taker.refused[port]),
                        ]

        flags = Cat(fifo.crowded for fifos in lanes for fifo in fifos)
        groups = (flags[n : n + _FIFOS_A_FLAG].any() for n in range(0, len(flags), _FIFOS_A_FLAG))
        m.d.comb += self.crowded.eq(register(m, Cat(groups), "crowded_lanes", reset=True).any())
        return m

    def _stage(self, m: Module, level: int) -> list[list[Any]]:
        """A stage's parts, by group and class. A word loses its bank's bits as they are used."""
        sizes = self._sizes
        stage, later = sizes.stages[level], sizes.stages[level + 1 :]
        bits = self._bits + sizes.stages[-1].bits - stage.bits
        routed = later[0].bits - stage.bits if later else 0
        parts = []
        for number, (sources, places) in enumerate(stage.groups):
            make: Any = partial(Switch, len(sources), places, bits, routed)
            role, kind = f"switch_{level}", f"switch_{level}_from_{len(sources)}_of_{places}"
            if not sources:
                role, kind, make = "lane", "lane", partial(LaneFifo, sizes, bits, routed)
            elif not later:
                role, kind, make = "bank", "bank", partial(Bank, len(sources), bits)
            parts.append([self._copy(f"dbcf_{kind}", make) for _ in range(1 << stage.bits)])
            for own, part in enumerate(parts[-1]):
                m.submodules[f"{role}_{number << stage.bits | own}"] = part
        return parts
