"""`--soft-output`: the a-posteriori values of the Verilog, through every way that runs it."""

import shutil
import subprocess
from itertools import islice

import numpy as np
import pytest

import turbogen
from turbogen.gen.cli import main
from turbogen.spec.cores.manifest import Core
from turbogen.spec.errors import JobError
from turbogen.tb.adapters.catalogue import first_mismatch
from turbogen.tb.adapters.decoder import DecoderAdapter
from turbogen.tb.suite.runner import replay

# In place through the butterfly, and padded through the DBCF.
BOTH_WAYS = {"code": "lte,umts", "ps": 2, "pt": 2, "window": 8, "min_piece": 20, "max_k": 64}
BOTH_WAYS |= {"soft_output": True}
OTHERS = {
    "wide": {"ps": 8, "pt": 2, "max_k": 400, "code": "lte,umts", "window": 8, "min_piece": 20},
    "ibp": {"code": "ibp", "ps": 2, "pt": 4, "max_k": 256, "llr_bits": 8, "ext_bits": 12},
    "xmap": {"code": "umts", "ps": 2, "pt": 1, "schedule": "xmap", "max_k": 100, "min_piece": 20},
    "single-port": {"code": "cdma2000", "ram": "single-port", "max_k": 378},
    "log-map": {"code": "ccsds", "ps": 1, "kernel": "log-map", "bip": 2, "max_k": 1784},
    "fis": {"preset": "dobkin", "ps": 2, "max_k": 64, "llr_bits": 3, "ext_bits": 3},
}
CORES = [
    pytest.param(BOTH_WAYS, id="butterfly and dbcf"),
    *(
        pytest.param({**given, "soft_output": True}, id=name, marks=pytest.mark.exhaustive)
        for name, given in OTHERS.items()
    ),
]


@pytest.mark.parametrize("given", CORES)
def test_the_verilog_equals_the_model(harness_with, given):
    harness = harness_with(**given)
    plan = DecoderAdapter(harness.options, [1])
    blocks = list(islice(plan.assorted(), 24))
    for number, (code, k) in enumerate(plan.telling_sizes()[:16]):
        control = {"half_iterations": 3 + number % 4, "check": code.checks[number % 4]}
        blocks += [make(code, k, **control) for make in (plan.undecodable, plan.noisy, plan.clean)]
        blocks += [plan.saturated(code, k, wrong=0.02, half_iterations=5)]
    results = harness.check(blocks)
    assert harness.run(blocks, gaps=0.3, back_pressure=0.6, seed=1, reset_after=555) == results
    assert {result.soft for result in results if result.status.error} == {b"\0"}
    for block, result in zip(blocks, results, strict=True):
        if not result.status.error:
            signs = np.frombuffer(result.soft, np.int8) >= 0
            assert (len(signs), np.packbits(signs).tobytes()) == (block.control.k, result.message)


def test_the_cocotb_regression_passes(core_with, assert_passes, simulator):
    assert_passes(core_with(**BOTH_WAYS), simulator, effort=0.02)


@pytest.mark.exhaustive
def test_the_self_test_passes_and_lint_is_clean(core_with, icarus, verilator, tmp_path):
    folder = core_with(
        code="lte", ps=1, pt=1, window=4, max_k=40, llr_bytes=4, soft_output=True
    ).folder
    sources = [folder / "turbo_decoder.v", folder / "turbo_decoder_selftest.v"]
    assert "m_axis_soft.list.row[0]" in sources[1].read_text()
    subprocess.run([icarus.program, "-g2005", "-o", tmp_path / "bench", *sources], check=True)
    assert subprocess.check_output(["vvp", tmp_path / "bench"], text=True).startswith("PASS")
    subprocess.run([verilator.program, "--lint-only", sources[0].name], cwd=folder, check=True)


@pytest.mark.exhaustive
def test_the_benches_notice_faults_of_the_stream(core_with, icarus, tmp_path):
    core = core_with(**BOTH_WAYS)
    plan = DecoderAdapter(core.options, [2])
    blocks = [plan.noisy(core.options.codes[0], 40, half_iterations=1)]

    def run(signal, value):
        broken = Core(shutil.copytree(core.folder, tmp_path / signal), core.options)
        force = f"  initial force m_axis_soft_{signal} = {value};\nendmodule"
        broken.verilog.write_text(core.verilog.read_text().replace("endmodule", force, 1))
        return replay(broken, icarus, blocks)

    assert "a-posteriori values differ" in first_mismatch(core.options, blocks, run("tdata", 0))
    with pytest.raises(JobError, match="m_axis_soft_tkeep has a hole"):
        run("tkeep", 2)


def test_both_engines_write_the_same_file(core_with, verilator, tmp_path):
    core = core_with(**BOTH_WAYS)
    soft = np.random.default_rng(0).normal(size=(3, 3 * 61 + 12))
    np.save(tmp_path / "in.npy", soft)
    due = turbogen.decode(core, soft, 61, code="umts").soft
    for engine in ("model", "rtl"):
        files = [tmp_path / "in.npy", "-o", tmp_path / "b.bin", "--soft-out", tmp_path / "s.npy"]
        line = ["decode", core.folder, *files, "--k", 61, "--code", "umts", "--engine", engine]
        assert main(list(map(str, line))) == 0
        assert np.array_equal(np.load(tmp_path / "s.npy"), due)
