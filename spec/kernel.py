"""How metrics are merged: by max or max* (Lee et al., section II-B), and in what order."""

from collections.abc import Iterable, Sequence
from functools import cache
from itertools import count, takewhile
from math import exp, log1p
from typing import Any

from turbogen.spec.codes.trellis import Trellis

# Channel values reach about this many nats either way, whatever their width.
_CHANNEL_NATS = 8

# A branch's index, or the merger of two subtrees.
Tree = int | tuple["Tree", "Tree"]


def units_per_nat(llr_bits: int) -> int:
    """The scale that `log-map` needs: a soft value is this times ln(P(1) / P(0))."""
    return (1 << llr_bits - 1) // _CHANNEL_NATS


@cache
def correction_table(llr_bits: int) -> tuple[int, ...]:
    """ln(1 + exp(−|a − b|)), which max*(a, b) adds to max(a, b); beyond its end, nothing.

    It never falls by more than 1 from one entry to the next. So max* is monotonic, as max is, and
    the same bounds on the metrics hold for both.
    """
    unit = units_per_nat(llr_bits)
    return tuple(takewhile(bool, (round(unit * log1p(exp(-gap / unit))) for gap in count())))


@cache
def marginal_trees(trellis: Trellis, steps: int, bit: int) -> tuple[Tree, Tree]:
    """The LLR unit's max trees: over the branches whose label has `bit` clear, and set.

    Branches with the same inputs come together, so that the steps of a section share subtrees.
    """
    branches = trellis.branches(steps)
    inputs = sum(1 << step * trellis.outputs for step in range(steps))
    ordered = sorted(range(len(branches)), key=lambda index: branches[index].label & inputs)
    zero, one = ([i for i in ordered if branches[i].label >> bit & 1 == side] for side in (0, 1))
    return _balanced(zero), _balanced(one)


def leaves(tree: Tree) -> list[int]:
    return [tree] if isinstance(tree, int) else leaves(tree[0]) + leaves(tree[1])


def tree_levels(trees: Iterable[Tree]) -> list[list[Any]]:
    """The distinct subtrees of trees of one height, by their height: the branches come first."""
    levels: list[list[Any]] = [list(dict.fromkeys(trees))]
    while isinstance(levels[0][0], tuple):
        levels.insert(0, list(dict.fromkeys(subtree for tree in levels[0] for subtree in tree)))
    return levels


def _balanced(indices: Sequence[int]) -> Tree:
    half = len(indices) // 2
    return (_balanced(indices[:half]), _balanced(indices[half:])) if half else indices[0]
