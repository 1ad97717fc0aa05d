"""The double-buffer contention-free (DBCF) network of Wang et al., section IV-C."""

from operator import or_, xor
from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from turbogen.hdl.lib.hierarchy import Copier, build_each
from turbogen.hdl.lib.logic import at_least, bits_of, fold, following
from turbogen.hdl.lib.memory import split
from turbogen.hdl.lib.pipeline import delayed, drive, named, register
from turbogen.spec.dbcf import PRIORITY_BITS, PRIORITY_SEED, PRIORITY_TAPS, Dbcf

# From a value's coming to its leaving, if nothing is in its way.
DBCF_LATENCY = 4
# From the clock in which the last value leaves to the first with `idle`.
IDLE_LATENCY = 2

_FEW_REQUESTS = 16


def _circular_buffer(m: Module, depth: int, pushes: list[tuple[Value, Value]], pop: Value) -> Value:
    """The oldest word. Of the `pushes`, (whether, word), those that happen come first."""
    depth = max(depth, 2)
    memory = Memory(shape=len(pushes[0][1]), depth=depth, init=[])
    m.submodules.waiting_ram = memory
    oldest = Signal(range(depth))
    free = Signal(range(depth))
    place: Value = free
    for number, (push, word) in enumerate(pushes):
        port = memory.write_port()
        m.d.comb += [port.en.eq(push), port.addr.eq(place), port.data.eq(word)]
        place = named(m, following(place, depth)[: len(free)], f"after_{number}")
        with m.If(push):
            m.d.sync += free.eq(place)
    with m.If(pop):
        m.d.sync += oldest.eq(following(oldest, depth))
    reader = memory.read_port(domain="comb")
    m.d.comb += reader.addr.eq(oldest)
    return reader.data


def _without_lowest(m: Module, name: str, bits: Value) -> Value:
    """`bits` with the lowest one cleared. For a few, logic is quicker than a carry chain."""
    if len(bits) > _FEW_REQUESTS:
        return named(m, bits & (bits - 1)[: len(bits)], name)
    return named(m, bits & Cat(0, *(bits[:n].any() for n in range(1, len(bits)))), name)


class LaneFifo(wiring.Component):
    """A lane's FIFO. `head` is its oldest value, from a clock after its `push` until `granted`."""

    push: Signal
    value: Signal
    offered: Signal
    head: Signal
    granted: Signal
    crowded: Signal  # it is nearly full, so the array must stall

    def __init__(self, sizes: Dbcf, bits: int) -> None:
        self._sizes = sizes
        ports = {
            "push": In(1),
            "value": In(bits),
            "offered": Out(1),
            "head": Out(bits),
            "granted": In(1),
            "crowded": Out(1),
        }
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        behind = Signal(range(self._sizes.capacity))  # values behind the head
        head = Signal.like(self.head, name="oldest_value", reset_less=True)
        queued = named(m, behind != 0, "queued")
        moves = named(m, self.granted | ~self.offered, "moves")
        # A value that goes straight to the head passes through the buffer as well.
        taken = named(m, moves & (queued | self.push), "taken")
        oldest = _circular_buffer(m, self._sizes.capacity, [(self.push, self.value)], taken)
        pushed = named(m, behind + self.push, "pushed")
        # The grant comes last of all, so both outcomes are ready for it.
        after_move = named(m, Mux(queued | self.push, pushed - 1, 0)[: len(behind)], "after_move")
        m.d.sync += behind.eq(Mux(moves, after_move, pushed))
        with m.If(moves):
            m.d.sync += [
                head.eq(Mux(queued, oldest, self.value)),
                self.offered.eq(queued | self.push),
            ]
        m.d.comb += [self.head.eq(head), self.crowded.eq(at_least(behind, self._sizes.crowded - 1))]
        return m


