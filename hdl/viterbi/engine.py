"""A Viterbi decoder without its ACS and its survivor memory."""

from typing import Any

from amaranth import Cat, Module, Mux, ResetInserter, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out, connect, flipped

from turbogen.hdl.lib.hierarchy import described
from turbogen.hdl.lib.logic import bits_of
from turbogen.hdl.lib.pipeline import delayed, drive, register
from turbogen.hdl.plan.memory import MemoryPlan
from turbogen.hdl.plan.signatures import BlockFeed, ResultWrite
from turbogen.hdl.viterbi.branch_metrics import ButterflyMetrics, gamma_latency
from turbogen.hdl.viterbi.path_metrics import PathMetrics
from turbogen.hdl.viterbi.signatures import (
    ACS_LATENCY,
    LANES,
    TURNS,
    UNIT_BUTTERFLIES,
    acs_ports,
    shares_adders,
    survivor_ram,
)
from turbogen.hdl.viterbi.traceback import TRACING_TURNS, Traceback
from turbogen.hdl.viterbi.values import StepGatherer
from turbogen.spec.codes.conv import GENERATORS, ViterbiWidths
from turbogen.spec.options.options import Options


def decision_latency(options: Options) -> int:
    """From a turn to its decisions."""
    return gamma_latency(shared=shares_adders(options)) + ACS_LATENCY


def step_clocks(memory: MemoryPlan) -> int:
    """If the survivor memory has one port, each pointer's read takes a clock of its own."""
    return TURNS + len(TRACING_TURNS) * memory.single_port


class ViterbiEngine(wiring.Component):
    """A 256-state Viterbi decoder without its ACS and survivor RAM; Fig. 6 of the 3GPP2 chip.

    It decodes a block as its values arrive, in `step_clocks` a step, into the result buffer
    `buffer`. `rate`, an index into `GENERATORS`, and `k` must hold until `feed.done`.
    """

    rate: Signal
    k: Signal
    active: Signal  # it is using the ACS and the survivor memory
    buffer: Signal
    feed: Any  # a `BlockFeed` of soft values
    acs: Any  # `acs_ports`
    survivors: Any  # a `SharedRam`: the survivor memory
    result: Any  # a `ResultWrite` of decoded bits

    def __init__(self, memory: MemoryPlan) -> None:
        self._memory, options = memory, memory.options
        self._widths = ViterbiWidths(options.llr_bits)
        ports = {
            "rate": In(range(len(GENERATORS))),
            "k": In(range(options.max_k + 1)),
            "active": Out(1),
            "buffer": In(range(memory.result_buffers)),
            "feed": In(BlockFeed(options)),
            "acs": Out(acs_ports(options)),
            "survivors": Out(survivor_ram(options)),
            "result": Out(ResultWrite(memory)),
        }
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m, turns = Module(), described("The Viterbi decoder's ACS schedule.")
        options, feed = self._memory.options, self.feed
        values, paths = StepGatherer(options), PathMetrics(self._widths)
        traceback = Traceback(options)
        resting = Signal(init=1)
        with m.If(feed.start | feed.done):
            m.d.sync += resting.eq(feed.done)
        parts = {"values": values, "turns": turns, "paths": paths, "traceback": traceback}
        for name, part in parts.items():
            m.submodules[name] = ResetInserter(resting)(part)
        m.submodules.gamma = gamma = ButterflyMetrics(self._widths, shared=shares_adders(options))
        if shares_adders(options):
            connect(m, gamma.adders, flipped(self.acs.adders))

        connect(m, flipped(feed.beats), values.beats)
        connect(m, traceback.survivors, flipped(self.survivors))
        valid, turn, trace = self._take_turns(turns, values.step)

        def after(clocks: int, name: str) -> tuple[Any, Any]:
            late = delayed(turns, valid, clocks, f"{name}_valid", reset=True)
            return late, delayed(m, turn, clocks, f"{name}_turn")

        decided_at = decision_latency(options)
        drive(m, [paths.valid, paths.turn], after(gamma.latency - paths.latency, "read"))
        drive(m, [traceback.valid, traceback.turn], after(decided_at, "decided"))
        # The old state whose oldest bit is 1 wins a tie, so that no information decides 1.
        odd = delayed(m, turn[0], gamma.latency - 1, "odd")
        favoured = register(m, Mux(resting, 0, Cat(odd, ~odd)), "favoured")
        self._butterflies(m, gamma, paths, traceback, favoured)
        m.d.comb += [
            self.active.eq(~resting),
            self.survivors.active.eq(self.active),
            feed.done.eq(traceback.done),
            values.rate.eq(self.rate),
            gamma.rate.eq(self.rate),
            gamma.silent.eq(resting),
            gamma.load.eq(values.step.valid & values.step.ready),
            gamma.step.eq(values.step.payload),
            gamma.turn.eq(turn),
            traceback.k.eq(self.k),
            traceback.trace.eq(delayed(turns, trace, decided_at, "trace", reset=True)),
            self.result.valid.eq(traceback.decoded),
            self.result.buffer.eq(self.buffer),
            self.result.row.eq(traceback.place),
            self.result.bits[0].eq(traceback.bit),
        ]
        return m

    def _take_turns(self, m: Module, step: Any) -> tuple[Signal, Signal, Signal]:
        """Whether this clock has a turn, its number, and whether a pointer has the clock too."""
        busy = Signal()
        valid = Signal()
        turn = Signal(range(TURNS))
        trace = Signal()
        m.d.comb += [
            valid.eq(busy & ~trace if self._memory.single_port else busy),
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
        units = self.acs.lower, self.acs.upper
        for unit in units:
            m.d.comb += [unit.active.eq(self.active), unit.write.eq(paths.write)]
            drive(m, unit.favoured, bits_of(favoured))
            drive(m, [unit.read_at, unit.write_at], [paths.read_at, paths.write_at])
        for butterfly in range(LANES // 2):
            unit, own = units[butterfly // UNIT_BUTTERFLIES], butterfly % UNIT_BUTTERFLIES
            drive(m, unit.old[own], paths.old[2 * butterfly :][:2])
            drive(m, paths.stored[butterfly :: LANES // 2], unit.stored[own])
            m.d.comb += [
                unit.straight[own].eq(gamma.straight[butterfly]),
                unit.crossed[own].eq(gamma.crossed[butterfly]),
                traceback.decisions[butterfly :: LANES // 2].eq(Cat(unit.decisions[own])),
            ]
