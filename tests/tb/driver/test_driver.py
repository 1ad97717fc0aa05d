"""The C driver on the emitted Verilog: transport blocks, HARQ, speed and faults."""

import numpy as np
import pytest

import turbogen
from turbogen.gen.emit.driver import AMPLE_SLOTS, driver_streams
from turbogen.sim.link.segmentation import segment
from turbogen.sim.link.source import Source
from turbogen.sim.model.rate_matching import recover
from turbogen.spec.codes.lte import buffer_sizes
from turbogen.spec.cores.rate_matching import (
    RATE_MATCHING_CONTROL_WORD,
    RateMatchingControl,
    soft_buffer_bytes,
)
from turbogen.spec.words import Check

EXHAUSTIVE = pytest.mark.exhaustive
SMALL = {"ps": 2, "llr_bytes": 4, "bits_bytes": 1}
CORES = {
    "harq": SMALL,
    "inline": {**SMALL, "harq": False, "framing": "inline", "bits_bytes": 8},
    "plain": {**SMALL, "harq": False, "llr_bytes": 1, "bits_bytes": 16, "soft_output": True},
    "inline-harq": {**SMALL, "framing": "inline", "llr_bytes": 64, "bits_bytes": 2},
}
PLAIN = turbogen.resolve()
LEVEL = 8
# Three code blocks of K=4352, at rate 0.75.
TBS, G = 12960, 17288


@pytest.fixture(
    params=["harq", "inline", *(pytest.param(n, marks=EXHAUSTIVE) for n in list(CORES)[2:])]
)
def bench(request, bench_with):
    return bench_with("lte-uplink", **CORES[request.param])


@pytest.fixture(params=["harq", pytest.param("inline-harq", marks=EXHAUSTIVE)])
def harq(request, bench_with):
    return bench_with("lte-uplink", **CORES[request.param])


