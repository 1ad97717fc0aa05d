"""The analysis against brute force and the encoder, and the design against the analysis."""

import hashlib
from collections import Counter, defaultdict
from itertools import combinations, permutations, product
from random import Random
from types import SimpleNamespace

import numpy as np
import pytest

from turbogen.sim.model.encoder import encode
from turbogen.spec.codes.code import Code
from turbogen.spec.codes.permutation import inverse
from turbogen.spec.codes.polynomials import feedback_period, parse_polynomials
from turbogen.spec.interleaver.analysis import analyse, count_displacements, dispersion, spreads
from turbogen.spec.interleaver.design import design, random_table
from turbogen.spec.interleaver.obstacles import Obstacles
from turbogen.spec.interleaver.patterns import PatternFinder
from turbogen.spec.interleaver.two_stage import TwoStage

DOBKIN = parse_polynomials("13,17")
both_terminations = pytest.mark.parametrize("tail_biting", [True, False])


def shuffled(k, seed=0):
    return random_table(TwoStage(k, 1, 1), Random(seed))


def distance(a, b, k, tail_biting=True):
    return np.minimum(abs(a - b), k - abs(a - b)) if tail_biting else abs(a - b)


def brute_spreads(table, tail_biting=True):
    k = len(table)
    steps = np.arange(k)
    return [
        np.delete(
            distance(steps, i, k, tail_biting) + distance(table, bit, k, tail_biting), i
        ).min()
        for i, bit in enumerate(table)
    ]


def brute_patterns(table, period, size, tail_biting=True):
    """The sets of message bits of each span, from every ordered choice of bits."""
    k, steps = len(table), inverse(table)
    bits = np.array(list(permutations(range(k), size)))
    hops = np.hstack(
        [
            distance(places[:, ::2], places[:, 1::2], k, tail_biting)
            for places in (bits, np.roll(steps[bits], 1, axis=1))
        ]
    )
    found = defaultdict(set)
    closed = ~(hops % period).any(axis=1)
    for row, span in zip(bits[closed].tolist(), hops[closed].sum(axis=1).tolist(), strict=True):
        found[span].add(frozenset(row))
    return found


def weights(table, trellis, patterns, tail_biting=True):
    """Of the codewords whose messages have 1s at each row of `patterns`."""
    k = len(table)
    law = SimpleNamespace(size_runs=(range(k, k + 1),), permutation=lambda _: table)
    messages = np.zeros((len(patterns), k), np.uint8)
    np.put_along_axis(messages, np.asarray(patterns), 1, axis=1)
    code = Code(name="own", id=0, trellis=trellis, interleaver=law, tail_biting=tail_biting)
    return encode(code, messages).sum(axis=1)


