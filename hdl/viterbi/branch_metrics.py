"""The branch metrics of the eight butterflies that a Viterbi decoder takes in a clock."""

from collections import defaultdict
from collections.abc import Callable
from functools import cache
from itertools import chain, count, product
from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from turbogen.hdl.lib.logic import pick
from turbogen.hdl.lib.pipeline import delayed_all, drive, named, register
from turbogen.hdl.viterbi.signatures import LANES, TURNS, Adders
from turbogen.hdl.viterbi.values import SLOTS, step_layout
from turbogen.spec.codes.conv import GENERATORS, ViterbiWidths

# For each rate, a bit that a branch sends; None where the rate has no value in the slot.
_Sent = tuple[int | None, ...]


def gamma_latency(*, shared: bool) -> int:
    """Signs, terms and three levels of adders; shared adders need one more register."""
    return 5 + shared


class ButterflyMetrics(wiring.Component):
    """The Viterbi decoder's branch metric unit, with metrics `latency` clocks after each `turn`.

    The code is linear, so a branch's bits are the sum of a part that goes by the turn and a part
    that is fixed for the lanes. The first changes the values' signs; the second is wiring.
    """

    rate: Signal
    silent: Signal  # forces the metrics to zero
    load: Signal
    step: data.View  # a `step_layout`, which must stand with `load` and a clock after
    turn: Signal
    straight: list[Signal]
    crossed: list[Signal]
    adders: Any  # if `shared`, the SISO's `Adders`, which make the last additions

    def __init__(self, widths: ViterbiWidths, *, shared: bool) -> None:
        self._widths, self._shared = widths, shared
        self.latency = gamma_latency(shared=shared)
        ports = {
            "rate": In(range(len(GENERATORS))),
            "silent": In(1),
            "load": In(1),
            "step": In(step_layout(widths.llr_bits)),
            "turn": In(range(TURNS)),
            "straight": Out(widths.branch_bits).array(LANES // 2),
            "crossed": Out(widths.branch_bits).array(LANES // 2),
            **({"adders": Out(Adders(widths))} if shared else {}),
        }
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        late_load = register(m, self.load, "late_load")
        values = [self._turned(m, slot, late_load) for slot in range(len(SLOTS))]
        numbers = count()

        @cache
        def term(slot: int, sent: _Sent) -> Value:
            one, size = values[slot]
            agrees = pick(self.rate, [Const(0) if bit is None else one == bit for bit in sent])
            return register(m, Mux(agrees & ~self.silent, size, 0), f"term_{next(numbers)}")

        @cache
        def total(first: int, sent: tuple[_Sent, ...]) -> Value:
            """Over the slots from `first`: a pair, then a pair and one more, then two of those."""
            if len(sent) == 1:
                return register(m, term(first, sent[0]), f"waiting_{next(numbers)}")
            if len(sent) == 2:
                added = term(first, sent[0]) + term(first + 1, sent[1])
            else:
                cut = (len(sent) + 1) // 2
                added = total(first, sent[:cut]) + total(first + cut, sent[cut:])
            bits = (len(sent) * self._widths.llr_max).bit_length()
            return register(m, added[:bits], f"sum_{next(numbers)}")

        # Each lane's metric is the sum of two halves, of the first slots and of the others.
        half = len(SLOTS) // 2
        sent = [tuple(_sent(slot, lane) for slot in range(len(SLOTS))) for lane in range(LANES)]
        if self._shared:
            sums = self._shared_sums(m, [(each[:half], each[half:]) for each in sent], total)
        else:
            sums = [total(0, each) for each in sent]
        drive(m, [self.straight, self.crossed], [sums[::2], sums[1::2]])
        return m

    def _shared_sums(
        self, m: Module, halves: list[Any], total: Callable[..., Value]
    ) -> list[Value]:
        """The halves pair off two by two, every way, as the metrics of a butterfly do."""
        partners = {a: tuple(dict.fromkeys(b for own, b in halves if own == a)) for a, _ in halves}
        groups: dict[frozenset[Any], list[Any]] = defaultdict(list)
        for first, seconds in partners.items():
            groups[frozenset(seconds)].append(first)
        adders = self.adders
        sums: dict[Any, Value] = {}
        for number, firsts in enumerate(groups.values()):
            seconds = partners[firsts[0]]
            drive(m, adders.first[number], [total(0, each) for each in firsts])
            drive(m, adders.second[number], [total(len(SLOTS) // 2, each) for each in seconds])
            sums |= dict(zip(product(firsts, seconds), chain(*adders.sums[number]), strict=True))
        m.d.comb += adders.active.eq(~self.silent)
        return delayed_all(m, [Mux(self.silent, 0, sums[pair]) for pair in halves], 1, "own")

    def _turned(self, m: Module, slot: int, late_load: Value) -> tuple[Value, Value]:
        """A clock after `turn`: the bit that a slot's value favours in lane 0, and its size."""
        value = self.step[slot]
        one = Signal(name=f"one_{slot}", reset_less=True)
        size = Signal.like(value["size"], name=f"size_{slot}", reset_less=True)
        with m.If(self.load):
            m.d.sync += one.eq(value.one)
        with m.If(late_load):
            m.d.sync += size.eq(value["size"])
        encoder = named(m, Cat(self.turn, self.turn, self.turn[0]), f"encoder_{slot}")
        flips = [(encoder & (generator or 0)).xor() for generator in _generators(slot)]
        return register(m, one ^ pick(self.rate, flips), f"turned_{slot}"), size


def _generators(slot: int) -> list[int | None]:
    return [own[SLOTS[slot][n]] if n in SLOTS[slot] else None for n, own in GENERATORS.items()]


def _sent(slot: int, lane: int) -> _Sent:
    """In turn 0, on the way from a lane to the lower of its butterfly's new states."""
    return tuple(g and (g & lane).bit_count() & 1 for g in _generators(slot))