def spacing(options, tbs, nir=0):
    """The bytes from one soft buffer to the next."""
    sizes = segment(tbs).sizes
    limits = {k: min(nir // len(sizes), buffer_sizes(k)[-1]) for k in sizes}
    return -(-max(soft_buffer_bytes(options, *each) for each in limits.items()) // 64) * 64


def begin(bench, process, tbs, nir=0, combining=True):
    """Give the process just the memory that it needs, and return a payload."""
    soft = len(segment(tbs).sizes) * spacing(bench.options, tbs, nir)
    soft *= combining and bench.options.harq
    assert bench.call("process", process, -(-(tbs + 24) // 8), soft) == "OK"
    assert bench.call("begin", process, tbs, nir) == "OK"
    return Source(process, tbs).messages(1)[0]


def clean(payload, g, qm=2, **given):
    (bits,) = turbogen.encode_transport(PLAIN, [payload], len(payload), g=g, qm=qm, **given)
    return LEVEL * (2 * bits.astype(int) - 1)


def noisy(values, esn0_db, seed):
    deviation = LEVEL * 10 ** (-esn0_db / 20)
    return np.rint(np.random.default_rng(seed).normal(values, deviation)).astype(int)


def erased(values, *blocks):
    """Of a transmission of TBS bits in G."""
    parts = np.split(values.copy(), np.cumsum(segment(TBS).shares(G, 2))[:-1])
    return np.concatenate([part * (n not in blocks) for n, part in enumerate(parts)])


def assert_delivers(bench, process, payload):
    shown, packed = bench.show(process), np.packbits(payload).tobytes()
    assert (shown.result, shown.good) == ("OK", len(segment(len(payload)).sizes))
    assert shown.data[: len(packed)] == packed


def field(words, name):
    return [getattr(RATE_MATCHING_CONTROL_WORD.from_bits(word), name) for word in words]


@pytest.mark.parametrize(("slots", "pauses"), [(1, 0), (3, 40)])
def test_queued_transport_blocks_get_their_control_words_and_come_out_whole(bench, slots, pauses):
    cases = [  # TBS, G, Qm, layers, rv, N_IR
        (1, 99, 1, 1, 0, 0),
        (16, 4000, 2, 1, 3, 0),
        (1001, 1500, 6, 1, 0, 2000),
        (6121, 8008, 4, 2, 0, 14001),  # two sizes, and fillers that are no whole bytes
        (6128, 18002, 2, 1, 1, 0),
        (12960, 17310, 10, 3, 0, 1 << 31),
        (40, 300, 2, 2, 2, 0),
    ]
    bench.open(slots, pauses)
    payloads, words = [], []
    for process, (tbs, g, qm, layers, rv, nir) in enumerate(cases):
        payloads.append(begin(bench, process, tbs, nir))
        values = 2 * clean(payloads[-1], g, qm, layers=layers, rv=rv, nir=nir or None)
        assert bench.send("submit", process, values, qm, layers, rv, 1, 0) == "PENDING"
        cut = segment(tbs)
        for index, (k, e) in enumerate(zip(cut.sizes, cut.shares(g, qm * layers), strict=True)):
            control = RateMatchingControl(
                k=k,
                check=Check.CRC24B if cut.sizes[1:] else Check.CRC24A,
                tag=len(words) + 1,
                e=e,
                rv=rv,
                fillers=0 if index else cut.fillers,
                ncb=min(nir // len(cut.sizes) or 1 << 16, buffer_sizes(k)[-1]),
                keep=bench.options.harq,
                shift=1,
            )
            words.append(control.pack())
    assert bench.call("drain") == "OK"
    for process, payload in enumerate(payloads):
        assert_delivers(bench, process, payload)
    traffic = bench.traffic()
    assert traffic.controls == words
    assert traffic.queued == 0
    assert max(traffic.most_queued) == slots * (1 + bench.options.inline)


def test_only_failed_code_blocks_are_sent_again(bench):
    payload = begin(bench, 0, TBS)
    values = clean(payload, G)
    for lost, sent, good in (((0, 1), 3, 1), ((0, 2), 2, 2)):
        assert bench.send("decode", 0, erased(values, *lost)) == "CRC_FAILED"
        shown = bench.show(0)
        assert (shown.sent, shown.good, len(bench.traffic().controls)) == (sent, good, sent)
        assert shown.half_iterations > 6 * (3 - good)
    assert bench.send("decode", 0, erased(values, 1, 2)) == "OK"
    assert field(bench.traffic().controls, "combine") == [bench.options.harq]
    assert_delivers(bench, 0, payload)

    # The acknowledgement is lost, and so the block comes again.
    assert bench.send("submit", 0, 0 * values) == "OK"
    assert (bench.show(0).sent, bench.traffic().controls) == (0, [])
    assert_delivers(bench, 0, payload)


def test_eight_processes_combine_what_fails_twice_alone(harq):
    harq.open(pauses=20)
    links = [
        (6200, 8000, 0),
        (6121, 8004, 15000),
        *((300 + 97 * n, 420 + 126 * n, 0) for n in range(6)),
    ]
    payloads = [begin(harq, n, tbs, nir) for n, (tbs, _, nir) in enumerate(links)]
    turns = [
        [
            noisy(clean(payloads[n], g, rv=rv, nir=nir or None), 2, seed=4 * n + rv)
            for n, (_, g, nir) in enumerate(links)
        ]
        for rv in (0, 2)
    ]
    for n, (tbs, _, nir) in enumerate(links):
        assert harq.send("decode", n, turns[1][n], rv=2, half_iterations=12) == "CRC_FAILED"
        assert harq.call("begin", n, tbs, nir) == "OK"

    kept = {}
    for rv, turn, result in zip((0, 2), turns, ("CRC_FAILED", "OK"), strict=True):
        for n, values in enumerate(turn):
            assert harq.send("submit", n, values, rv=rv, half_iterations=12) == "PENDING"
        assert harq.call("drain") == "OK"
        for n, (tbs, g, nir) in enumerate(links):
            shown, cut, first = harq.show(n), segment(tbs), 0
            assert (shown.result, shown.sent) == (result, len(cut.sizes))
            for index, (k, e) in enumerate(zip(cut.sizes, cut.shares(g, 2), strict=True)):
                sending = {"fillers": 0 if index else cut.fillers, "ncb": nir // len(cut.sizes)}
                control = RateMatchingControl(k=k, e=e, rv=rv, **sending)
                values, first = np.int8([turn[n][first : first + e]]), first + e
                _, kept[n, index] = recover(harq.options, control, values, kept.get((n, index)))
                stored = shown.soft[index * spacing(harq.options, tbs, nir) :]
                assert stored.startswith(kept[n, index].tobytes())
    for n, payload in enumerate(payloads):
        assert_delivers(harq, n, payload)


def test_a_process_without_soft_memory_leaves_the_harq_streams_alone(harq):
    payload = begin(harq, 0, 500, combining=False)
    assert harq.send("decode", 0, -clean(payload, 900)) == "CRC_FAILED"
    assert harq.send("decode", 0, clean(payload, 900)) == "OK"
    names = [port.name for port in driver_streams(harq.options)]
    used = dict(zip(names, harq.traffic().most_queued, strict=True))
    assert used["s_axis_harq"] == used["m_axis_harq"] == 0


def test_good_code_blocks_of_two_transport_blocks_fail_crc24a_and_are_forgotten(bench):
    payload, other = begin(bench, 0, TBS), Source(9, TBS).messages(1)[0]
    assert bench.send("decode", 0, erased(clean(other, G), 1, 2)) == "CRC_FAILED"
    assert bench.send("decode", 0, clean(payload, G)) == "CRC_FAILED"
    assert bench.show(0).good == 0
    bench.traffic()
    assert bench.send("decode", 0, clean(payload, G)) == "OK"
    assert field(bench.traffic().controls, "combine") == [0, 0, 0]
    assert_delivers(bench, 0, payload)


def test_the_captures_decode_as_they_were_received(bench, reference):
    captures = [  # TBS, Qm, and the file and rv of each transmission
        (1864, 2, {"qc9150.f32": 2}),
        (680, 2, {"cmw500.f32": 0}),
        (2600, 2, {"huawei-rv0.f32": 0}),
        (2600, 2, {"huawei-rv2.f32": 2}),
        (9528, 4, {"uxm.i16": 0}),
        (144, 2, {"sib1.f32": 0}),
        (256, 2, {"si.f32": 3}),
    ]
    for tbs, qm, files in captures:
        ((name, rv),) = files.items()
        path = reference / "captures" / "lte" / name
        values = np.fromfile(path, "<f4" if path.suffix == ".f32" else "<i2").astype(float)
        llrs = np.clip(np.rint(values * 20 / np.abs(values).mean()), -127, 127)
        begin(bench, 0, tbs)
        assert bench.send("decode", 0, llrs, qm, rv=rv, shift=2, half_iterations=0) == "OK", name
        assert bench.show(0).data[:-3] == path.with_suffix(".bin").read_bytes()


def clocks_with(bench, slots, tbs, g, blocks):
    bench.open(slots)
    for process in range(blocks):
        bench.send("submit", process, noisy(clean(begin(bench, process, tbs), g), 6, process))
    assert bench.call("drain") == "OK"
    return bench.traffic().clocks


def test_the_advised_slots_lose_no_speed_even_between_transport_blocks(bench):
    one, advised, all_at_once = (
        clocks_with(bench, n, 1000, 1400, 20) for n in (1, AMPLE_SLOTS, 20)
    )
    assert advised == all_at_once < 0.7 * one


def test_a_block_that_the_core_refuses_fails_alone(bench):
    payloads = [begin(bench, 0, TBS), begin(bench, 1, 40)]
    values = clean(payloads[0], G)
    assert bench.send("decode", 0, erased(values, 0, 1)) == "CRC_FAILED"
    bench.ask("flip", 1, RATE_MATCHING_CONTROL_WORD["reserved"].offset)
    bench.send("submit", 0, values)
    bench.send("submit", 1, clean(payloads[1], 200))
    assert bench.call("drain") == "OK"
    assert (bench.show(0).result, bench.show(0).good) == ("CORE_ERROR", 2)
    assert_delivers(bench, 1, payloads[1])
    bench.traffic()
    assert bench.send("decode", 0, values) == "OK"
    assert field(bench.traffic().controls, "combine") == [0]  # its soft buffer was spoilt
    assert_delivers(bench, 0, payloads[0])


@pytest.mark.parametrize("flipped", ["tag", "k"])
def test_another_blocks_result_stops_the_driver(bench, flipped):
    values = clean(begin(bench, 0, 1000, combining=False), 2000)
    bit = RATE_MATCHING_CONTROL_WORD[flipped].offset + 6  # K=1024 becomes 1088
    bench.ask("flip", 1, bit)
    assert bench.send("decode", 0, values) == "OUT_OF_STEP"
    assert bench.call("drain") == bench.send("submit", 0, values) == "OUT_OF_STEP"


def test_whichever_callback_fails_all_goes_on_after_a_reset(bench):
    # A block has a transfer on each stream, and maybe a header. Each is queued and then awaited.
    calls = 2 * 2 * (len(driver_streams(bench.options)) + bench.options.inline)
    for failing in range(1, calls + 2):
        bench.open(slots=1)
        payloads = [begin(bench, process, 40) for process in range(2)]
        for process in range(2):
            assert bench.send("decode", process, np.zeros(200), half_iterations=1) == "CRC_FAILED"
        bench.ask("fail", failing)
        for process, payload in enumerate(payloads):
            bench.send("submit", process, clean(payload, 200))
        assert bench.call("drain") == ("IO_FAILED" if failing <= calls else "OK")
        assert "PENDING" not in [bench.show(process).result for process in range(2)]
        bench.open()
        for process, payload in enumerate(payloads):
            assert bench.send("decode", process, clean(payload, 200)) == "OK"
            assert_delivers(bench, process, payload)


def test_an_abort_keeps_good_code_blocks_and_drops_soft_buffers(bench):
    payload = begin(bench, 0, TBS)
    values = clean(payload, G)
    assert bench.send("decode", 0, erased(values, 1)) == "CRC_FAILED"
    assert bench.send("submit", 0, values) == "PENDING"
    assert bench.send("submit", 0, values) == bench.call("begin", 0, 40, 0) == "BUSY"
    bench.ask("abort")
    assert bench.show(0).result == bench.call("drain") == "ABORTED"
    bench.open()
    assert bench.send("decode", 0, values) == "OK"
    assert field(bench.traffic().controls, "combine") == [0]
    assert_delivers(bench, 0, payload)


@EXHAUSTIVE
def test_the_preset_loses_no_speed_on_the_largest_transport_blocks(bench_with):
    bench = bench_with("lte-uplink")
    one, advised, all_at_once = (
        clocks_with(bench, n, 75376, 86400, 4) for n in (1, AMPLE_SLOTS, 52)
    )
    print(f"clocks with 1 slot, {AMPLE_SLOTS} and 52: {one}, {advised}, {all_at_once}")
    assert advised == all_at_once < 0.7 * one
    assert [bench.show(process).sent for process in range(4)] == [13] * 4


@EXHAUSTIVE
def test_the_preset_sustains_the_largest_transport_blocks_with_harq_traffic(bench_with):
    """No code block stops early, and each soft buffer comes in and goes out."""
    bench, processes, (tbs, g) = bench_with("lte-uplink"), range(8), (75376, 86400)
    payloads = [begin(bench, process, tbs) for process in processes]

    def clocks_of_a_round(rv):
        before = bench.traffic().clocks
        for process, payload in enumerate(payloads):
            values = noisy(clean(payload, g, qm=6, rv=rv), -6, 8 * rv + process)
            bench.send("submit", process, values, qm=6, rv=rv, half_iterations=11)
        assert bench.call("drain") == "OK"
        seen = bench.traffic()
        assert field(seen.controls, "combine") == [rv > 0] * 8 * 13
        assert field(seen.controls, "keep") == [1] * 8 * 13
        return seen.clocks - before

    clocks_of_a_round(0)
    clocks = clocks_of_a_round(2)
    print(f"{clocks} clocks for 8 transport blocks, from the first word in to the last out")
    assert 8 * tbs / clocks > 1.4  # 150 Mb/s at 108 MHz
