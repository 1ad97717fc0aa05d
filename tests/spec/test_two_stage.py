from itertools import permutations
from math import factorial
from random import Random

import numpy as np
import pytest

from turbogen.spec.codes.catalogue import make_code
from turbogen.spec.errors import RequestError
from turbogen.spec.interleaver.design import random_table
from turbogen.spec.interleaver.two_stage import (
    TwoStage,
    least_delay,
    realisation_fault,
    split_table,
)


@pytest.fixture(scope="module")
def every_table():
    return np.array(list(permutations(range(8))))


@pytest.mark.parametrize(("ps", "delay"), [(2, 1), (2, 2), (4, 1)])
def test_as_many_tables_are_realisable_as_the_paper_counts(every_table, ps, delay):
    """Its eq. (19). A memory's words can be renumbered, so the tables that start with 0 are 1/8."""
    a_packet = factorial(ps * delay) // factorial(delay) ** ps
    expected = a_packet ** (8 // (ps * delay)) * factorial(8 // ps) ** ps
    tables = every_table[every_table[:, 0] == 0]
    assert 8 * sum(not realisation_fault(table, ps, delay) for table in tables) == expected


def test_a_fault_names_the_packet_and_the_memory():
    table = np.array([0, 4, 1, 5, 6, 2, 3, 7])
    assert realisation_fault(table, 2, 1) == (
        "delay packet 2 has 2 values in memory 0, which takes 1"
    )
    assert realisation_fault(table, 2, 2) is None
    assert "not a multiple of 6" in realisation_fault(table, 2, 3)
    assert [least_delay(table, ps) for ps in (1, 2, 3, 16)] == [1, 2, None, None]


@pytest.mark.parametrize(("k", "ps", "delay"), [(8, 1, 1), (8, 8, 1), (60, 4, 3), (512, 16, 2)])
def test_the_stages_carry_each_bit_to_its_step_and_back(k, ps, delay):
    table, depth = random_table(TwoStage(k, ps, delay), Random(k)), k // ps
    addresses, read_slots, write_slots = split_table(table, ps, delay)
    memories = np.arange(k).reshape(ps, depth)
    taken, written = np.full((2, ps, depth), -1)
    for start in range(0, depth, delay):
        cells = [(lane, start + t) for t in range(delay) for lane in range(ps)]
        buffer = [memories[lane, addresses[clock, lane]] for lane, clock in cells]
        for lane, clock in cells:
            taken[lane, clock] = buffer[read_slots[clock, lane]]
        buffer = [taken[cell] for cell in cells]
        for lane, clock in cells:
            written[lane, addresses[clock, lane]] = buffer[write_slots[clock, lane]]
    assert np.array_equal(taken.ravel(), table)
    assert np.array_equal(written, memories)


def test_lte_is_free_of_contention():
    table = make_code("lte").permutation(6144)
    assert {least_delay(table, 1 << n) for n in range(7)} == {1}


@pytest.mark.parametrize(
    ("sizes", "message"),
    [
        ((1000, 16, 2), "nearest are 992 and 1024"),
        ((8, 16, 2), "nearest is 32"),
        ((7, 1, 1), "8 to 65535"),
        ((65536, 1, 1), "8 to 65535"),
        ((64, 0, 1), "1 or more"),
        ((64, 64, 4096), "divides K=64"),
    ],
)
def test_wrong_sizes_are_refused(sizes, message):
    with pytest.raises(RequestError, match=message):
        TwoStage(*sizes)
