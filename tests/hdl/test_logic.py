import numpy as np
import pytest
from amaranth import Module, Signal, signed, unsigned

from turbogen.hdl.lib.logic import at_least, limited, pick, saturate, times
from turbogen.hdl.lib.memory import PAGE_WORDS, READ_LATENCY, Write, ram, segment_ram
from turbogen.hdl.lib.reorder import delay_line, reorder, shortest_reversal
from turbogen.hdl.lib.switch import Switching, butterfly_swaps
from turbogen.hdl.siso.compare import correction
from turbogen.spec.kernel import correction_table


@pytest.fixture
def truth_table(simulate):
    """What a function of a signal gives for every value of it."""

    def evaluate(shape, function):
        value, found = Signal(shape), {}
        result = function(value)
        lowest = -(1 << shape.width) // 2 * shape.signed

        async def bench(pins):
            for number in range(lowest, lowest + (1 << shape.width)):
                pins.set(value, number)
                found[number] = pins.get(result)

        simulate(Module(), bench)
        return found

    return evaluate


@pytest.mark.parametrize("bits", range(3, 11))
def test_saturation_is_symmetric_and_never_wraps(truth_table, bits):
    most = (1 << bits - 1) - 1
    table = truth_table(signed(8), lambda value: saturate(value, bits))
    assert table == {n: max(-most, min(most, n)) for n in range(-128, 128)}


@pytest.mark.parametrize("most", range(1, 64))
def test_a_limit_need_not_fill_its_bits(truth_table, most):
    table = truth_table(signed(7), lambda value: limited(value, most))
    assert table == {n: max(-most, min(most, n)) for n in range(-64, 64)}


@pytest.mark.parametrize("shape", [unsigned(0), unsigned(3), signed(3)])
@pytest.mark.parametrize("bound", range(-5, 10))
def test_at_least(truth_table, shape, bound):
    table = truth_table(shape, lambda value: at_least(value, bound))
    assert table == {n: n >= bound for n in table}


@pytest.mark.parametrize("factor", [0, 1, 3, 16, 21])
def test_times(truth_table, factor):
    table = truth_table(signed(4), lambda value: times(value, factor))
    assert table == {n: n * factor for n in range(-8, 8)}


@pytest.mark.parametrize("count", range(1, 9))
def test_pick(truth_table, count):
    table = truth_table(unsigned(3), lambda index: pick(index, range(50, 50 + count)) + Signal())
    assert [table[n] for n in range(count)] == list(range(50, 50 + count))


@pytest.mark.parametrize("llr_bits", [5, 6, 7, 8])
def test_correction_follows_its_table_on_both_sides(truth_table, llr_bits):
    entries = dict(enumerate(correction_table(llr_bits)))
    table = truth_table(signed(10), lambda gap: correction(gap, correction_table(llr_bits)))
    assert table == {gap: entries.get(abs(gap), 0) for gap in range(-512, 512)}


@pytest.mark.parametrize("stages_per_clock", [1, 2, 4])
def test_butterfly_routes_every_quadratic_permutation_and_back(simulate, stages_per_clock):
    m, switching, count = Module(), Switching(stages_per_clock), 16
    wires, sources = ([Signal(4) for _ in range(count)] for _ in range(2))
    swaps = butterfly_swaps(sources, Signal(3, init=4))
    out = switching.butterfly(m, "out", wires, swaps)
    back = switching.butterfly(m, "back", wires, swaps, inverse=True)
    rng = np.random.default_rng(1)

    async def bench(pins):
        pins.set(wires, range(count))
        for slope in range(1, count, 2):
            for curve in range(0, count, 2):
                w = np.arange(count)
                wanted = (rng.integers(count) + slope * w + curve * w * w) % count
                pins.set(sources, wanted)
                await pins.tick(switching.latency(count))
                assert pins.get(out) == list(wanted)
                assert pins.get(back) == list(np.argsort(wanted))

    simulate(m, bench)


def test_rotate_and_select_take_a_new_amount_every_clock(simulate):
    m, switching, amount = Module(), Switching(2), Signal(3)
    wires = [Signal(4, init=n) for n in range(8)]
    rotated = switching.rotate(m, "rotated", wires, amount)
    selected = switching.select(m, "selected", wires, amount)
    amounts = [3, 0, 7, 1, 6, 2, 5, 4, 0]

    async def bench(pins):
        for clock, each in enumerate(amounts):
            pins.set(amount, each)
            await pins.tick()
            if clock:
                assert pins.get(rotated) == list(np.roll(range(8), -amounts[clock - 1]))
                assert pins.get(selected) == amounts[clock - 1]

    assert switching.latency(8) == 2
    simulate(m, bench)


