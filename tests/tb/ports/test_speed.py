"""Sustained speed at the ports, in bits a clock. Clock counts are exact, so these never flake."""

import pytest

from turbogen.spec.words import Check
from turbogen.tb.stimulus import Stimulus
from turbogen.tb.throughput import clocks_per_block


def bits_a_clock(harness, name, k, iterations, check=Check.NONE):
    """The measured speed, which must be one that the SISOs could reach."""
    options, half_iterations = harness.options, int(2 * iterations)
    speed = k / clocks_per_block(harness, options.find_code(name), k, half_iterations, check=check)
    assert speed <= options.ps * options.pt / half_iterations
    return speed


@pytest.mark.parametrize("check", [Check.NONE, Check.CRC24A, Check.CRC24B], ids=lambda c: c.name)
@pytest.mark.parametrize(
    ("name", "k", "iterations", "least"),
    [("lte", 6144, 8, 3.9), ("ibp", 4096, 8, 3.9), ("lte", 6144, 5.5, 5.6)],
)
def test_the_default_core(default, name, k, iterations, least, check):
    assert bits_a_clock(default, name, k, iterations, check) >= least


@pytest.mark.parametrize("check", [Check.NONE, Check.CRC24A], ids=lambda check: check.name)
def test_wong_1(harness_with, check):
    assert bits_a_clock(harness_with("wong-1"), "ibp", 4096, 8, check) >= 1.9


@pytest.mark.exhaustive
def test_wong_2(harness_with):
    assert bits_a_clock(harness_with("wong-2"), "ibp", 4096, 8) >= 3.9


@pytest.mark.parametrize(
    ("k", "half_iterations", "check"),
    [(1056, 11, Check.NONE), (1024, 3, Check.NONE), (512, 2, Check.CRC24A), (40, 16, Check.NONE)],
)
def test_the_measure_is_that_of_a_much_longer_run(default, k, half_iterations, check):
    code = default.options.find_code("lte")
    make = Stimulus(default.options)
    results = default.run(
        [make.undecodable(code, k, half_iterations=half_iterations, check=check)] * 90
    )
    # Sixty blocks are whole rounds of any pattern up to six long.
    long_run = (results[84].stamps.last_out - results[24].stamps.last_out) / 60
    assert clocks_per_block(default, code, k, half_iterations, check=check) == long_run


def test_an_early_stop_saves_its_clocks(default):
    code = default.options.find_code("lte")
    block = Stimulus(default.options).noisy(code, 6144, half_iterations=64, check=Check.CRC24A)
    (result,) = default.check([block])
    (unstopped,) = default.run([block.with_control(run_all=True)])
    assert result.status.half_iterations <= 8
    assert result.message == unstopped.message
    assert result.stamps.first_out < unstopped.stamps.first_out / 4


@pytest.mark.parametrize("check", [Check.CRC24A, Check.STABLE], ids=lambda check: check.name)
@pytest.mark.parametrize("k", [40, 504, 1024, 1056, 2048, 3072])
def test_the_check_keeps_up_with_shorter_blocks_too(default, k, check):
    assert bits_a_clock(default, "lte", k, 8, check) >= 0.97 * bits_a_clock(default, "lte", k, 8)
