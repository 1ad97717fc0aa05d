"""The extrinsic memory behind the DBCF."""

from operator import or_
from typing import Any

from amaranth import Cat, Const, DomainRenamer, Module, Mux, Signal, Value, signed
from amaranth.lib import data
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from turbogen.hdl.exchange.backlog import Backlog, backlog_latency
from turbogen.hdl.exchange.completion import COMPLETION_LATENCY, Completion
from turbogen.hdl.exchange.dbcf import DbcfNetwork
from turbogen.hdl.exchange.store import ScatteringStore
from turbogen.hdl.lib.hierarchy import Copier, described
from turbogen.hdl.lib.logic import at_least, fold, pick, resized, times
from turbogen.hdl.lib.memory import READ_LATENCY, Write, buffer_address, ram
from turbogen.hdl.lib.pipeline import delayed, flushed, gather, named, register, struct
from turbogen.hdl.lib.reorder import delay_line
from turbogen.hdl.lib.stall import RUNNING
from turbogen.hdl.plan.core import CorePlan
from turbogen.spec.dbcf import Dbcf

# The clocks by which a half-iteration's last value may be held up without stalling the next.
GRACE = 5


def _is_slot(slot: Value, number: int) -> Value:
    return slot == number if len(slot) else Const(1)


class BalancedStore(ScatteringStore):
    """The memory of the balanced schedule (Wang et al., Fig. 6b), written through the DBCF.

    It holds the extrinsic values of a code that is not contention-free. Both constituent decoders
    read in order and write permuted, so that only writes can conflict. It stalls the SISOs while a
    lane's FIFO is nearly full, and before they read a slot whose values are still in the DBCF.
    Until then the DBCF drains behind another slot's half-iteration. So results may be stored later
    than `settles_at`, and `complete` follows `ends` only when they are.
    """

    ends: Signal  # with the last results, of any code, of a half-iteration that is to be checked
    flags: Signal  # its flags of weak values, at the same time
    complete: Signal  # a pulse, when its decisions are stored
    completed: Signal  # their buffer
    weak: Signal  # the flags, at that time

    def __init__(self, core: CorePlan, sizes: Dbcf, copy: Copier) -> None:
        self._sizes, self._copy = sizes, copy
        memory = core.memory
        self._paged = memory.pages(2 * memory.slots * memory.scattered_lines[0])
        self.read_latency = 1 + READ_LATENCY + self._paged + 1
        self.settles_at = sizes.latency + backlog_latency(sizes) - 1 + GRACE
        flags = len(core.siso.thresholds)
        ports = {"ends": In(1), "flags": In(flags), "complete": Out(1), "weak": Out(flags)}
        ports["completed"] = Out(range(memory.decision_buffers))
        super().__init__(core, ("last", "log_segments"), **ports)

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
        slots = range(core.memory.slots)
        halves = [struct(self._half, f"half_{n}", reset_less=True) for n in slots]
        now = gather(m, self._half, "half", writing)
        for slot, half in enumerate(halves):
            with m.If(writing.valid & _is_slot(writing.slot, slot)):
                m.d.sync += half.eq(now)
        banks = enumerate(zip(network.valid, map(word, network.written), strict=True))
        relays = described("The registers between the DBCF's banks and their RAMs.")
        m.submodules.relays = DomainRenamer(RUNNING)(relays)
        writes = [self._receive(relays, bank, *written, halves) for bank, written in banks]

        late = [self._is_late(m, network, word, slot) for slot in slots]
        self._complete(m, late, halves)
        # Reads wait a clock before the RAMs, in which the SISOs can be stopped.
        reads = (self.reading, flushed(m, self.reading, 1, "announced"))
        self._store(m, writes, reads[-1])
        wanted = Cat(late[n] & at.valid & _is_slot(at.slot, n) for n in slots for at in reads)
        m.d[RUNNING] += self.advance.eq(~wanted.any() & ~network.crowded)
        return m

    def _is_late(self, m: Module, network: DbcfNetwork, word: Any, slot: int) -> Value:
        """Whether the slot's last half-iteration has ended, and is not yet all stored."""
        options, writing, backlog = self._core.options, self.writing, Backlog(self._sizes)
        m.submodules[f"dbcf_backlog_{slot}"] = DomainRenamer(RUNNING)(backlog)
        own = writing.valid & _is_slot(writing.slot, slot) & self.advance
        segments = Mux(own, 1 << writing.log_segments, 0)[: options.ps.bit_length()]
        leaving = zip(network.valid, map(word, network.written), strict=True)
        m.d.comb += [
            backlog.entering.eq(times(segments, options.lanes)),
            backlog.last.eq(own & writing.last),
            backlog.leaving.eq(Cat(valid & _is_slot(each.slot, slot) for valid, each in leaving)),
        ]
        return backlog.late

    def _complete(self, m: Module, late: list[Value], halves: list[Any]) -> None:
        buffers, wait = self._core.memory.decision_buffers, self.settles_at - COMPLETION_LATENCY
        completion = Completion(buffers, len(self.flags))
        m.submodules.completion = DomainRenamer(RUNNING)(completion)
        filling = [
            Mux(own & half.record, 1 << half.decision_buffer, 0)
            for own, half in zip(late, halves, strict=True)
        ]
        m.d.comb += [
            completion.due.eq(delayed(m, self.ends, wait, "due", reset=True) & self.advance),
            completion.buffer.eq(delay_line(m, "buffer", self.writing.decision_buffer, wait)),
            completion.flags.eq(delay_line(m, "flags", self.flags, wait)),
            completion.unfinished.eq(fold(or_, filling)),
            self.complete.eq(completion.complete),
            self.completed.eq(completion.completed),
            self.weak.eq(completion.weak),
        ]

    def _send(self, m: Module, network: DbcfNetwork, word: data.StructLayout) -> None:
        options, writing = self._core.options, self.writing
        bank_bits = exact_log2(self._sizes.banks // options.ps)
        for siso in range(options.ps):
            used = writing.valid & at_least(writing.log_segments, siso.bit_length())
            for lane, target in enumerate(self.targets[siso]):
                n = siso * options.lanes + lane
                value = self._packed(m, siso, lane)
                offset = resized(target.offset, max(len(target.offset), bank_bits))
                sent = gather(m, word, f"sent_{n}", writing, value=value, line=offset[bank_bits:])
                bank = Cat(offset[:bank_bits], target.segment)
                m.d.comb += [
                    network.push[n].eq(used & self.advance),
                    network.value[n].eq(sent),
                    network.bank[n].eq(bank),
                ]

    def _receive(self, m: Module, bank: int, valid: Value, word: Any, halves: list[Any]) -> Write:
        """A bank's write, a clock later. The backlog takes longer than that to count it."""
        half = self._half(named(m, Value.cast(pick(word.slot, halves)), f"half_of_{bank}"))
        value, decision = self._unpacked(m, bank, valid, word.line, word.value, half)
        address = Cat(half.second, buffer_address(word.line, word.slot, self._core.memory.slots))
        m.d.comb += self.decisions[bank].eq(flushed(m, decision, 1, f"decision_{bank}"))
        return Write(
            register(m, valid, f"enable_{bank}", reset=True),
            register(m, address, f"address_{bank}"),
            register(m, value, f"value_{bank}"),
            RUNNING,
        )

    def _store(self, m: Module, writes: list[Write], reading: Any) -> None:
        core, latency = self._core, READ_LATENCY + self._paged
        lanes, shares, slots = core.options.lanes, self._sizes.banks_per_lane, core.memory.slots
        share_bits = exact_log2(shares)
        blank = delayed(m, reading.blank, latency, "blank")
        for lane, line in enumerate(reading.lines):
            line = resized(line, max(len(line), share_bits))
            at = Cat(~reading.second, buffer_address(line[share_bits:], reading.slot, slots))
            share = delayed(m, line[:share_bits], latency, f"share_{lane}")
            for siso, depth in enumerate(core.memory.scattered_lines):
                banks = range(siso * lanes * shares + lane, (siso + 1) * lanes * shares, lanes)
                words = [
                    ram(m, f"stored_{n}", 2 * slots * depth, writes[n], at, paged=self._paged)
                    for n in banks
                ]
                prior = register(m, Mux(blank, 0, pick(share, words)), f"prior_{siso}_{lane}")
                m.d.comb += self.priors[siso][lane].eq(prior)
