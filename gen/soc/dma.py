"""DMA channels between a Wishbone bus and a stream, each with a queue of transfers.

LiteX's own take one transfer at a time, of whole and aligned words. A code block's values begin
and end at any byte, and the core is only busy if the next block's transfers are already queued.
"""

from typing import Any

from litex.gen import LiteXModule
from litex.soc.cores.dma import WishboneDMAReader, WishboneDMAWriter
from litex.soc.interconnect import stream, wishbone
from migen import Cat, If, Mux, Signal

LENGTH_BITS = 24
_WORD = 4  # the bus's bytes
# To LiteX's DMA, "big" means that the bytes of a word stay in their lanes.
_UNSWAPPED = "big"


class Channel(LiteXModule):
    """What both directions share.

    A transfer enters on `transfers`; if it is an input's, `last` makes it end its packet. When it
    is over, its length leaves on `ended`. Each of the two queues holds `depth`.
    """

    def __init__(self, depth: int) -> None:
        self.bus = wishbone.Interface(data_width=8 * _WORD, address_width=32, addressing="word")
        self.queue = stream.SyncFIFO([("address", 32), ("bytes", LENGTH_BITS)], depth, True)
        self.lengths = stream.SyncFIFO([("bytes", LENGTH_BITS)], depth, True)
        self.transfers, self.ended = self.queue.sink, self.lengths.source
        self.current = self.queue.source
        self.active = Signal()
        self.comb += self.active.eq(self.current.valid & self.lengths.sink.ready)

    def end_if(self, condition: Any, length: Any) -> None:
        self.comb += [
            self.current.ready.eq(condition),
            self.lengths.sink.valid.eq(condition),
            self.lengths.sink.bytes.eq(length),
        ]


class Reader(Channel):
    """From memory, at any alignment, to `source`, whose beats have `width` bytes.

    It reads only the words that hold the transfer's bytes. The rest of a last beat is arbitrary.
    """

    def __init__(self, width: int, depth: int) -> None:
        super().__init__(depth)
        self.dma = WishboneDMAReader(self.bus, _UNSWAPPED, fifo_depth=4)
        self.converter = stream.Converter(8 * min(width, _WORD), 8 * width)
        self.source = self.converter.source
        running, requesting = Signal(), Signal()
        word, last_word = Signal(30), Signal(30)
        lane, left = Signal(2), Signal(LENGTH_BITS)
        transfer = self.current
        self.sync += If(
            self.active & ~running,
            running.eq(1),
            requesting.eq(1),
            word.eq(transfer.address[2:]),
            last_word.eq((transfer.address + transfer.bytes - 1)[2:32]),
            lane.eq(transfer.address[:2]),
            left.eq(transfer.bytes),
        )
        self._request_words(requesting, word, last_word)
        self._realign(lane, left)
        words = self.dma.source
        self.end_if(words.valid & words.ready & words.last, transfer.bytes)
        self.sync += If(transfer.ready, running.eq(0))

    def _request_words(self, requesting: Any, word: Any, last_word: Any) -> None:
        """Each word once, and the last one again, which pushes it through the realignment."""
        request, again = self.dma.sink, Signal()
        self.comb += [request.valid.eq(requesting), request.address.eq(word)]
        self.comb += request.last.eq(again)
        self.sync += If(
            request.valid & request.ready,
            If(again, again.eq(0), requesting.eq(0))
            .Elif(word == last_word, again.eq(1))
            .Else(word.eq(word + 1)),
        )

    def _realign(self, lane: Any, left: Any) -> None:
        """Cut pieces from a window of two words. A piece is a word, or a narrower beat."""
        words, pieces = self.dma.source, self.converter.sink
        size = len(pieces.data) // 8
        held, holding, final = Signal(8 * _WORD), Signal(), Signal()
        self.comb += [
            final.eq(left <= size),
            pieces.valid.eq(words.valid & holding & (left != 0)),
            pieces.data.eq(Cat(held, words.data) >> Cat(0, 0, 0, lane)),
            pieces.last.eq(final & self.current.last),
            words.ready.eq(~pieces.valid | pieces.ready & (lane >= _WORD - size)),
        ]
        self.sync += [
            If(words.valid & words.ready, held.eq(words.data), holding.eq(~words.last)),
            If(
                pieces.valid & pieces.ready,
                lane.eq(lane + size),
                left.eq(Mux(final, 0, left - size)),
            ),
        ]


class Writer(Channel):
    """From `sink`, whose beats have `width` bytes, to memory: a packet for each transfer.

    It writes whole words from an aligned address, and drops those that begin beyond the transfer's
    bytes. The length that it reports is the packet's, in whole beats.
    """

    def __init__(self, width: int, depth: int) -> None:
        super().__init__(depth)
        self.sink = sink = stream.Endpoint([("data", 8 * width)])
        self.dma = WishboneDMAWriter(self.bus, _UNSWAPPED)
        self.converter = stream.Converter(8 * width, 8 * _WORD)
        # A register, so that no path leads from the bus's acknowledgement into the core.
        self.buffer = stream.Buffer([("data", 8 * _WORD)], pipe_ready=True)
        beats, words, write = self.converter.sink, self.buffer.source, self.dma.sink
        taken, written = Signal(LENGTH_BITS), Signal(LENGTH_BITS - 2)
        whole, full = Signal(), Signal()
        self.comb += [
            sink.connect(beats, omit={"valid", "ready"}),
            beats.valid.eq(sink.valid & self.active & ~whole),
            sink.ready.eq(beats.ready & self.active & ~whole),
            self.converter.source.connect(self.buffer.sink),
            write.valid.eq(words.valid & ~full),
            write.address.eq(self.current.address[2:] + written),
            write.data.eq(words.data),
            words.ready.eq(write.ready | full),
        ]
        self.end_if(words.valid & words.ready & words.last, taken)
        self.sync += [
            If(sink.valid & sink.ready, taken.eq(taken + width), whole.eq(sink.last)),
            If(
                write.valid & write.ready,
                written.eq(written + 1),
                full.eq(Cat(0, 0, written + 1) >= self.current.bytes),
            ),
            If(self.current.ready, taken.eq(0), written.eq(0), whole.eq(0), full.eq(0)),
        ]
