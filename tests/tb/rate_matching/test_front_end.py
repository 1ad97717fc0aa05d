"""The front end's Verilog against its model, outside vectors, and the rules of its ports."""

from dataclasses import replace
from itertools import islice, product

import numpy as np
import pytest

from turbogen.sim.model.rate_matching import slot_bytes
from turbogen.spec.codes.lte import EMPTY, LTE, buffer_sizes, circular_buffer
from turbogen.spec.cores.rate_matching import RateMatchingControl
from turbogen.spec.words import Check, Error
from turbogen.tb.adapters.catalogue import adapter_for
from turbogen.tb.blocks import Block
from turbogen.tb.throughput import clocks_per_block

exhaustive = pytest.mark.exhaustive

_LEAN = {"rate_matching": True, "ps": 1, "pt": 1, "window": 4, "max_k": 136}
_NO_HARQ = {**_LEAN, "llr_bytes": 1, "soft_output": True, "llr_bits": 8}
CORES = [
    pytest.param(_NO_HARQ, id="no HARQ"),
    pytest.param({**_LEAN, "harq": True, "llr_bytes": 16, "framing": "inline"}, id="inline"),
    *(
        pytest.param({**_LEAN, "harq": True, **given}, id=str(given), marks=exhaustive)
        for given in (
            *({"llr_bytes": width} for width in (1, 4, 16, 32, 128)),
            {"llr_bytes": 2, "framing": "inline"},
            {"llr_bytes": 64, "framing": "inline", "llr_bits": 3},
            {"llr_bytes": 4, "soft_output": True, "prefetch": False, "interlace": False},
            {"llr_bytes": 1, "ram_registers": 2, "max_k": 1536, "window": 32},  # in pages
            {"ps": 2, "pt": 2, "min_piece": 20, "llr_bytes": 8},
            {"bip": 2, "bip_turns": "blocks", "kernel": "log-map", "llr_bytes": 2},
        )
    ),
]


def errors(results):
    return [result.status.error for result in results]


