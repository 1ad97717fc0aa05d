"""Where a recursion's starting metrics come from."""

from typing import Any

from amaranth import Const, Module, Mux, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from turbogen.hdl.lib.memory import READ_LATENCY, Write, wide_ram
from turbogen.hdl.lib.pipeline import delayed, register
from turbogen.hdl.plan.siso import START_LEAD, start_layout


class Edge(wiring.Signature):
    """Metrics that cross between neighbouring SISOs: what this one offers, and what it may take.

    `known` says that `taken` comes from an end of the block, and so holds from the first use.
    """

    def __init__(self, bits: int) -> None:
        super().__init__({"offered": Out(bits), "taken": In(bits), "known": In(1)})


class Boundary(wiring.Component):
    """The initial metrics of a recursion: from a warm-up, the last iteration or a neighbour.

    It stores `depth` of the recursion's `result`s. `START_LEAD` clocks after its `control`, `load`
    rises and `start` has the initial metrics. All SISOs read the same entry at once, so the entry
    on `edge` is the one that the neighbouring SISO needs, a clock before `load`. With a `depth` of
    0 that is zero.

    With `relay`, `edge` has the current `result` instead, in the clock of `load`, so that the
    neighbour continues this recursion. With `only_across`, all initial metrics come from the
    neighbour. `kept` is the read data of a shared RAM, which then replaces its own.
    """

    control: data.View  # a `start_layout`
    result: Signal
    edge: Any  # an `Edge`, to and from the neighbours
    load: Signal
    start: Signal  # zero except with `load`

    def __init__(
        self,
        bits: int,
        depth: int,
        *,
        relay: bool,
        only_across: bool,
        single_port: bool,
        kept: Any = None,
    ) -> None:
        self._single_port, self._kept = single_port, kept
        self._depth, self._relay, self._only_across = depth, relay, only_across
        ports = {
            "control": In(start_layout(depth)),
            "result": In(bits),
            "edge": Out(Edge(bits)),
            "load": Out(1),
            "start": Out(bits),
        }
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        control = self.control
        stored = Const(0, len(self.start))
        if self._kept is not None:
            stored = self._kept
        elif self._depth:
            write = Write(control.write, control.write_at, self.result)
            stored = wide_ram(
                m, "stored", self._depth, write, control.read_at, single_port=self._single_port
            )

        # Each source is zero unless it is wanted. A flip-flop's reset does that for nothing, and
        # the OR of the sources then fits in one LUT with the recursion's own choice.
        across = delayed(m, control.load & control.across, READ_LATENCY + self._relay, "across")
        if self._relay:
            start = Mux(across, self.edge.taken, 0)
        else:
            unused = delayed(m, control.unused, READ_LATENCY, "unused") & ~self.edge.known
            start = register(m, Mux(~across | unused, 0, self.edge.taken), "taken")
        if self._depth and not self._only_across:
            idle = ~control.load | control.across | control.unused
            start |= register(m, Mux(delayed(m, idle, READ_LATENCY, "idle"), 0, stored), "own")
        m.d.comb += [
            self.edge.offered.eq(self.result if self._relay else stored),
            self.start.eq(start),
            self.load.eq(delayed(m, control.load, START_LEAD, "loading")),
        ]
        return m