@pytest.mark.parametrize("lead", [0, 1, 2])
@pytest.mark.parametrize("wires_a_relay", [0, 2, 8])
def test_controls_may_lead_their_wires_and_pass_relays(simulate, wires_a_relay, lead):
    m, switching = Module(), Switching(1, wires_a_relay)
    wires, amount, swaps = [Signal(4) for _ in range(8)], Signal(3), Signal(7)
    networks = [
        switching.rotate(m, "rotated", wires, amount, lead),
        switching.butterfly(m, "swapped", wires, swaps, lead),
    ]
    rng, seen = np.random.default_rng(lead), []
    values, amounts = rng.integers(16, size=(30, 8)), rng.integers(8, size=30)

    async def bench(pins):
        for given, n in zip(values, amounts, strict=True):
            # All the swaps of a stage at once make an XOR of the wires' numbers.
            pins.set([wires, amount, swaps], [given, n, (n & 1) + 3 * (n & 2) + 30 * (n & 4)])
            seen.append(pins.get(networks))
            await pins.tick()

    simulate(m, bench)
    due = zip(values[lead:], amounts, seen[lead + switching.latency(8) :], strict=False)
    for given, n, found in due:
        assert found == [list(np.roll(given, -n)), list(given[np.arange(8) ^ n])]


@pytest.mark.parametrize("spare", [0, 1, 9])
def test_windows_of_any_length_are_reversed_with_no_idle_clock(simulate, spare):
    m, item, mirror, reach = Module(), Signal(8), Signal(signed(5)), 7
    clocks = 1 + shortest_reversal(reach) + spare
    out = reorder(m, "ring", item, clocks, mirror, reach)
    lengths = [8, 8, 3, 8, 1, 1, 5, 8, 2]
    windows = np.split(np.arange(1, sum(lengths) + 1), np.cumsum(lengths)[:-1])
    sent = [(value, window[0] + window[-1] - 2 * value) for window in windows for value in window]
    seen = []

    async def bench(pins):
        await pins.tick()  # a ring leaves the reset a clock late
        for value, distance in sent + [(0, 0)] * clocks:
            pins.set([item, mirror], [value, distance])
            seen.append(pins.get(out))
            await pins.tick()

    simulate(m, bench)
    assert seen == [0] * clocks + [value for window in windows for value in window[::-1]]


@pytest.mark.parametrize("clocks", [0, 1, 8, 9, 18, 19, 20, 35])
def test_delay_line(simulate, clocks):
    m, item, seen = Module(), Signal(32), []
    out = delay_line(m, "line", item, clocks)

    async def bench(pins):
        await pins.tick()  # a ring leaves the reset a clock late
        for value in range(1, 81):
            pins.set(item, value)
            seen.append(pins.get(out))
            await pins.tick()

    simulate(m, bench)
    assert seen == [0] * clocks + list(range(1, 81 - clocks))


@pytest.mark.parametrize("depth", [100, PAGE_WORDS + 1, 3 * PAGE_WORDS - 5])
def test_a_paged_ram_keeps_its_pages_apart(simulate, depth):
    m, address, blank = Module(), Signal(14), Signal()
    write = Write(Signal(2, init=3), Signal(14), Signal(14), parts=2)
    word = ram(m, "paged", depth, write, address, blank=blank, paged=True)
    rows = [row for row in range(depth) if row % PAGE_WORDS in (0, 1, 99, PAGE_WORDS - 1)]

    async def bench(pins):
        for row in rows:
            pins.set([write.address, write.data], [row, row + 1])
            await pins.tick()
        pins.set(write.enable, 0)
        asked, seen = [(row, blanked) for blanked in (0, 1) for row in rows], []
        for order in asked + asked[:READ_LATENCY]:
            pins.set([address, blank], order)
            await pins.tick()
            seen.append(pins.get(word))
        assert seen[READ_LATENCY:] == [(row + 1) * (not blanked) for row, blanked in asked]

    simulate(m, bench)


def test_a_write_beyond_a_shallow_column_does_not_wrap_onto_it(simulate):
    m, address = Module(), Signal(3)
    write = Write(Signal(init=1), Signal(3), [Signal(4), Signal(4)])
    columns = segment_ram(m, "tiers", [8, 4], write, address)

    async def bench(pins):
        for row in range(8):
            pins.set([write.address, *write.data], [row, row, 15 - row])
            await pins.tick()
        pins.set(write.enable, 0)
        for row in range(4):
            pins.set(address, row)
            await pins.tick(READ_LATENCY)
            assert pins.get(columns) == [row, 15 - row]

    simulate(m, bench)
