"""The extrinsic memory behind the DBCF."""

from typing import Any

from amaranth import Cat, DomainRenamer, Module, Mux, Signal, Value, signed
from amaranth.lib import data
from amaranth.utils import exact_log2

from turbogen.hdl.exchange.dbcf import DBCF_LATENCY, IDLE_LATENCY, DbcfNetwork
from turbogen.hdl.exchange.store import ScatteringStore
from turbogen.hdl.lib.hierarchy import Copier
from turbogen.hdl.lib.logic import at_least, pick, resized
from turbogen.hdl.lib.memory import READ_LATENCY, Write, buffer_address, ram
from turbogen.hdl.lib.pipeline import delayed, gather, named, register, struct
from turbogen.hdl.lib.stall import RUNNING
from turbogen.hdl.plan.core import CorePlan
from turbogen.spec.dbcf import Dbcf


class BalancedStore(ScatteringStore):
    """The memory of the balanced schedule (Wang et al., Fig. 6b), written through the DBCF.

    It holds the extrinsic values of a code that is not contention-free. Both constituent decoders
    read in order and write permuted, so that only writes can conflict. It stalls the SISOs while a
    lane's FIFO is nearly full, and `settles_at` clocks after a half-iteration's last step until the
    DBCF is empty.
    """

    read_latency = READ_LATENCY + 1

    def __init__(self, core: CorePlan, sizes: Dbcf, copy: Copier) -> None:
        self._sizes, self._copy = sizes, copy
        # A full circular buffer gets the time to empty by itself.
        self._due_at = 1 + DBCF_LATENCY + IDLE_LATENCY + sizes.buffer
        self.settles_at = self._due_at + 1
        super().__init__(core, ("last", "log_segments"))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        core, writing = self._core, self.writing
        line = range(core.memory.scattered_lines[0])
        value = signed(self._sum.width + self._soft_bits)
        word = data.StructLayout({"value": value, "line": line, "slot": writing.slot.shape()})
        network = DbcfNetwork(self._sizes, word.size, self._copy)
        m.submodules.dbcf = DomainRenamer(RUNNING)(network)
        self._send(m, network, word)

        # A slot's values are all stored before its next half-iteration gives any.
        slots = core.memory.slots
        halves = [struct(self._half, f"half_{n}", reset_less=True) for n in range(slots)]
        now = gather(m, self._half, "half", writing)
        for slot, half in enumerate(halves):
            with m.If(writing.valid & (writing.slot == slot if slots > 1 else 1)):
                m.d.sync += half.eq(now)
        banks = enumerate(zip(network.valid, map(word, network.written), strict=True))
        self._store(m, [self._receive(m, bank, *written, halves) for bank, written in banks])

        due = delayed(m, writing.valid & writing.last, self._due_at, "due", reset=True)
        overdue = Signal()
        unsettled = named(m, (due & self.advance | overdue) & ~network.idle, "unsettled")
        m.d[RUNNING] += [overdue.eq(unsettled), self.advance.eq(~unsettled & ~network.crowded)]
        return m

    def _send(self, m: Module, network: DbcfNetwork, word: data.StructLayout) -> None:
        options, writing = self._core.options, self.writing
        bank_bits = exact_log2(self._sizes.banks // options.ps)
        for siso in range(options.ps):
            used = writing.valid & at_least(writing.log_segments, siso.bit_length())
            push = register(m, used, f"push_{siso}", reset=True) & self.advance
            for lane, target in enumerate(self.targets[siso]):
                n = siso * options.lanes + lane
                value = self._packed(m, siso, lane)
                offset = resized(target.offset, max(len(target.offset), bank_bits))
                sent = gather(m, word, f"sent_{n}", writing, value=value, line=offset[bank_bits:])
                bank = Cat(offset[:bank_bits], target.segment)
                m.d.comb += [
                    network.push[n].eq(push),
                    network.value[n].eq(register(m, sent, f"value_{n}")),
                    network.bank[n].eq(register(m, bank, f"bank_{n}")),
                ]

    def _receive(self, m: Module, bank: int, valid: Value, word: Any, halves: list[Any]) -> Write:
        core = self._core
        half = self._half(named(m, Value.cast(pick(word.slot, halves)), f"half_of_{bank}"))
        value = self._unpacked(m, bank, valid, word.line, word.value, half)
        address = Cat(half.second, buffer_address(word.line, word.slot, core.memory.slots))
        return Write(valid, address, value, RUNNING)

    def _store(self, m: Module, writes: list[Write]) -> None:
        core, reading = self._core, self.reading
        lanes, shares, slots = core.options.lanes, self._sizes.banks_per_lane, core.memory.slots
        share_bits = exact_log2(shares)
        blank = delayed(m, reading.blank, READ_LATENCY, "blank")
        for lane, line in enumerate(reading.lines):
            line = resized(line, max(len(line), share_bits))
            at = Cat(~reading.second, buffer_address(line[share_bits:], reading.slot, slots))
            share = delayed(m, line[:share_bits], READ_LATENCY, f"share_{lane}")
            for siso, depth in enumerate(core.memory.scattered_lines):
                banks = range(siso * lanes * shares + lane, (siso + 1) * lanes * shares, lanes)
                words = [ram(m, f"stored_{n}", 2 * slots * depth, writes[n], at) for n in banks]
                prior = register(m, Mux(blank, 0, pick(share, words)), f"prior_{siso}_{lane}")
                m.d.comb += self.priors[siso][lane].eq(prior)
