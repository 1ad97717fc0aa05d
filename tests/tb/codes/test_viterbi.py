"""The code conv through the Verilog: alone, and on a turbo decoder's hardware."""

import re
from itertools import cycle, islice

import numpy as np
import pytest

import turbogen
from turbogen.gen.measure.core import MeasuredCore
from turbogen.gen.measure.store import Store
from turbogen.gen.timing.figures import timings
from turbogen.spec.options.resolve import resolve
from turbogen.tb.adapters.decoder import DecoderAdapter
from turbogen.tb.suite.runner import run_regression
from turbogen.tb.throughput import clocks_per_block

PLAIN, SHARED = {"code": "conv"}, {"preset": "3gpp2"}
# Between them, every way of borrowing: memories that must grow, and metrics wider than conv's.
OTHERS = {
    "single-port": {**SHARED, "ram": "single-port"},
    "plain, single-port": {**PLAIN, "ram": "single-port", "llr_bits": 3, "llr_bytes": 4},
    "plain, inline": {**PLAIN, "framing": "inline", "llr_bits": 8, "max_k": 100, "bits_bytes": 4},
    "lte, log-map": {"code": "conv,lte", "kernel": "log-map", "boundary": "nii", "max_k": 600},
    "ibp, warm-up": {"code": "ibp,conv", "boundary": "warmup", "ext_bits": 12, "max_k": 5000},
    "umts": {"code": "umts,conv", "ram": "single-port", "llr_bits": 4, "max_k": 90},
}
EDGES = [*range(1, 20), 63, 64, 65, 383, 384, 385, 448, 449, 512, 513, 1024, 1025]


def cores(**given):
    slow = (pytest.param(v, id=name, marks=pytest.mark.exhaustive) for name, v in given.items())
    quick = [pytest.param(PLAIN, id="plain"), pytest.param(SHARED, id="3gpp2")]
    return pytest.mark.parametrize("given", [*quick, *slow])


@cores()
def test_every_reference_vector_and_frame_gives_its_message(harness_with, reference_entries, given):
    harness = harness_with(**given)
    options, make, blocks = harness.options, DecoderAdapter(harness.options, [0]), []
    entries = reference_entries("conv_k9.json") + reference_entries("conv_k9.json", "frames")
    for entry in entries:
        k, rate = entry["message"].size, entry["code"].split("_")[1]
        soft = entry["soft"] if "soft" in entry else 20.0 * entry["coded"] - 10
        named = "1/2-umts" if entry["code"] == "umts_1/2" else rate
        port = turbogen.port_values(options, soft, k, code="conv", rate=named, scale=1)
        blocks.append(
            make.block(make.options.conv_codes[0], k, port[0]).with_control(code=16 + int(rate[2]))
        )
    for entry, result in zip(entries, harness.check(blocks), strict=True):
        assert result.message == np.packbits(entry["message"]).tobytes(), entry["code"]


def mixed(plan, sizes):
    """Blocks of conv at these sizes, among short ones of every code, some of them faulty."""
    others, makers = plan.assorted(), cycle([plan.undecodable, plan.undecodable, plan.saturated])
    for code, k in zip(cycle(plan.options.conv_codes), sizes):
        yield next(makers)(code, k, half_iterations=k % 3)
        yield from islice(others, k % 4)


@cores(**OTHERS)
def test_turbo_and_viterbi_blocks_equal_the_model_in_one_stream(harness_with, given):
    harness = harness_with(**given)
    plan, largest = DecoderAdapter(harness.options, [1]), harness.options.max_k
    blocks = list(mixed(plan, [k for k in EDGES if k < largest] + [largest]))
    harness.check(blocks, gaps=0.3, back_pressure=0.9, seed=1)
    harness.check(list(islice(plan.assorted(), 100)))


def test_survivors_keep_their_latency_in_a_ram_of_several_pages(harness_with):
    harness = harness_with(**SHARED, ram_registers=2)
    harness.check(list(mixed(DecoderAdapter(harness.options, [1]), [40, 65, 449])))


