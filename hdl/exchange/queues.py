"""The DBCF's parts: a lane's FIFO, a buffered switch, and a bank's last multiplexer.

A queue's requests and a switch's room are both registers. So a refusal crosses only one stage, and
the longest path does not grow with the network.
"""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from turbogen.hdl.lib.hierarchy import keep_hierarchy
from turbogen.hdl.lib.logic import following, pick
from turbogen.hdl.lib.memory import Write, register_file
from turbogen.hdl.lib.pipeline import named, register
from turbogen.hdl.lib.priority import first_of, number_of
from turbogen.spec.dbcf import Dbcf


def _giver(bits: int, routed: int) -> dict[str, wiring.Member]:
    return {"wants": Out(1 << routed), "head": Out(bits - routed), "refusals": In(1 << routed)}


def _taker(sources: int, bits: int) -> dict[str, wiring.Member]:
    return {"requests": In(sources), "words": In(bits).array(sources), "refused": Out(sources)}


class _Level:
    """The number of words behind a queue's head. It goes `up` or `down` by one."""

    def __init__(self, m: Module, push: Value, up: Value, down: Value, depth: int) -> None:
        self._m, self._up, self._down = m, up, down
        self._count = Signal(range(depth + 1), name="behind")
        with m.If(up | down):  # these come late, so they only enable
            m.d.sync += self._count.eq(self._count + Mux(push, 1, -1))

    def reaches(self, flag: Signal, least: int) -> None:
        """Keep a register that says whether there are at least so many."""
        rises, falls = self._up & (self._count == least - 1), self._down & (self._count == least)
        self._m.d.sync += flag.eq(rises | flag & ~falls)


def _queue(m: Module, giver: Any, places: int, push: Value, word: Value, mark: int) -> Signal:
    """A FIFO in front of the `giver`'s ports. Gives a register: whether it holds `mark` words."""
    raised = Signal(name="at_mark")
    depth, routed = places - 1, len(word) - len(giver.head)
    moves = named(m, ~giver.refusals.any(), "moves")
    if places == mark == 2:
        queued, oldest = raised, Signal(len(word), name="spare", reset_less=True)
        m.d.sync += queued.eq((queued | push) & ~moves)
        with m.If(~queued):
            m.d.sync += oldest.eq(word)
    else:
        queued = Signal()
        level = _Level(m, push, push & ~moves, queued & ~push & moves, depth)
        level.reaches(queued, 1)
        level.reaches(raised, mark - 1)
        oldest = _ring(m, depth, push, word, moves & (queued | push))

    coming = named(m, Mux(queued, oldest, word), "coming")
    ways = [coming[:routed] == way for way in range(1 << routed)] if routed else [1]
    with m.If(moves):
        m.d.sync += giver.wants.eq(Cat((queued | push) & way for way in ways))
        head = register(m, coming[routed:], "oldest_word")
    m.d.comb += giver.head.eq(head)
    return raised


def _ring(m: Module, depth: int, push: Value, word: Value, pop: Value) -> Any:
    """The oldest word of a circular buffer. One that goes straight to the head passes it too."""
    free, oldest = (Signal(range(depth), name=name) for name in ("free", "oldest"))
    for pointer, step in ((free, push), (oldest, pop)):
        with m.If(step):
            m.d.sync += pointer.eq(following(pointer, depth))
    return register_file(m, "waiting", depth, Write(push, free, word), oldest)


def _arbitrate(m: Module, taker: Any, room: Value | int) -> Value:
    """The word that a `taker` takes if it has `room`: the first of those that it passed over, or
    else of all. So none starves, and an empty network is always in the same state."""
    requests = taker.requests
    passed_over = Signal(len(requests) - 1)  # the first never is
    waiting = named(m, Mux(passed_over.any(), Cat(0, passed_over), requests), "waiting")
    first = named(m, first_of(waiting), "first")
    with m.If(room):
        m.d.sync += passed_over.eq((waiting & ~first)[1:])
    m.d.comb += taker.refused.eq(requests & ~Mux(room, first, 0))
    if len(requests) == 1:
        return taker.words[0]
    # Flattened, the arbiter would be copied into every bit of the multiplexer.
    chosen = pick(named(m, number_of(first), "chosen"), taker.words)
    return named(keep_hierarchy(m, "multiplexer"), chosen, "taken")


class LaneFifo(wiring.Component):
    """A lane's FIFO. A `word` is at the `head` a clock after its `push`, or later.

    The word's low `routed` bits choose which of `wants` asks for it, until no switch refuses it.
    """

    push: Signal
    word: Signal
    wants: Signal
    head: Signal
    refusals: Signal
    crowded: Signal  # it is nearly full, so the array must stall

    def __init__(self, sizes: Dbcf, bits: int, routed: int) -> None:
        self._sizes = sizes
        super().__init__(
            {"push": In(1), "word": In(bits), **_giver(bits, routed), "crowded": Out(1)}
        )

    def elaborate(self, platform: Any) -> Module:
        m, sizes = Module(), self._sizes
        crowded = _queue(m, self, sizes.capacity, self.push, self.word, sizes.crowded)
        m.d.comb += self.crowded.eq(crowded)
        return m


class Switch(wiring.Component):
    """One output of a buffered switch: an arbiter, and a queue of so many `places`.

    It takes one of the `words` that have `requests`, unless it is full. The others are `refused`,
    and must be offered again. The ports to the next stage, and the latency, are a `LaneFifo`'s.
    """

    requests: Signal
    words: list[Signal]
    refused: Signal
    wants: Signal
    head: Signal
    refusals: Signal

    def __init__(self, sources: int, places: int, bits: int, routed: int) -> None:
        self._places = places
        super().__init__({**_taker(sources, bits), **_giver(bits, routed)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        full = Signal()
        word, push = _arbitrate(m, self, ~full), named(m, self.requests.any() & ~full, "push")
        m.d.comb += full.eq(_queue(m, self, self._places, push, word, self._places))
        return m


class Bank(wiring.Component):
    """A memory bank's write port. It takes one word as a `Switch` does, and is never full.

    The word is its `value`, with `valid`, a clock later.
    """

    requests: Signal
    words: list[Signal]
    refused: Signal
    valid: Signal
    value: Signal

    def __init__(self, sources: int, bits: int) -> None:
        super().__init__({**_taker(sources, bits), "valid": Out(1), "value": Out(bits)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.d.sync += self.valid.eq(self.requests.any())
        m.d.comb += self.value.eq(register(m, _arbitrate(m, self, 1), "written"))
        return m
