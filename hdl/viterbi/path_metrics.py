"""The 256 path metrics of a Viterbi decoder, updated in place.

State s is read in turn s >> 4, from lane (s >> 4) ^ (s & 15). Lanes 2b and 2b + 1 then hold the old
states of a butterfly, whose new states belong in lanes b and b + 8, whatever the turn: nothing is
switched between the RAMs and the ACS. A new metric takes the place of an old one, so the addresses
rotate with each step.
"""

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from turbogen.hdl.lib.logic import pick
from turbogen.hdl.lib.pipeline import delayed, delayed_all, drive, register
from turbogen.hdl.viterbi.signatures import ACS_LATENCY, LANES, TURNS
from turbogen.spec.codes.conv import ViterbiWidths


class PathMetrics(wiring.Component):
    """The path metric unit: it addresses the RAMs of the lower and of the upper lanes.

    A trellis step takes `TURNS` clocks, which `turn` counts. `latency` clocks after a `valid` turn,
    `old` has each ACS lane's path metric; otherwise it is zero. The RAMs lie with the ACS units:
    `read_at`, `write_at` and `write` drive them, and `stored` is what they read. It needs a reset
    before each block.
    """

    latency = 3

    valid: Signal
    turn: Signal
    old: list[Signal]
    write: Signal
    write_at: list[Signal]
    read_at: list[Signal]
    stored: list[Signal]

    def __init__(self, widths: ViterbiWidths) -> None:
        self._widths = widths
        ports = {
            "valid": In(1),
            "turn": In(range(TURNS)),
            "old": Out(widths.metric_bits).array(LANES),
            "write": Out(1),
            "write_at": Out(range(TURNS)).array(2),
            "read_at": Out(range(TURNS)).array(2),
            "stored": In(widths.metric_bits).array(LANES),
        }
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        turn = self.turn
        begun = Signal()
        rotation = Signal(range(len(turn)))
        inversion = Signal.like(turn, name="inversion")  # of the upper lanes' addresses
        with m.If(self.valid & turn.all()):
            m.d.sync += [
                begun.eq(1),
                rotation.eq(rotation + 1),
                inversion.eq(Cat(~inversion[-1], inversion[:-1])),
            ]
        rotated = pick(rotation, [turn.rotate_left(n) for n in range(len(turn))])
        for upper, address in enumerate((rotated, rotated ^ inversion)):
            address = register(m, address, f"at_{upper}")
            late = delayed(m, address, self.latency - 1 + ACS_LATENCY, f"written_{upper}")
            m.d.comb += [self.read_at[upper].eq(address), self.write_at[upper].eq(late)]
        writing = delayed(m, self.valid, self.latency + ACS_LATENCY, "writing", reset=True)
        m.d.comb += self.write.eq(writing)

        blank = delayed(m, ~(self.valid & begun), self.latency - 1, "blank")
        old = delayed_all(m, [Mux(blank, 0, metric) for metric in self.stored], 1, "old")
        starts = delayed(m, self.valid & ~begun & ~turn.any(), self.latency, "starts")
        old[0] |= Mux(starts, self._widths.head_start, 0)
        drive(m, self.old, old)
        return m