@pytest.mark.parametrize("versions", [1, pytest.param(4, marks=exhaustive)])
def test_every_size_and_version(uplink, versions):
    plan, laps = adapter_for(uplink.options, 1), 0.6 * versions
    blocks = [
        plan.transmission(LTE, k, laps, rv=(number + turn) % 4, half_iterations=versions // 2 + 1)
        for (number, k), turn in product(enumerate(LTE.sizes), range(versions))
    ]
    assert errors(uplink.check(blocks)) == [0] * 188 * versions


@pytest.mark.parametrize("k", [40, 512, pytest.param(6144, marks=exhaustive)])
def test_from_one_value_to_forty_laps(uplink, k):
    plan, lap = adapter_for(uplink.options, k), 3 * k + 12
    lengths = (1, 2, 7, 8, 9, lap - 1, lap, lap + 1, 2 * lap, 40 * buffer_sizes(k)[-1])
    results = uplink.check([plan.transmission(LTE, k, e=e, keep=True) for e in lengths], gaps=0.1)
    assert not any(errors(results))
    assert {-127, 127} <= set(np.frombuffer(results[-1].soft_buffer, np.int8))


def test_every_ncb_and_number_of_fillers(narrow):
    plan = adapter_for(narrow.options, 2)
    blocks = [
        plan.transmission(LTE, k, ncb=ncb, fillers=ncb % k, e=2 * ncb, keep=True, soft_buffer=b"")
        for k in (40, 48, 56, 64)
        for ncb in buffer_sizes(k)
    ]
    assert not any(errors(narrow.check(blocks)))


@pytest.mark.parametrize("given", CORES)
def test_any_width_framing_and_traffic(harness_with, given):
    harness = harness_with(**given)
    plan = adapter_for(harness.options, 3)
    (good,) = plan.smallest()
    faulty = [*plan.misframed(good), *plan.unsupported(good)]
    blocks = [*plan.every_size()[0], *plan.extremes(), *islice(plan.assorted(), 60)]
    blocks += [each for block in faulty for each in (block, good)]
    results = harness.check(blocks)
    assert set(errors(results)) == set(range(4 + harness.options.harq))
    for seed, (gaps, back_pressure) in enumerate([(0.7, 0), (0, 0.9), (0.3, 0.3)]):
        traffic = {"gaps": gaps, "back_pressure": back_pressure, "reset_after": 700 * seed}
        assert harness.run(blocks, seed=seed, **traffic) == results


def test_a_reset_at_any_time_leaves_nothing_behind(narrow):
    plan = adapter_for(narrow.options, 4)
    blocks = plan.smallest() + list(islice(plan.short(), 2))
    results = narrow.check(blocks)
    for clock in range(1, 1200, 13):
        assert narrow.run(blocks, reset_after=clock, seed=clock) == results, clock


def test_each_fault_has_its_error_and_spares_the_next_block(narrow):
    plan = adapter_for(narrow.options, 5)
    (good,) = plan.smallest()
    faults = [
        (good.with_control(e=0), Error.CONTROL),
        (good.with_control(ncb=63), Error.CONTROL),
        (good.with_control(ncb=193), Error.CONTROL),
        (good.with_control(fillers=40), Error.CONTROL),
        (good.with_control(reserved_high=1), Error.CONTROL),
        (good.with_control(half_iterations=0), Error.CONTROL),
        (good.with_control(e=134), Error.EARLY_TLAST),
        (good.with_control(e=(1 << 24) - 1), Error.EARLY_TLAST),
        (good.with_control(e=130), Error.LATE_TLAST),
        (replace(good, soft_buffer=good.soft_buffer[2:]), Error.SOFT_BUFFER),
        (replace(good, soft_buffer=good.soft_buffer + bytes(2)), Error.SOFT_BUFFER),
        (good.with_control(ncb=100), Error.SOFT_BUFFER),
        (good.with_control(ncb=100, e=1), Error.SOFT_BUFFER),
    ]
    results = narrow.check([each for block, _ in faults for each in (block, good)])
    assert errors(results[::2]) == [error for _, error in faults]
    assert {(result.message, result.soft_buffer) for result in results[::2]} == {(b"\0", b"\0\0")}
    assert results[1::2] == narrow.run([good]) * len(faults)


def test_the_protocol_suite(narrow_core, simulator, assert_passes):
    assert_passes(narrow_core, simulator, effort=0.1)


def test_a_core_without_the_options_has_none_of_it(small_core, core_with):
    assert "rate_matching" not in small_core.verilog.read_text()
    text = core_with(**_NO_HARQ).verilog.read_text()
    assert "rate_matching__combiner" in text and "keeper" not in text and "axis_harq" not in text


def test_outside_vectors_land_in_their_places(uplink, reference_entries):
    vectors, blocks = reference_entries("lte_rate_match.json"), []
    for each in vectors:
        sent = {"e": each["E"], "rv": each["rv"], "ncb": each["Ncb"], "fillers": each["F"]}
        control = RateMatchingControl(k=each["K"], keep=True, **sent)
        blocks.append(Block(control, (8 * each["e"].astype(np.int8) - 4).tobytes()))
    for each, result in zip(vectors, uplink.check(blocks), strict=True):
        kept, slots = np.frombuffer(result.soft_buffer, np.int8), circular_buffer(each["K"])
        used = np.flatnonzero(slots[: each["Ncb"]] != EMPTY)
        sums = kept[slot_bytes(uplink.options, each["K"])[used]]
        assert np.abs(sums, dtype=int).sum() == 4 * each["E"]
        assert np.array_equal((sums > 0)[sums != 0], each["port"][0, slots[used]][sums != 0])
        if each["rv"] == 0:
            assert result.message == np.packbits(each["message"]).tobytes()


def test_eight_processes_fail_twice_alone_and_decode_combined(uplink):
    plan, sizes = adapter_for(uplink.options, 6), (1024, 512, 2048, 1056, 768, 1536, 640, 1280)
    messages = [plan.message(k, Check.CRC24B) for k in sizes]

    def send(rv, buffers):
        blocks = [
            plan.block(
                LTE,
                len(message),
                plan.soft_values(LTE, message, 2.0),
                **{"e": 3 * len(message) // 2, "rv": rv, "check": Check.CRC24B},
                **{"keep": True, "soft_buffer": buffer},
            )
            for message, buffer in zip(messages, buffers, strict=True)
        ]
        return uplink.check(blocks, gaps=0.2, back_pressure=0.3)

    first, second = send(0, [b""] * 8), send(2, [b""] * 8)
    assert not any(result.status.check_met or result.status.error for result in first + second)
    combined = send(2, [result.soft_buffer for result in first])
    assert all(result.status.check_met for result in combined)
    assert [result.message for result in combined] == [np.packbits(m).tobytes() for m in messages]


_HARQ = {"combine": True, "keep": True}


@pytest.mark.parametrize(
    "sent",
    [
        {"e": 18444, **_HARQ},
        *(
            pytest.param(each, marks=exhaustive)
            for each in (
                {"e": 1},
                {"e": 7000, **_HARQ},
                {"e": 18444},
                {"e": 18444, "ncb": 6176, "fillers": 63, "rv": 3, **_HARQ},
                {"e": 18444, "ncb": 12000, "fillers": 63, "rv": 1, **_HARQ},
            )
        ),
    ],
    ids=str,
)
def test_it_never_holds_up_sixteen_sisos(uplink, sent):
    assert clocks_per_block(uplink, LTE, 6144, 11, **sent) == 11 * 6144 / 16