@cores(**OTHERS)
def test_the_widest_metrics_do_not_wrap(harness_with, given):
    """Saturated values: a codeword, its opposite, and one that starts in another state."""
    harness = harness_with(**given)
    plan, blocks = DecoderAdapter(harness.options, [2]), []
    for code, wrong in zip(plan.options.conv_codes * 3, [0] * 4 + [1] * 4 + [0.5] * 4, strict=True):
        blocks.append(plan.saturated(code, 40, wrong))
    code = plan.options.conv_codes[-1]
    for state in range(1, 256):
        message = np.append(np.unpackbits(np.uint8([state])), plan.message(9))
        soft = np.where(
            turbogen.encode(plan.options, message, 17, code="conv", rate="1/6"), 127, -128
        )
        blocks.append(plan.block(code, 9, soft[0, 8 * 6 :].astype(np.int8)))
    harness.check(blocks)


@cores(**OTHERS)
def test_errors_and_resets_leave_no_trace(harness_with, given):
    harness = harness_with(**given)
    plan = DecoderAdapter(harness.options, [3])
    good = [plan.undecodable(*size, half_iterations=2) for size in islice(plan.short_sizes(), 4)]
    blocks = []
    for code in plan.options.conv_codes:
        block = plan.undecodable(code, 30)
        blocks += [*plan.unsupported(block), *plan.misframed(block), block, *good]
    assert {result.status.error for result in harness.check(blocks)} == {0, 1, 2, 3}
    for clocks in range(20, 1500, 61):
        harness.check([block, *good], reset_after=clocks, interrupted=good * 3, seed=clocks)


@pytest.mark.exhaustive
def test_every_size_to_beyond_the_ring_and_the_largest_at_each_rate(harness_with):
    harness = harness_with(**SHARED)
    harness.check(
        list(mixed(DecoderAdapter(harness.options, [4]), [*range(1, 650), *[20_730] * 4]))
    )


@cores(**OTHERS)
def test_the_datasheets_figures_are_a_simulations(harness_with, given):
    harness = harness_with(**given)
    options, sizes = harness.options, [k for k in (1, 30, 90, 400) if k <= harness.options.max_k]
    for code in options.conv_codes:
        for k, timing in zip(sizes, timings(options, code, sizes, 0), strict=True):
            stamps = harness.run([DecoderAdapter(options, [5]).clean(code, k)])[0].stamps
            latency = stamps.first_out - stamps.last_in
            assert (clocks_per_block(harness, code, k, 0), latency) == timing[:2], (code.label, k)


def test_a_bit_takes_at_most_the_19_clocks_of_the_chip(harness_with):
    harness = harness_with(**SHARED)
    for code in harness.options.conv_codes[::3]:
        assert clocks_per_block(harness, code, 2000, 0) <= 19 * 2000


def test_conv_alone_has_no_turbo_part_and_a_shared_core_no_further_acs(core_with):
    def modules(given):
        return re.findall(
            r"(?m)^module turbo_decoder__(\w+)", core_with(**given).verilog.read_text()
        )

    parts = {name.split("__")[0] for name in modules(PLAIN) if not name.startswith("ram_")}
    assert parts == {"loader", "viterbi", "acs_0", "acs_1", "survivors", "unloader"}
    recursions = [name for name in modules(SHARED) if "acs" in name or "survivors" in name]
    assert sorted(recursions) == [f"siso__{name}__acs" for name in ("alpha", "beta", "warmup")]


@pytest.mark.exhaustive
@pytest.mark.parametrize("given", [PLAIN, SHARED], ids=["plain", "3gpp2"])
def test_the_regression_passes(core_with, simulator, given):
    outcomes = run_regression(core_with(**given), simulator, effort=0.2)
    assert [outcome.failure for outcome in outcomes if outcome.failure] == []
    assert all(outcome.value for outcome in outcomes)


@pytest.mark.exhaustive
def test_sharing_saves_15_percent_of_the_luts(tmp_path):
    def luts(given):
        return (
            MeasuredCore(Store(tmp_path), resolve(**given)).synthesis("ecp5-85k").result.area.luts
        )

    assert luts(SHARED) <= 0.85 * (luts({**SHARED, "code": "cdma2000"}) + luts(PLAIN))
