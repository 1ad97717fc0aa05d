from itertools import product

import pytest

from turbogen.spec.codes.trellis import TRELLIS_3GPP, Branch, Trellis
from turbogen.spec.kernel import leaves, marginal_trees

SIXTEEN_STATES = Trellis(0o23, (0o33, 0o25, 0o37))


def test_branches_are_those_of_the_3gpp_encoder():
    expected = set()
    for u, s1, s2, s3 in product((0, 1), repeat=4):
        a = u ^ s2 ^ s3
        expected.add(Branch(4 * s1 + 2 * s2 + s3, 4 * a + 2 * s1 + s2, u + 2 * (a ^ s1 ^ s3)))
    assert set(TRELLIS_3GPP.branches()) == expected


@pytest.mark.parametrize("trellis", [TRELLIS_3GPP, SIXTEEN_STATES])
def test_a_longer_branch_is_a_chain_of_single_steps(trellis):
    chains = {
        Branch(one.source, two.target, one.label | two.label << trellis.outputs)
        for one, two in product(trellis.branches(), repeat=2)
        if one.target == two.source
    }
    assert set(trellis.branches(2)) == chains


@pytest.mark.parametrize("trellis", [TRELLIS_3GPP, SIXTEEN_STATES])
def test_a_tail_leads_to_state_zero(trellis):
    ending = {b.source: b.label for b in trellis.branches(trellis.memory) if b.target == 0}
    assert {state: trellis.tail_label(state) for state in range(trellis.states)} == ending


@pytest.mark.parametrize("steps", [1, 2, 4])
def test_marginal_trees_part_the_branches_by_one_bit(steps):
    branches = TRELLIS_3GPP.branches(steps)
    for bit in range(0, 2 * steps, 2):
        for side, tree in enumerate(marginal_trees(TRELLIS_3GPP, steps, bit)):
            expected = [i for i, b in enumerate(branches) if b.label >> bit & 1 == side]
            assert sorted(leaves(tree)) == expected
