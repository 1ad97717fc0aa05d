"""UMTS blocks through the Verilog of the preset wang."""

import numpy as np
import pytest

from turbogen.spec.options.resolve import resolve
from turbogen.spec.words import Check
from turbogen.tb.stimulus import Stimulus
from turbogen.tb.throughput import clocks_per_block

WANG = resolve("wang")
LTE, UMTS = WANG.codes

# Where the matrix changes its rows, their order or its prime; and where K is rows × columns.
EDGES = [40, 159, 160, 200, 201, 480, 481, 500, 530, 531, 2280, 2281, 2480, 2481]
EDGES += [3160, 3161, 3210, 3211, 55, 60, 180, 240, 2160, 5040]
CROWDED = [4306, 4475, 4477, 4624, 5114]


@pytest.fixture(scope="module")
def wang(harness_with):
    return harness_with("wang")


def test_every_reference_frame_gives_its_message(wang, reference_entries):
    frames, make = reference_entries("umts_frames.json"), Stimulus(WANG)
    blocks = [make.block(UMTS, f["K"], f["soft"][0], half_iterations=16) for f in frames]
    for frame, result in zip(frames, wang.check(blocks), strict=True):
        assert result.message == np.packbits(frame["message"]).tobytes(), frame["K"]


def mixed(make, sizes):
    for number, k in enumerate(sizes):
        check = UMTS.checks[number % len(UMTS.checks)]
        yield make.undecodable(UMTS, k, half_iterations=3 + number % 2, check=check)
        if number % 3 == 0:
            yield make.noisy(UMTS, k, half_iterations=6, check=Check.CRC24A)
        if number % 4 == 0:
            yield make.undecodable(LTE, int(make.rng.choice(LTE.sizes)), half_iterations=3)


def test_edges_and_other_sizes_equal_the_model_among_lte_blocks(wang):
    make = Stimulus(WANG, 4)
    sizes = [*EDGES, *CROWDED, *make.rng.choice(UMTS.sizes, 100, replace=False).tolist()]
    wang.check(list(mixed(make, sizes)), gaps=0.1, back_pressure=0.6, seed=4)


@pytest.mark.exhaustive
@pytest.mark.parametrize("part", range(10))
def test_every_size_equals_the_model(wang, part):
    make = Stimulus(WANG, part)
    wang.check(list(mixed(make, UMTS.sizes[part::10])), back_pressure=0.3, seed=part)


def test_lte_passes_the_dbcf_by_and_keeps_the_array_full(wang):
    assert clocks_per_block(wang, LTE, 6144, 11) == 11 * 6144 / (16 * 2)


def test_umts_drains_behind_the_other_block_and_nearly_keeps_the_array_full(wang):
    assert 5114 / clocks_per_block(wang, UMTS, 5114, 11) >= 2.85
