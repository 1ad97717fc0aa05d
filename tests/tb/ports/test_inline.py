"""`--framing inline`: the control word as a header, and the status as a trailer."""

import shutil
import subprocess
from itertools import islice

import numpy as np
import pytest

import turbogen
from turbogen.gen.emit.companions import c_header
from turbogen.spec.words import Error
from turbogen.tb.adapters.decoder import DecoderAdapter
from turbogen.tb.blocks import Block, input_packets

_SMALL = {"code": "lte", "ps": 1, "pt": 1, "window": 4, "max_k": 56, "framing": "inline"}
NARROW = {**_SMALL, "llr_bytes": 2, "bits_bytes": 2}
WIDE = {**_SMALL, "llr_bytes": 16, "bits_bytes": 8}
OTHERS = {
    "1-1": {**_SMALL, "llr_bytes": 1, "bits_bytes": 1, "interlace": False, "prefetch": False},
    "8-4": {**_SMALL, "llr_bytes": 8, "bits_bytes": 4, "code": "umts", "ps": 2, "min_piece": 20},
    "wide": WIDE,
    # A whole block fits one beat.
    "128-128": {
        **_SMALL,
        **{"llr_bytes": 128, "bits_bytes": 128, "code": "custom", "max_k": 40},
        "interleaver": tuple(7 * n % 40 for n in range(40)),
    },
}
CORES = [
    pytest.param(NARROW, id="2-2"),
    *(pytest.param(given, id=name, marks=pytest.mark.exhaustive) for name, given in OTHERS.items()),
]


@pytest.mark.parametrize("given", CORES)
def test_the_verilog_equals_the_model(harness_with, given):
    harness = harness_with(**given)
    plan = DecoderAdapter(harness.options, [1])
    good = plan.undecodable(*next(plan.short_sizes()), half_iterations=2)
    faulty = [*plan.misframed(good), *plan.misframed(good.with_control(k=0))]
    blocks = [*faulty, *(each for block in faulty for each in (good, block)), *faulty]
    blocks += islice(plan.assorted(), 60)
    results = harness.check(blocks)
    assert {result.status.error for result in results} == set(Error) - {Error.SOFT_BUFFER}
    for seed, pauses in enumerate([(0.3, 0.6), (0, 0.95), (0.9, 0)]):
        traffic = dict(zip(("gaps", "back_pressure"), pauses, strict=True))
        assert harness.run(blocks, **traffic, seed=seed, reset_after=2 + 301 * seed) == results


def test_a_packet_that_ends_in_its_header_is_early_and_has_a_tag_only_if_that_is_whole(
    harness_with,
):
    harness = harness_with(**NARROW)
    good = DecoderAdapter(harness.options, [2]).clean(harness.options.codes[0], 40, tag=0xBEEF)
    results = harness.run([*(Block(good.control, good.packet, n) for n in (1, 3, 4)), good])
    found = [(r.status.error, r.status.tag, len(r.message)) for r in results]
    assert found == [(2, 0, 2), (2, 0, 2), (2, 0xBEEF, 2), (0, 0xBEEF, 6)]


@pytest.mark.parametrize("given", CORES)
def test_the_cocotb_regression_passes(core_with, assert_passes, simulator, given):
    assert_passes(core_with(**given), simulator, effort=0.02)


@pytest.mark.parametrize("given", [pytest.param(WIDE, id="16-8"), *CORES[1:]])
def test_the_self_test_passes_and_lint_is_clean(core_with, icarus, verilator, tmp_path, given):
    folder = core_with(**given).folder
    sources = [folder / "turbo_decoder.v", folder / "turbo_decoder_selftest.v"]
    subprocess.run([icarus.program, "-g2005", "-o", tmp_path / "bench", *sources], check=True)
    assert subprocess.check_output(["vvp", tmp_path / "bench"], text=True).startswith("PASS")
    assert sources[1].read_text().count("error early_tlast") >= 2  # those that end in the header
    subprocess.run([verilator.program, "--lint-only", sources[0].name], cwd=folder, check=True)
    assert "_ctrl" not in (folder / "turbo_decoder_datasheet.md").read_text(encoding="utf-8")


def test_both_engines_agree(core_with, verilator):
    core, soft = core_with(**NARROW), np.random.default_rng(0).normal(size=(3, 3 * 56 + 12))
    model, rtl = (
        turbogen.decode(core, soft, 56, stop="stable", engine=e) for e in ("model", "rtl")
    )
    assert np.array_equal(model.bits, rtl.bits)
    assert np.array_equal(model.half_iterations, rtl.half_iterations)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"top": "siso"}, "--framing inline cannot go with --top siso"),
        ({"top": "encoder"}, "--framing inline cannot go with --top encoder"),
        ({"soft_output": True}, "--framing inline cannot go with --soft-output"),
    ],
)
def test_what_cannot_go_with_it_is_named(given, message):
    with pytest.raises(turbogen.RequestError, match=message):
        turbogen.resolve(framing="inline", **given)


_PROGRAM = """
#include <stdio.h>
#include "rx.h"
int main(void) {
    uint8_t packet[RX_HEADER_BYTES + 1], back[] = {9, 9, 1, 2, 3, 0x84};
    *rx_put_header(packet, rx_control(40, 0, 16, 1, 0, 0xBEEF)) = -2;
    for (int n = 0; n <= RX_HEADER_BYTES; ++n) printf("%02x", packet[n]);
    printf(" %u %u %x", rx_result_bytes(1), rx_result_bytes(72), rx_get_trailer(back, 6));
}
"""


@pytest.mark.parametrize(("given", "lengths"), [(NARROW, ["6", "14"]), (WIDE, ["12", "20"])])
def test_the_c_header_frames_as_the_benches_do(tmp_path, given, lengths):
    if not shutil.which("gcc"):
        pytest.skip("gcc is not installed")
    options = turbogen.resolve(**given, name="rx")
    (tmp_path / "rx.h").write_text(c_header(options))
    (tmp_path / "main.c").write_text(_PROGRAM)
    strict = ["-std=c99", "-Wall", "-Wextra", "-Wconversion", "-pedantic", "-Werror"]
    subprocess.run(["gcc", *strict, "main.c"], cwd=tmp_path, check=True)
    packet, *rest = subprocess.check_output([tmp_path / "a.out"], text=True).split()
    block = DecoderAdapter(options, [0]).block(
        options.codes[0], 40, np.int8([-2]), check=1, tag=0xBEEF
    )
    assert bytes.fromhex(packet) == input_packets(options, block)[0].replace(b"\xff", b"\0")
    assert rest == [*lengths, "84030201"]
