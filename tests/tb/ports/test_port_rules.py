"""Wrong control words, wrong framing, pauses and resets, swept with the compiled harness."""

from itertools import chain, islice, product

import pytest

from turbogen.spec.words import Check, Control, Error
from turbogen.tb.adapters.decoder import DecoderAdapter
from turbogen.tb.blocks import Block


def between_good_blocks(make, faulty):
    code = make.options.codes[0]
    good = make.undecodable(code, code.sizes[0], half_iterations=2)
    return [good, *chain.from_iterable((block, good) for block in faulty)]


def errors(results):
    return [result.status.error for result in results]


@pytest.mark.parametrize("k", [0, 41, 1723, 6145])
def test_a_size_that_no_code_has_gets_an_error_status(default, k):
    make = DecoderAdapter(default.options)
    faulty = [
        Block(Control(k=k, code=code.id, tag=length), make.rng.bytes(length))
        for code, length in product(default.options.codes, (1, 3 * k + 12))
    ]
    results = default.check(between_good_blocks(make, faulty))
    assert errors(results) == [Error.NONE, *[Error.CONTROL, Error.NONE] * len(faulty)]
    assert {result.message for result in results[1::2]} == {b"\0"}


@pytest.mark.parametrize("name", ["lte", "ibp"])
def test_of_all_65536_sizes_only_the_codes_own_are_taken(harness_with, name):
    harness = harness_with(ps=1, pt=1)
    code = harness.options.find_code(name)
    blocks = [Block(Control(k=k, code=code.id, tag=k), b"\0") for k in range(1 << 16)]
    refusals = errors(harness.check(blocks))
    # A size that is taken is then found to lack its soft values.
    assert tuple(k for k, error in enumerate(refusals) if error == Error.EARLY_TLAST) == code.sizes
    assert refusals.count(Error.CONTROL) == len(blocks) - len(code.sizes)


def test_every_unsupported_field_gets_an_error_status(default):
    make = DecoderAdapter(default.options)
    lte, ibp = (make.clean(code, 256) for code in default.options.codes)
    faulty = [*make.unsupported(lte), *make.unsupported(ibp)]
    faulty += [make.resized(lte, 1).with_control(code=code) for code in range(2, 256)]
    results = default.check(between_good_blocks(make, faulty))
    assert errors(results[1::2]) == [Error.CONTROL] * len(faulty)


