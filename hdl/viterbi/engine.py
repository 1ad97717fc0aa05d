"""A Viterbi decoder without its ACS and its survivor memory."""

from typing import Any

from amaranth import Cat, Module, Mux, ResetInserter, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out, connect, flipped

from turbogen.hdl.control.check import ResultWrite
from turbogen.hdl.lib.logic import bits_of
from turbogen.hdl.lib.pipeline import delayed, drive, register
from turbogen.hdl.plan.geometry import Geometry
from turbogen.hdl.viterbi.branch_metrics import ButterflyMetrics, gamma_latency
from turbogen.hdl.viterbi.path_metrics import PathMetrics
from turbogen.hdl.viterbi.signatures import (
    ACS_LATENCY,
    LANES,
    TURNS,
    UNIT_BUTTERFLIES,
    Adders,
    Butterflies,
    SurvivorPort,
    ViterbiFeed,
)
from turbogen.hdl.viterbi.traceback import TRACING_TURNS, Traceback
from turbogen.hdl.viterbi.values import StepGatherer
from turbogen.spec.codes.conv import ViterbiWidths

_UNITS = LANES // 2 // UNIT_BUTTERFLIES


def _borrows_adders(geometry: Geometry) -> bool:
    return bool(geometry.options.codes) and geometry.siso.lends_adders


def decision_latency(geometry: Geometry) -> int:
    """From a turn to its decisions."""
    return gamma_latency(borrows=_borrows_adders(geometry)) + ACS_LATENCY


def step_clocks(geometry: Geometry) -> int:
    """If the survivor memory has one port, each pointer's read takes a clock of its own."""
    return TURNS + len(TRACING_TURNS) * geometry.single_port


class ViterbiEngine(wiring.Component):
    """Decodes a block as its values arrive, into the result buffer `buffer`.

    `free` says that all which it borrows is at its disposal, and `active` that it is in use.
    """

    free: Signal
    active: Signal
    buffer: Signal
    feed: Any
    units: list[Any]
    adders: Any  # only if the SISO has a third recursion
    survivors: Any
    result: Any

    def __init__(self, geometry: Geometry) -> None:
        self._geometry, options = geometry, geometry.options
        self._widths = ViterbiWidths(options.llr_bits)
        self._borrows = _borrows_adders(geometry)
        super().__init__(
            {
                "free": In(1),
                "active": Out(1),
                "buffer": In(range(geometry.result_buffers)),
                "feed": In(ViterbiFeed(options)),
                "units": Out(Butterflies(self._widths)).array(_UNITS),
                **({"adders": Out(Adders(self._widths))} if self._borrows else {}),
                "survivors": Out(SurvivorPort(options)),
                "result": Out(ResultWrite(geometry)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, turns = Module(), Module()
        options, feed = self._geometry.options, self.feed
        values, paths = StepGatherer(options), PathMetrics(self._widths)
        traceback = Traceback(options)
        resting = Signal(init=1)
        with m.If(feed.start | feed.done):
            m.d.sync += resting.eq(feed.done)
        parts = {"values": values, "turns": turns, "paths": paths, "traceback": traceback}
        for name, part in parts.items():
            m.submodules[name] = ResetInserter(resting)(part)
        m.submodules.gamma = gamma = ButterflyMetrics(self._widths, borrows=self._borrows)
        if self._borrows:
            connect(m, gamma.adders, flipped(self.adders))

        connect(m, flipped(feed.beats), values.beats)
        connect(m, traceback.survivors, flipped(self.survivors))
        valid, turn, trace = self._take_turns(turns, values.step)

        def after(clocks: int, name: str) -> tuple[Any, Any]:
            late = delayed(turns, valid, clocks, f"{name}_valid", reset=True)
            return late, delayed(m, turn, clocks, f"{name}_turn")

        decided_at = decision_latency(self._geometry)
        drive(m, [paths.valid, paths.turn], after(gamma.latency - paths.latency, "read"))
        drive(m, [traceback.valid, traceback.turn], after(decided_at, "decided"))
        # The old state whose oldest bit is 1 wins a tie, so that no information decides 1.
        odd = delayed(m, turn[0], gamma.latency - 1, "odd")
        favoured = register(m, Mux(resting, 0, Cat(odd, ~odd)), "favoured")
        self._butterflies(m, gamma, paths, traceback, favoured)
        m.d.comb += [
            self.active.eq(~resting),
            self.survivors.active.eq(self.active),
            feed.free.eq(self.free),
            feed.done.eq(traceback.done),
            values.rate.eq(feed.rate),
            gamma.rate.eq(feed.rate),
            gamma.silent.eq(resting),
            gamma.load.eq(values.step.valid & values.step.ready),
            gamma.step.eq(values.step.payload),
            gamma.turn.eq(turn),
            traceback.k.eq(feed.k),
            traceback.trace.eq(delayed(turns, trace, decided_at, "trace", reset=True)),
            self.result.valid.eq(traceback.decoded),
            self.result.buffer.eq(self.buffer),
            self.result.row.eq(traceback.place),
            self.result.bits[0].eq(traceback.bit),
        ]
        return m

    def _take_turns(self, m: Module, step: Any) -> tuple[Signal, Signal, Signal]:
        """Whether this clock has a turn, its number, and whether a pointer has the clock too."""
        busy, valid, turn, trace = Signal(), Signal(), Signal(range(TURNS)), Signal()
        m.d.comb += [
            valid.eq(busy & ~trace if self._geometry.single_port else busy),
            step.ready.eq(~busy | turn.all()),
        ]
        m.d.sync += [turn.eq(turn + valid), trace.eq(valid & turn.matches(*TRACING_TURNS))]
        with m.If(step.ready):
            m.d.sync += busy.eq(step.valid)
        return valid, turn, trace

    def _butterflies(
        self,
        m: Module,
        gamma: ButterflyMetrics,
        paths: PathMetrics,
        traceback: Traceback,
        favoured: Any,
    ) -> None:
        for unit in self.units:
            m.d.comb += [unit.active.eq(self.active), unit.write.eq(paths.write)]
            drive(m, unit.favoured, bits_of(favoured))
            drive(m, [unit.read_at, unit.write_at], [paths.read_at, paths.write_at])
        for butterfly in range(LANES // 2):
            unit, own = self.units[butterfly // UNIT_BUTTERFLIES], butterfly % UNIT_BUTTERFLIES
            drive(m, unit.old[own], paths.old[2 * butterfly :][:2])
            drive(m, paths.stored[butterfly :: LANES // 2], unit.stored[own])
            m.d.comb += [
                unit.straight[own].eq(gamma.straight[butterfly]),
                unit.crossed[own].eq(gamma.crossed[butterfly]),
                traceback.decisions[butterfly :: LANES // 2].eq(Cat(unit.decisions[own])),
            ]