def assert_realisable(table, ps, delay):
    assert sorted(table) == list(range(len(table)))
    depth = len(table) // ps
    for start in range(0, depth, delay):
        packet = [table[siso * depth + start + t] for siso in range(ps) for t in range(delay)]
        assert Counter(bit // depth for bit in packet) == dict.fromkeys(range(ps), delay)


@both_terminations
@pytest.mark.parametrize("k", [8, 9, 40, 61])
def test_spread_and_displacements_equal_brute_force(k, tail_biting):
    for table in (shuffled(k), np.arange(k), np.arange(k) * 11 % k):
        assert spreads(table, tail_biting).tolist() == brute_spreads(table, tail_biting)
        vectors = {(j - i, table[j] - table[i]) for i, j in permutations(range(k), 2)}
        if tail_biting:
            vectors = {(x % k, y % k) for x, y in vectors if x % k <= k // 2}
        assert count_displacements(table, tail_biting) == sum(x > 0 for x, _ in vectors)


@both_terminations
def test_dispersion_tells_random_from_regular(tail_biting):
    assert dispersion(shuffled(512), tail_biting) == pytest.approx(1, abs=0.02)
    assert dispersion(np.arange(512) * 31 % 512, tail_biting) < 0.02


@both_terminations
@pytest.mark.parametrize("size", [2, 4])
@pytest.mark.parametrize(("polynomials", "k"), [("7,5", 20), ("37,21", 23), ("13,17", 26)])
def test_patterns_equal_brute_force_and_weigh_what_the_encoder_sends(
    polynomials, k, size, tail_biting
):
    trellis = parse_polynomials(polynomials)
    period, compared = feedback_period(trellis), 0
    for table in (shuffled(k, 1), np.arange(k)):
        expected = brute_patterns(table, period, size, tail_biting)
        finder = PatternFinder(table, trellis, tail_biting)
        for span in range(period, 10 * period, period):
            found = finder.of_span(size, span).bits
            assert Counter(map(frozenset, found.tolist())) == Counter(expected.get(span, ()))
            if len(found):
                sent = weights(table, trellis, found, tail_biting)
                assert [finder.weight(bits) for bits in found] == sent.tolist()
                compared += 1
        if expected:
            assert finder.shortest(size).span == min(expected)
    assert compared


def test_a_block_shorter_than_the_period_has_no_patterns():
    found = analyse(shuffled(12), parse_polynomials("23,35"))
    assert not found.lightest and found.goal_met == found.spread


@pytest.mark.parametrize(("polynomials", "goal"), [("7,5", 8), ("13,17", 16), ("13,17", 3)])
def test_the_search_faults_just_the_entries_that_the_analysis_does(polynomials, goal):
    trellis, table = parse_polynomials(polynomials), shuffled(1000)
    period, steps = feedback_period(trellis), inverse(table)
    finder = PatternFinder(table, trellis, True)
    expected = spreads(table, True) < goal
    for size, span in product((2, 4), range(period, 2 * goal, period)):
        expected[steps[finder.of_span(size, span).bits]] = True
    obstacles = Obstacles(1000, goal, period)
    assert 0 < expected.sum() < 1000
    assert [obstacles.blocks(table, steps, i) for i in range(1000)] == expected.tolist()
    assert [obstacles.free(table, steps, i)[table[i]] for i in range(1000)] == (~expected).tolist()


@pytest.mark.parametrize("polynomials", ["7,5", "13,17", "23,35"])
def test_the_removed_patterns_are_the_lightest_codewords_of_two_bits(polynomials):
    """Every message of two 1s is encoded, so nothing is assumed of which ones are light."""
    trellis, stages = parse_polynomials(polynomials), TwoStage(256, 4, 2)
    pairs = np.array(list(combinations(range(256), 2)))
    start, designed = random_table(stages, Random(1)), design(stages, trellis, seed=1)
    before, after = (weights(table, trellis, pairs) for table in (start, designed))
    assert before.min() == analyse(start, trellis).lightest[2][0]
    assert after.min() == analyse(designed, trellis).lightest[2][0] >= before.min()

    finder, period = PatternFinder(start, trellis, True), feedback_period(trellis)
    spans = range(period, analyse(designed, trellis).shortest[2].span, period)
    removed = {tuple(bits) for span in spans for bits in finder.of_span(2, span).bits.tolist()}
    assert removed and removed == set(map(tuple, pairs[before < after.min()].tolist()))


def test_pattern_removal_makes_the_lightest_patterns_of_four_bits_heavier():
    """Weighed by the encoder, and with longer patterns than any that the search looks at."""
    lightest = []
    for remove in (False, True):
        table = design(TwoStage(512, 4, 2), DOBKIN, remove_patterns=remove)
        finder = PatternFinder(table, DOBKIN, True)
        patterns = np.concatenate([finder.of_span(4, span).bits for span in range(28, 64, 7)])
        lightest.append(weights(table, DOBKIN, patterns).min())
    assert lightest[0] < lightest[1]


def check_design(k, ps, delay, trellis=DOBKIN, **choices):
    goals = []
    stages = TwoStage(k, ps, delay)
    table = design(stages, trellis, progress=lambda goal, _: goals.append(goal), **choices)
    assert_realisable(table, ps, delay)
    found = analyse(table, trellis)
    assert (found.goal_met if choices.get("remove_patterns", True) else found.spread) >= goals[-1]
    return table, found


@pytest.mark.parametrize(
    ("k", "ps", "delay"),
    [
        pytest.param(k, ps, delay, marks=() if k == 512 and ps != 2 else pytest.mark.exhaustive)
        for k, ps, delay in product((512, 1024, 2048, 4096), (1, 2, 4, 8, 16, 32), (1, 2, 4))
    ],
)
def test_designs_are_realisable_well_spread_and_irregular(k, ps, delay):
    _, found = check_design(k, ps, delay)
    assert found.goal_met >= 38 * (k / 4096) ** 0.5
    assert found.dispersion > 0.97


@pytest.mark.parametrize("polynomials", ["5,7", "7,5", "37,21", "23,35"])
@pytest.mark.parametrize(("k", "ps", "delay"), [(8, 8, 1), (9, 1, 3), (40, 4, 5), (210, 2, 1)])
def test_small_and_odd_designs_meet_their_goal(k, ps, delay, polynomials):
    check_design(k, ps, delay, parse_polynomials(polynomials))


@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(seed, marks=pytest.mark.exhaustive) for seed in range(1, 6))]
)
def test_the_papers_design_reaches_its_spread(seed):
    table, found = check_design(4096, 16, 2, seed=seed)
    assert min(brute_spreads(table)) >= found.goal_met >= 38
    table, _ = check_design(4096, 16, 2, seed=seed, remove_patterns=False)
    assert min(brute_spreads(table)) >= 50


def test_a_seed_gives_the_same_table_on_every_machine():
    """If this fails, so does every link whose two ends each designed their table from a seed."""
    tables = [design(TwoStage(512, 8, 2), DOBKIN, seed=seed).tolist() for seed in (0, 1)]
    assert tables[0] != tables[1]
    assert hashlib.sha256(str(tables).encode()).hexdigest()[:16] == "ff46b8cc6186100c"