def test_tlast_a_beat_early_or_late_or_on_the_first_at_every_size(default):
    make = DecoderAdapter(default.options)
    faulty = []
    for code in default.options.codes:
        for k in code.sizes:
            block, due = make.clean(code, k), make.beats(code.length(k))
            faulty += [make.resized(block, count) for count in (due - 1, due + 1, 1)]
    results = default.check(between_good_blocks(make, faulty))
    wanted = [Error.EARLY_TLAST, Error.LATE_TLAST, Error.EARLY_TLAST]
    assert errors(results[1::2]) == wanted * (len(faulty) // 3)


@pytest.mark.parametrize("gaps", [0, 0.5])
def test_tlast_on_every_beat(small, gaps):
    """Up to a packet so long that it would overrun the buffers and wrap any counter."""
    make = DecoderAdapter(small.options)
    for code in small.options.codes:
        block = make.undecodable(code, code.sizes[0], half_iterations=2)
        due = make.beats(len(block.packet))
        counts = [*range(1, 3 * due), *(due + (1 << bit) for bit in range(17))]
        faulty = [make.resized(block, count) for count in counts]
        results = small.check(between_good_blocks(make, faulty), gaps=gaps)
        assert errors(results[1::2]) == [
            *[Error.EARLY_TLAST] * (due - 1),
            Error.NONE,
            *[Error.LATE_TLAST] * (len(counts) - due),
        ]


def a_b_a(options, lte_k, ibp_k):
    make = DecoderAdapter(options)
    lte = make.undecodable(options.find_code("lte"), lte_k, half_iterations=5)
    ibp = make.undecodable(options.find_code("ibp"), ibp_k, half_iterations=3, check=Check.STABLE)
    return [lte, ibp, lte], [ibp, lte, ibp]


@pytest.mark.parametrize(("gaps", "back_pressure"), [(0, 0), (0.5, 0), (0, 0.7), (0.5, 0.7)])
@pytest.mark.parametrize("sizes", [(40, 4096), (6144, 256), (1056, 1024)], ids=str)
def test_a_block_depends_on_no_neighbour_pause_or_reset(default, sizes, gaps, back_pressure):
    traffic = {"gaps": gaps, "back_pressure": back_pressure}
    for blocks in a_b_a(default.options, *sizes):
        calm = default.check(blocks)
        assert calm[0] == calm[2]
        b = default.run(blocks, **traffic)[1].stamps
        loading, decoding = (b.first_in + b.last_in) // 2, (b.last_in + b.first_out) // 2
        for clock in (0, loading, decoding, (b.first_out + b.last_out) // 2):
            assert default.run(blocks, **traffic, reset_after=clock) == calm


def test_a_reset_on_any_clock_leaves_no_trace(small):
    blocks, _ = a_b_a(small.options, 40, 128)
    calm = small.check(blocks)
    for clock in range(1, calm[-1].stamps.last_out + 2):
        assert small.run(blocks, reset_after=clock, seed=clock) == calm, f"reset on clock {clock}"


def eventful(options, seed):
    """An early stop with its run-ahead, a drained packet of each kind, and a check never met."""
    make, code = DecoderAdapter(options, seed), options.find_code("lte")
    stops = make.noisy(code, 160, ebn0_db=4, half_iterations=9, check=Check.CRC24A)
    short = make.undecodable(code, 40, half_iterations=2, check=Check.CRC24B)
    return [stops, make.misframed(short)[-1], short.with_control(k=41), short]


@pytest.mark.parametrize("preset", [None, "ecp5-25k"], ids=["short windows", "long windows"])
def test_a_reset_in_any_state_leaves_nothing_of_other_blocks(small, harness_with, preset):
    harness = harness_with(preset) if preset else small
    before, after = eventful(harness.options, 1), eventful(harness.options, 2)[::-1]
    calm, uninterrupted = harness.check(after), harness.check(before)
    assert uninterrupted[0].status.check_met and uninterrupted[0].status.half_iterations < 8
    for clock in range(1, uninterrupted[-1].stamps.last_out + 2, 3 if preset else 1):
        results = harness.run(after, interrupted=before, reset_after=clock, seed=clock)
        assert results == calm, f"reset on clock {clock}"


@pytest.mark.parametrize("given", [{}, {"preset": "wong-1"}], ids=["interlaced", "one slot"])
def test_an_early_stop_beside_a_block_of_every_length(harness_with, given):
    """The neighbour's size moves the verdict, clock by clock, against the next check's start."""
    harness = harness_with(**given)
    make, code = DecoderAdapter(harness.options), harness.options.codes[0]
    sizes = [k for k in code.sizes if k <= 1024]
    blocks = []
    for own, other, check in product(
        sizes[:: -(-len(sizes) // 3)], sizes, (Check.CRC24A, Check.STABLE)
    ):
        blocks.append(make.noisy(code, own, ebn0_db=4, half_iterations=8, check=check))
        blocks.append(make.undecodable(code, other, half_iterations=4, check=Check.CRC24B))
    stopped = [result.status for result in harness.check(blocks)[::2]]
    assert sum(status.half_iterations < 8 for status in stopped) > 0.8 * len(stopped)


@pytest.mark.parametrize(("gaps", "back_pressure"), [(0, 0), (0.7, 0), (0, 0.9), (0.3, 0.3)])
def test_a_long_mixed_stream(default, gaps, back_pressure):
    seed = int(10 * gaps + 100 * back_pressure)
    plan = DecoderAdapter(default.options, [seed])
    blocks = list(islice(plan.assorted(), 150))
    for place, (code, k) in zip(range(0, 150, 10), plan.telling_sizes(), strict=False):
        blocks.insert(place, plan.noisy(code, k, half_iterations=7, check=Check.CRC24B))
    results = default.check(blocks, gaps=gaps, back_pressure=back_pressure, seed=seed)
    assert set(errors(results)) == set(Error) - {Error.SOFT_BUFFER}


def test_every_count_of_half_iterations(small):
    make = DecoderAdapter(small.options)
    block = make.undecodable(small.options.find_code("lte"), 40)
    counts = [*range(1, 34), 63, 64, 127, 128, 254, 255]
    results = small.check([block.with_control(half_iterations=count) for count in counts])
    assert [result.status.half_iterations for result in results] == counts
