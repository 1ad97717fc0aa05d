"""A user's own code through the Verilog."""

import numpy as np
import pytest

from turbogen.gen.benchmark.sections.dobkin import papers_latency
from turbogen.spec.codes.polynomials import parse_polynomials
from turbogen.spec.interleaver.design import design
from turbogen.spec.interleaver.two_stage import TwoStage
from turbogen.spec.words import Check
from turbogen.tb.stimulus import Stimulus
from turbogen.tb.throughput import latency


def designed(k, ps, delay, polynomials="13,17"):
    table = design(TwoStage(k, ps, delay), parse_polynomials(polynomials))
    return {"interleaver": tuple(table.tolist()), "polynomials": polynomials, "ps": ps, "pt": 1}


def shuffled(k):
    return {"interleaver": tuple(np.random.default_rng(k).permutation(k).tolist())}


TAIL = {"termination": "tail"}
CORES = {
    "4 states, FIS of 4": ({**designed(160, 4, 4, "7,5"), "boundary": "warmup"}, "two-stage"),
    "16 states, FIS of 3": (
        {**designed(120, 2, 3, "23,35"), **TAIL, "window": 6, "boundary": "nii", "delay": 3},
        "two-stage",
    ),
    "designed, for other lanes": ({**designed(256, 4, 2), "ps": 2, "pt": 2}, "dbcf"),
    "random, padded": ({**shuffled(203), **TAIL, "polynomials": "15,13", "ps": 4, "pt": 1}, "dbcf"),
    "an odd ring, on one of two SISOs": ({**shuffled(41), "ps": 2, "pt": 1}, "dbcf"),
    # Every clock's values want one bank, and are still queued when the next half-iteration is due.
    "transposed": (
        {
            "interleaver": tuple(np.arange(200).reshape(-1, 4).T.ravel().tolist()),
            **{"ps": 4, "pt": 1, "boundary": "nii", "interlace": False},
            **{"dbcf_banks": 1, "dbcf_select": 1, "dbcf_fifo": 64},
        },
        "dbcf",
    ),
    "random, one lane": ({**shuffled(99), "polynomials": "31,27", "ps": 1, "pt": 1}, None),
}


@pytest.mark.parametrize(("given", "exchange"), CORES.values(), ids=CORES)
def test_the_verilog_equals_the_model_and_gives_the_message(harness_with, given, exchange):
    harness = harness_with(**given)
    options, make = harness.options, Stimulus(harness.options)
    assert options.exchange == exchange
    code, k = options.find_code("custom"), options.max_k
    message = make.message(k, Check.CRC24A)
    blocks = [make.block(code, k, make.soft_values(code, message, 4), check=Check.CRC24A)]
    for count, check in enumerate(code.checks * 3, start=1):
        blocks += [
            each(code, k, half_iterations=count, check=check)
            for each in (make.undecodable, make.noisy, make.saturated)
        ]
    results = harness.check(blocks)
    assert results[0].message == np.packbits(message).tobytes()
    assert harness.run(blocks, gaps=0.3, back_pressure=0.5, seed=1, reset_after=900) == results


@pytest.mark.parametrize(
    "given",
    [
        {},
        {"ps": 1},
        *(pytest.param({"ps": ps}, marks=pytest.mark.exhaustive) for ps in (2, 4, 8, 32)),
    ],
    ids=str,
)
def test_latency_is_within_the_papers_equation_17(harness_with, given):
    harness = harness_with(preset="dobkin", **given)
    options = harness.options
    code = options.find_code()
    for halves in (6, 20):
        assert latency(harness, code, 4096, halves) <= papers_latency(options, halves)
