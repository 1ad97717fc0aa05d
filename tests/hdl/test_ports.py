"""The parts behind the ports, and the CRC."""

from itertools import product

import numpy as np
import pytest

from turbogen.hdl.control.crc import SegmentedCrc
from turbogen.hdl.lib.gearbox import Gearbox
from turbogen.hdl.plan.core import CorePlan
from turbogen.hdl.plan.sizes import Sizes
from turbogen.hdl.ports.counter import SegmentCounter
from turbogen.hdl.ports.lookup import SizeLookup
from turbogen.hdl.ports.tail import TailMetrics
from turbogen.sim.model.crc import attach_crc, crc_bits
from turbogen.sim.model.siso import WindowSiso
from turbogen.spec.cut import Cut
from turbogen.spec.options.resolve import resolve
from turbogen.spec.widths import Widths
from turbogen.spec.words import CRCS, Control


@pytest.mark.parametrize(("taken", "given"), [(2, 3), (1, 3), (1, 12), (4, 3), (32, 3), (8, 6)])
@pytest.mark.parametrize("pause", [0, 0.4])
def test_gearbox(simulate, taken, given, pause):
    dut, rng = Gearbox(4 * taken, 4 * given), np.random.default_rng(taken)
    sent, received, clocks = [], [], 200

    async def bench(pins):
        pins.set(dut.clear, 1)
        await pins.tick()
        pins.set(dut.clear, 0)
        for _ in range(clocks):
            word = rng.integers(16, size=taken).tolist()
            pins.set(dut.i.payload, sum(digit << 4 * n for n, digit in enumerate(word)))
            pins.set([dut.i.valid, dut.o.ready], rng.random(2) >= pause)
            if pins.get(dut.i.valid & dut.i.ready):
                sent.extend(word)
            if pins.get(dut.o.valid & dut.o.ready):
                received.extend(pins.get(dut.o.payload) >> 4 * n & 15 for n in range(given))
            await pins.tick()

    simulate(dut, bench)
    assert received and received == sent[: len(received)]
    if not pause:
        assert (len(sent) == clocks * taken) if taken < given else len(received) == 199 * given


@pytest.mark.parametrize("tail_rows", [0, 4])
@pytest.mark.parametrize("group", [1, 4, 16])
@pytest.mark.parametrize("rows", [5, 16, 33])
def test_the_counter_puts_every_row_in_its_place(simulate, tail_rows, group, rows):
    dut = SegmentCounter(Sizes(resolve(code="lte", ps=16, pt=1, min_piece=20)), group, tail_rows)
    found = {}

    async def bench(pins):
        pins.set([dut.rows, dut.log_segments, dut.part.ready], [rows, 2, 1])
        await pins.tick(2)
        pins.set(dut.start, 1)
        await pins.tick()
        pins.set(dut.start, 0)
        first = 0
        while pins.get(dut.part.valid):
            part = pins.get(dut.part.payload)
            segment = "tail" if part.in_tail else part.segment
            for n in range(max(0, -part.offset), min(group, group + part.beyond + 1)):
                assert first + n not in found
                found[first + n] = (segment, part.offset + n)
            first += group * part.ends_group
            await pins.tick()

    simulate(dut, bench)
    places = [divmod(n, rows) for n in range(4 * rows)] + [("tail", n) for n in range(tail_rows)]
    assert found == dict(enumerate(places))


@pytest.mark.parametrize("states", [8, 16])
def test_tail_metrics(simulate, trellises, states):
    widths, rng = Widths(trellises[states], 6, 7), np.random.default_rng(states)
    dut, model = TailMetrics(widths, 3), WindowSiso(widths, Cut(1, (8,), 8), "nii")
    count = len(dut.values[0])

    async def bench(pins):
        for values in (rng.integers(-31, 32, (2, count)), np.repeat([[-31], [31]], count, axis=1)):
            pins.set([dut.values, dut.start], [values, 1])
            written = {}
            for _ in range(2 * count + 4):
                await pins.tick()
                pins.set(dut.start, 0)
                if pins.get(dut.write.valid):
                    written[pins.get(dut.write.second)] = pins.get(dut.write.metrics)
            assert written == dict(enumerate(model.tail_metrics(values.T).T.tolist()))

    simulate(dut, bench)


@pytest.mark.parametrize(
    "given",
    [{}, {"preset": "wang"}, {"code": "umts,lte", "pt": 1, "bip": 3, "boundary": "warmup"}],
    ids=str,
)
def test_the_lookup_knows_every_size_and_no_other(simulate, given):
    options = resolve(**given)
    core = CorePlan(options)
    dut = SizeLookup(core)
    known = {(size.code.id, size.k): size for size in core.sizes.blocks}
    numbers = {(size.code.id, size.k): n for n, size in enumerate(core.sizes.numbered)}
    sizes = {k + step for _, k in numbers for step in (-8, -1, 0, 4, 16, 32, 1 << 13)}

    def check(size, block):
        cut, pt = size.cut, options.pt
        assert (1 << block.log_segments, block.rows * pt) == (cut.segments, cut.segment)
        assert (options.codes[block.code], block.padding) == (size.code, cut.padding)
        rows = [block.piece_rows + (n < block.longer_pieces) for n in range(options.bip)]
        assert [each * pt for each in rows] == list(cut.pieces)
        assert block["size"] == numbers.get((size.code.id, size.k), block["size"])

    async def bench(pins):
        for code, k in product(range(3), sorted({*sizes, 5114, 5115})):
            pins.set(dut.query.word, Control(code=code, k=k).pack())
            await pins.tick(dut.latency)
            assert pins.get(dut.query.supported) == ((code, k) in known)
            if size := known.get((code, k)):
                check(size, pins.get(dut.query.block))
                assert pins.get(dut.query.beats) == -(-size.code.length(k) // options.llr_bytes)

    simulate(dut, bench)


@pytest.mark.parametrize("check", CRCS)
@pytest.mark.parametrize(
    ("segments", "lanes", "clocks"),
    [(1, 1, 99), (2, 4, 999), (4, 2, 16), (4, 2, 1), (4, 4, 1), (8, 1, 1)],
)
def test_crc_over_segments(simulate, segments, lanes, clocks, check):
    dut, rng = SegmentedCrc(segments, lanes, clocks, list(CRCS)), np.random.default_rng(segments)
    which = 1 << list(CRCS).index(check) >> 1

    async def holds(pins, block, used):
        rows = np.zeros((segments, len(block) // (used * lanes), lanes), int)
        rows[:used] = block.reshape(used, -1, lanes)
        pins.set([dut.which, dut.log_segments], [which, used.bit_length() - 1])
        for row in range(rows.shape[1]):
            pins.set([dut.valid, dut.first, dut.last], [1, row == 0, row == rows.shape[1] - 1])
            await pins.tick()
            pins.set([dut.bits], [rows[:, row]])
        pins.set([dut.valid, dut.which], [0, not which])
        for _ in range(25 * segments + 5):
            await pins.tick()
            if pins.get(dut.done):
                return pins.get(dut.holds)
        pytest.fail("no verdict")

    async def bench(pins):
        for used in {1, segments}:
            block = attach_crc(
                rng.integers(2, size=(1, 96 - crc_bits(check)), dtype=np.uint8), check
            )[0]
            block[: CRCS[check].initial_crc.bit_count()] ^= 1
            assert await holds(pins, block, used)
            for wrong in (0, 50, 95):
                assert not await holds(pins, block ^ (np.arange(96) == wrong), used)

    simulate(dut, bench)
