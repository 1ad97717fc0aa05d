"""The LiteX module's DMA channels, in Migen's simulator, on a bus and a stream that both pause."""

import random

import pytest

pytest.importorskip("litex")

from migen import passive, run_simulation

from turbogen.gen.soc.dma import Reader, Writer

BASE = 0x8000_0000


def memory(bus, contents, touched, rng):
    @passive
    def serve():
        while True:
            yield
            if (yield bus.cyc) and (yield bus.stb) and rng.random() < 0.8:
                at = 4 * (yield bus.adr) - BASE
                touched.add(at // 4)
                if (yield bus.we):
                    contents[at : at + 4] = (yield bus.dat_w).to_bytes(4, "little")
                yield bus.dat_r.eq(int.from_bytes(contents[at : at + 4], "little"))
                yield bus.ack.eq(1)
                yield
                yield bus.ack.eq(0)

    return serve()


def give(end, beats, rng):
    for beat in beats:
        while rng.random() < 0.3:
            yield
        for name, value in beat.items():
            yield getattr(end, name).eq(value)
        yield end.valid.eq(1)
        yield
        while not (yield end.ready):
            yield
        yield end.valid.eq(0)


def take(end, names, count, taken, rng, share=0.7):
    while len(taken) < count:
        yield end.ready.eq(rng.random() < share)
        yield
        if (yield end.valid) and (yield end.ready):
            taken.append((yield [getattr(end, name) for name in names]))
    yield end.ready.eq(0)


def run(channel, transfers, contents, stream):
    """The lengths that the channel reports, and the words that it touches."""

    @passive
    def watchdog():
        for _ in range(5000):
            yield
        pytest.fail("the channel hangs")

    rng, lengths, touched = random.Random(0), [], set()
    queued = [{"address": BASE + at, "bytes": size, "last": last} for at, size, last in transfers]
    processes = [
        memory(channel.bus, contents, touched, rng),
        give(channel.transfers, queued, rng),
        # So slowly that their queue fills.
        take(channel.ended, ["bytes"], len(transfers), lengths, rng, 0.05),
        stream,
        watchdog(),
    ]
    run_simulation(channel, processes)
    return [length for (length,) in lengths], touched


@pytest.mark.parametrize("width", [1, 2, 4, 16])
def test_a_reader_gives_any_bytes_from_any_address_and_reads_no_others(width):
    rng = random.Random(width)
    contents = bytearray(rng.randbytes(1024))
    sizes = [(lane, size) for lane in range(4) for size in (1, 2, 3, 4, 5, 19)]
    transfers = [(32 * n + lane, size, True) for n, (lane, size) in enumerate(sizes)]
    transfers.insert(5, (901, 16, False))  # a header
    due = [
        (
            bytes(contents[start : min(start + width, at + size)]),
            last and start + width >= at + size,
        )
        for at, size, last in transfers
        for start in range(at, at + size, width)
    ]
    reader, beats = Reader(width, depth=2), []
    taking = take(reader.source, ["data", "last"], len(due), beats, rng)
    lengths, touched = run(reader, transfers, contents, taking)

    for (data, last), (meant, ends) in zip(beats, due, strict=True):
        assert (data.to_bytes(width, "little")[: len(meant)], last) == (meant, ends)
    assert lengths == [size for _, size, _ in transfers]
    assert touched == {n // 4 for at, size, _ in transfers for n in range(at, at + size)}


@pytest.mark.parametrize("width", [1, 2, 4, 16])
def test_a_writer_stores_each_packet_and_nothing_beyond_its_buffer(width):
    rng = random.Random(width)
    # Beats of the packet and of its buffer.
    sizes = [(1, 1), (5, 5), (1, 6), (9, 2), (2, 2), (7, 1), (4, 4), (3, 3)]
    packets = [rng.randbytes(beats * width) for beats, _ in sizes]
    transfers = [(256 * n, room * width, True) for n, (_, room) in enumerate(sizes)]
    beats = [
        {"data": int.from_bytes(each[at : at + width], "little"), "last": at + width == len(each)}
        for each in packets
        for at in range(0, len(each), width)
    ]
    writer, contents = Writer(width, depth=2), bytearray(256 * len(sizes))
    lengths, touched = run(writer, transfers, contents, give(writer.sink, beats, rng))

    assert lengths == list(map(len, packets))
    for (at, room, _), packet in zip(transfers, packets, strict=True):
        kept = range(at, at + min(room, len(packet)))
        assert contents[at : kept.stop] == packet[:room]
        touched -= {n // 4 for n in kept}
    assert not touched