class Bank(wiring.Component):
    """A memory bank's arbiter and circular buffer: it takes up to S values a clock, and writes one.

    It grants as many requests as there is room for, starting among the `favoured`. The first value
    bypasses the buffer. In a clock with no new value, the buffer's oldest is written.
    """

    requests: Signal
    favoured: Signal
    grants: Signal
    values: Signal  # all lanes', a clock after their `requests`
    valid: Signal
    value: Signal
    busy: Signal

    def __init__(self, sizes: Dbcf, bits: int) -> None:
        self._sizes = sizes
        ports = {
            "requests": In(sizes.lanes),
            "favoured": In(sizes.lanes),
            "grants": Out(sizes.lanes),
            "values": In(sizes.lanes * bits),
            "valid": Out(1),
            "value": Out(bits),
            "busy": Out(1),
        }
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        sizes = self._sizes
        level = Signal(range(sizes.buffer + 1))
        grants = self._select(m, level)
        m.d.comb += self.grants.eq(fold(or_, grants))

        # The buffer's level is kept here, two clocks ahead of its contents.
        took = [named(m, grant.any(), f"took_{n}") for n, grant in enumerate(grants)]
        pop = named(m, ~took[0] & (level != 0), "pop")
        levels = [level + n for n in range(1, sizes.select)]
        after: Value = Mux(took[0] | (level == 0), level, level - 1)
        for kept, higher in zip(took[1:], levels, strict=True):
            after = Mux(kept, higher, after)
        m.d.sync += level.eq(after)
        leaves = register(m, took[0] | pop, "leaves", reset=True)
        leaving = register(m, leaves, "leaving", reset=True)
        m.d.sync += self.valid.eq(leaving)
        m.d.comb += self.busy.eq(leaves | leaving | self.valid)

        values = split(self.values, sizes.lanes)
        taken = []
        for n, grant in enumerate(grants):
            chosen = zip(bits_of(register(m, grant, f"grant_{n}")), values, strict=True)
            taken.append(register(m, fold(or_, [Mux(*pair, 0) for pair in chosen]), f"taken_{n}"))
        value = taken[0]
        if sizes.select > 1:
            pop = delayed(m, pop, 2, "popping", reset=True)
            stored = bits_of(delayed(m, Cat(took[1:]), 2, "storing", reset=True))
            pushes = list(zip(stored, taken[1:], strict=True))
            value = Mux(pop, _circular_buffer(m, sizes.buffer, pushes, pop), value)
        m.d.comb += self.value.eq(register(m, value, "written"))
        return m

    def _select(self, m: Module, level: Value) -> list[Value]:
        sizes = self._sizes
        waiting = Cat(self.requests & self.favoured, self.requests & ~self.favoured)
        grants: list[Value] = []
        for n in range(sizes.select):
            waiting = named(m, waiting, f"waiting_{n}")
            later = _without_lowest(m, f"later_{n}", waiting)
            first = fold(or_, split(named(m, waiting & ~later, f"first_{n}"), 2))
            full = at_least(level, sizes.buffer - n + 1) if n else 0
            grants.append(named(m, Mux(full, 0, first), f"chosen_{n}"))
            waiting = later
        return grants


class DbcfNetwork(wiring.Component):
    """The DBCF, which resolves write conflicts between lanes (Wang et al., Fig. 10).

    Each lane may `push` a `value` for a `bank`. It comes out once, as that bank's `written` with
    `valid`, in any order and after `DBCF_LATENCY` clocks or more. `crowded` asks for a stall:
    pushes must stop `STALL_LEAD` − 1 clocks after it rises, for as many clocks as it was high.
    `idle` says that the network is empty.
    """

    push: list[Signal]
    bank: list[Signal]
    value: list[Signal]
    valid: list[Signal]
    written: list[Signal]
    crowded: Signal
    idle: Signal

    def __init__(self, sizes: Dbcf, bits: int, copy: Copier = build_each) -> None:
        self._sizes, self._bits, self._copy = sizes, bits, copy
        ports = {
            "push": In(1).array(sizes.lanes),
            "bank": In(range(sizes.banks)).array(sizes.lanes),
            "value": In(bits).array(sizes.lanes),
            "valid": Out(1).array(sizes.banks),
            "written": Out(bits).array(sizes.banks),
            "crowded": Out(1),
            "idle": Out(1),
        }
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        sizes, bits = self._sizes, self._bits
        tagged = bits + exact_log2(sizes.banks)
        lanes = [self._copy("dbcf_lane", lambda: LaneFifo(sizes, tagged)) for _ in self.push]
        banks = [self._copy("dbcf_bank", lambda: Bank(sizes, bits)) for _ in self.valid]
        granted = named(m, fold(or_, [bank.grants for bank in banks]), "granted")
        for n, lane in enumerate(lanes):
            m.submodules[f"lane_{n}"] = lane
            m.d.comb += [
                lane.push.eq(self.push[n]),
                lane.value.eq(Cat(self.value[n], self.bank[n])),
                lane.granted.eq(granted[n]),
            ]

        offered = named(m, Cat(lane.offered for lane in lanes), "offered")
        wanted = [
            named(m, Cat(lane.head[bit] for lane in lanes), f"bank_bit_{bit - bits}")
            for bit in range(bits, tagged)
        ]
        requests: list[Value] = [offered]
        for level, bit in enumerate(wanted):
            halves = [each & side for side in (~bit, bit) for each in requests]
            requests = [named(m, each, f"requests_{level}_{n}") for n, each in enumerate(halves)]
        values = register(m, Cat(lane.head[:bits] for lane in lanes), "values")
        favoured = self._favoured(m)
        for n, bank in enumerate(banks):
            m.submodules[f"bank_{n}"] = bank
            drive(m, [bank.requests, bank.favoured, bank.values], [requests[n], favoured, values])
            drive(m, [self.valid[n], self.written[n]], [bank.valid, bank.value])

        busy = Cat(offered, *(bank.busy for bank in banks))
        groups = register(m, Cat(busy[n : n + 16].any() for n in range(0, len(busy), 16)), "busy")
        m.d.sync += self.crowded.eq(Cat(lane.crowded for lane in lanes).any())
        m.d.comb += self.idle.eq(~groups.any())
        return m

    def _favoured(self, m: Module) -> Value:
        """The lanes from a pseudo-random one upwards."""
        noise = Signal(PRIORITY_BITS, init=PRIORITY_SEED)
        m.d.sync += noise.eq(Cat(fold(xor, [noise[tap] for tap in PRIORITY_TAPS]), noise))
        lanes = self._sizes.lanes
        first = noise[: exact_log2(lanes)]
        return register(m, Cat(~at_least(first, n + 1) for n in range(lanes)), "favoured")
