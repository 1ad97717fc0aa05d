"""The output ports: each block's bits and status, in the order of arrival."""

from operator import or_
from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2

from turbogen.hdl.lib.hierarchy import described, keep_hierarchy
from turbogen.hdl.lib.logic import bits_of, fold, pick
from turbogen.hdl.lib.memory import split
from turbogen.hdl.lib.pipeline import gather, named, register
from turbogen.hdl.lib.states import state_ring
from turbogen.hdl.lib.streams import AxiStream, Pulse, queue
from turbogen.hdl.plan.core import CorePlan
from turbogen.hdl.plan.signatures import ResultWrite
from turbogen.hdl.ports.counter import SegmentCounter
from turbogen.hdl.ports.results import ResultMemory
from turbogen.hdl.ports.unpadder import Unpadder
from turbogen.spec.words import STATUS_WORD

_Reader = tuple[SegmentCounter, ResultMemory]


class Unloader(wiring.Component):
    """The output stage: it sends each block's status and bits, in the order of arrival.

    Those and any a-posteriori values are offered together, so that a sink may take them in any
    order. Without `has_verdicts`, a block is complete when it is announced.
    """

    delivery: Any  # pulse that announces a block, in the order of arrival
    result: Any  # a `ResultWrite` of decoded bits
    verdict: Any  # pulse that says that a block's result is complete
    delivered: Signal  # a result buffer is free again
    bits: Any  # AXI4-Stream of decoded bits
    status: Any  # AXI4-Stream of status words
    soft_result: Any  # a `ResultWrite` of a-posteriori values; only with `soft_output`
    soft: Any  # AXI4-Stream of a-posteriori values; only with `soft_output`

    def __init__(self, core: CorePlan, *, has_verdicts: bool = True) -> None:
        self._core, self._has_verdicts, soft = core, has_verdicts, {}
        if soft_bytes := core.options.soft_bytes:
            soft["soft_result"] = In(ResultWrite(core.memory, core.memory.decision_bits))
            soft["soft"] = Out(AxiStream(8 * soft_bytes, keep=True))
        ports = {
            "delivery": In(Pulse(core.records.delivery)),
            "result": In(ResultWrite(core.memory)),
            "verdict": In(Pulse(core.records.verdict)),
            "delivered": Out(1),
            "bits": Out(AxiStream(8 * core.options.bits_bytes, keep=True)),
            "status": Out(AxiStream(STATUS_WORD.size)),
            **soft,
        }
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        reader, followers = self._reader(m, self.result), []
        if self._core.options.soft_output:
            m.submodules.soft_values = own = described("The output of a-posteriori values.")
            followers.append(self._reader(own, self.soft_result))
            self._follow(own, followers[0], reader)
            self._pack(own, self._chunks(own, *followers[0]), self.soft, reverse=False)
        self._take_turns(m, *reader, [counter for counter, _ in followers])
        self._pack(m, self._chunks(m, *reader), self.bits, reverse=True)
        return m

    def _reader(self, m: Module, written: Any) -> _Reader:
        core = self._core
        lane_bits = len(written.bits[0]) // core.options.pt
        m.submodules.counter = counter = SegmentCounter(core.sizes, core.memory.unload_rows)
        part = counter.part.payload.shape()
        m.submodules.results = results = ResultMemory(core.memory, part, lane_bits)
        wiring.connect(m, wiring.flipped(written), results.write)
        return counter, results

    def _follow(self, m: Module, follower: _Reader, leader: _Reader) -> None:
        """Both begin a block together, and then go each at its sink's pace."""
        orders = (("start", "rows", "log_segments"), ("buffer", "blank", "padding"))
        for own, other, names in zip(follower, leader, orders, strict=True):
            m.d.comb += [getattr(own, name).eq(getattr(other, name)) for name in names]

    def _chunks(self, m: Module, counter: SegmentCounter, results: ResultMemory) -> Any:
        # The memory cannot be stalled, so it is asked only for what the queue has room for.
        depth = 1 << ceil_log2(results.latency + 6)
        chunks = queue(m, "chunks", depth, results.chunk)
        # A request is counted a clock late, so one place is kept for it.
        spare = Signal(range(-2, depth), init=depth - 2)
        asking = results.part.valid & counter.part.payload.ends_group
        asked = register(m, asking, "asked", reset=True)
        taken = register(m, chunks.valid & chunks.ready, "taken", reset=True)
        m.d.sync += spare.eq(spare + taken - asked)
        m.d.comb += [
            counter.part.ready.eq(~spare[-1]),
            results.part.valid.eq(counter.part.valid & counter.part.ready),
            results.part.payload.eq(counter.part.payload),
        ]
        if self._core.sizes.most_padding:
            m.submodules.unpadder = unpadder = Unpadder(chunks.payload.shape())
            wiring.connect(m, chunks, unpadder.i)
            chunks = unpadder.o
        return chunks

    def _take_turns(
        self,
        m: Module,
        counter: SegmentCounter,
        results: ResultMemory,
        followers: list[SegmentCounter],
    ) -> None:
        core = self._core
        deliveries = queue(m, "deliveries", core.memory.result_buffers, self.delivery)
        block, turn = deliveries.payload, results.buffer
        verdicts = [
            Signal(core.records.verdict, name=f"verdict_{n}", reset_less=True)
            for n in range(core.memory.result_buffers)
        ]
        decided = Signal(len(verdicts))
        for number, verdict in enumerate(verdicts):
            with m.If(self.verdict.valid & (self.verdict.payload.result == number)):
                m.d.sync += [verdict.eq(self.verdict.payload), decided[number].eq(1)]

        faulty = block.error != 0
        unjudged: Value = Const(1)
        if self._has_verdicts:
            # Flattened, synthesis would put it four LUTs before the states.
            unjudged = named(keep_hierarchy(m, "excused"), faulty | block.decoded.any(), "unjudged")
        # A verdict has lain there for a clock when the status takes it.
        chosen = register(m, pick(turn, verdicts), "chosen_verdict")
        verdict = core.records.verdict(Mux(unjudged, 0, chosen))
        status = gather(m, STATUS_WORD, "status_word", block, verdict, reserved=0)
        m.d.comb += [self.status.tlast.eq(1), deliveries.ready.eq(self.delivered)]
        with m.If(self.status.tready):
            m.d.sync += self.status.tvalid.eq(0)

        # `awaited` moves on before `turn`, so that its verdict can be looked for a clock ahead.
        awaited = Signal.like(turn)
        arriving = self.verdict.valid & (self.verdict.payload.result == awaited)
        judged = register(m, Cat(arriving, pick(awaited, bits_of(decided))), "judged").any()
        waiting, reporting, beginning, _, releasing = state_ring(
            m,
            waiting=deliveries.valid & (unjudged | judged),
            reporting=~self.status.tvalid,
            beginning=1,
            reading=~fold(or_, [each.part.valid for each in (counter, *followers)]),
            releasing=1,
        )
        m.d.comb += [counter.start.eq(beginning), self.delivered.eq(releasing)]
        m.d.sync += awaited.eq(awaited + beginning)
        with m.If(waiting):
            # A block in error gives one blank row, which is padded to a byte.
            m.d.sync += [
                counter.rows.eq(Mux(faulty, 1, block.rows)),
                counter.log_segments.eq(Mux(faulty, 0, block.log_segments)),
                results.blank.eq(faulty),
                results.padding.eq(Mux(faulty, 0, block.padding)),
            ]
        with m.If(reporting & ~self.status.tvalid):
            m.d.sync += [self.status.tdata.eq(status), self.status.tvalid.eq(1)]
        with m.If(releasing):
            m.d.sync += [turn.eq(turn + 1), decided.bit_select(turn, 1).eq(0)]

    def _pack(self, m: Module, chunks: Any, port: Any, *, reverse: bool) -> None:
        """Fill each beat with chunks. With `reverse`, the first bit of a byte is its highest."""
        chunk, order = chunks.payload, -1 if reverse else 1
        beat = Signal(len(port.tdata))
        places = split(beat, len(beat) // len(chunk["bits"]))
        filling = Signal(len(places), init=1)  # one-hot
        m.d.comb += [
            port.tdata.eq(Cat(byte[::order] for byte in split(beat, len(port.tkeep)))),
            chunks.ready.eq(~port.tvalid | port.tready),
        ]
        with m.If(port.tready):
            m.d.sync += port.tvalid.eq(0)
        with m.If(chunks.valid & chunks.ready):
            full = filling[-1] | chunk.last
            m.d.sync += [
                port.tvalid.eq(full),
                port.tlast.eq(chunk.last),
                filling.eq(Mux(full, 1, filling.shift_left(1))),
            ]
            with m.If(filling[0]):
                m.d.sync += [beat.eq(0), port.tkeep.eq(0)]
            for number, place in enumerate(places):
                byte = number * len(place) // 8
                with m.If(filling[number]):
                    m.d.sync += place.eq(chunk["bits"])
                    m.d.sync += port.tkeep[byte : byte + len(chunk.begun)].eq(chunk.begun)
