"""The encoder's Verilog."""

import shutil
import subprocess
from itertools import islice

import numpy as np
import pytest

import turbogen
from turbogen.sim.link.source import Source
from turbogen.tb.adapters.encoder import EncoderAdapter
from turbogen.tb.engine import RtlEncoder
from turbogen.tb.simulators.tools import installed_verilators
from turbogen.tb.suite.runner import run_regression


def custom(k, polynomials, termination, **more):
    table = np.random.default_rng(k).permutation(k).tolist()
    return {"interleaver": table, "polynomials": polynomials, "termination": termination, **more}


DESIGNED = {"preset": "dobkin", "max_k": 128, "ps": 2}
CORES = {
    "lte and ibp": {"max_k": 128, "ibp_subblock": 128, "bits_bytes": 4},
    "4 states, tails": custom(41, "7,5", "tail", bits_bytes=2),
    "16 states, ring": custom(67, "23,35", "tail-biting", bits_bytes=16),
}
MORE_CORES = {
    "default": {},
    "designed": DESIGNED,
    "lte, one size": {"code": "lte", "max_k": 40},
    "ibp before lte": {"code": "ibp,lte", "ibp_subblock": 128, "max_k": 1100, "bits_bytes": 128},
    "ibp": {"code": "ibp", "ibp_subblock": 128},
    "4 states, ring": custom(64, "7,5", "tail-biting"),
    "8 states, tails": custom(255, "15,13", "tail", bits_bytes=8),
    "16 states, tails": custom(45, "31,27", "tail"),
}
EVERY_CORE = [pytest.param(given, id=name) for name, given in CORES.items()] + [
    pytest.param(given, id=name, marks=pytest.mark.exhaustive) for name, given in MORE_CORES.items()
]


@pytest.mark.parametrize("given", EVERY_CORE)
def test_the_regression_passes_with_no_unknown_output(core_with, assert_passes, icarus, given):
    outcomes = assert_passes(core_with(top="encoder", **given), icarus, seed=1, effort=0.1)
    assert all(each.value >= 2 for each in outcomes)


@pytest.mark.parametrize("given", EVERY_CORE)
def test_there_is_no_lint(core_with, verilator, given):
    for program in installed_verilators():
        command = [program, "--lint-only", core_with(top="encoder", **given).verilog]
        lint = subprocess.run(command, capture_output=True, text=True)
        assert lint.returncode == 0 and "warning" not in lint.stderr.lower(), lint.stderr


def test_the_regression_notices_another_table(core_with, icarus, tmp_path):
    given = CORES["4 states, tails"]
    shutil.copy(core_with(top="encoder", **given).verilog, tmp_path)
    claimed = turbogen.resolve(top="encoder", **given | {"interleaver": given["interleaver"][::-1]})
    outcomes = run_regression(turbogen.Core(tmp_path, claimed), icarus, effort=0.1)
    assert "differ from the model's" in outcomes[-1].failure


def test_lte_matches_outside_encoders(core_with, simulator, reference_entries):
    core, vectors = core_with(top="encoder"), reference_entries("lte_encoder.json")
    messages = [vector["message"][0] for vector in vectors]
    words = RtlEncoder(core, simulator).codewords(core.options.codes[0], messages)
    for vector, word in zip(vectors, words, strict=True):
        assert np.array_equal(word, vector["port"][0]), vector["name"]


def test_every_size_equals_the_model(harness_with):
    harness = harness_with(top="encoder")
    plan = EncoderAdapter(harness.options)
    blocks = [*islice(plan.assorted(), 40), *plan.every_size()[0]]
    assert len(blocks) > 40 + sum(len(code.sizes) for code in harness.options.codes)
    results = harness.check(blocks)
    assert harness.run(blocks, gaps=0.3, back_pressure=0.5, reset_after=300) == results


@pytest.mark.parametrize(("number", "passes"), [(0, 1), (1, 2)], ids=["tails", "tail-biting"])
def test_it_takes_about_a_step_a_clock(core_with, simulator, number, passes):
    core, k = core_with(top="encoder"), 512
    timing = RtlEncoder(core, simulator).timing(core.options.codes[number], k)
    assert k < timing.period <= k + 12
    assert timing.latency <= k // 8 + passes * k + 32


def test_hardware_encoder_noise_and_hardware_decoder_return_the_message(core_with, icarus):
    encoder, decoder = core_with(top="encoder", **DESIGNED), core_with(**DESIGNED)
    source = Source(1, 128)
    messages = source.messages(20)
    sent = RtlEncoder(encoder, icarus).encode(encoder.options.codes[0], messages)
    assert np.array_equal(sent, turbogen.encode(decoder, messages, 128))
    received = source.receive(sent, 3.5)
    assert ((received[:, ::3] > 0) != messages).any(axis=1).all()
    assert np.array_equal(turbogen.decode(decoder, received, 128, engine="rtl").bits, messages)
