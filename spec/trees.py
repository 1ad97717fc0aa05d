"""The order in which the LLR unit merges the metrics of a section's branches."""

from collections.abc import Iterable, Sequence
from functools import cache
from typing import Any

from turbogen.spec.codes.trellis import Trellis

# A branch's index, or the merger of two subtrees.
Tree = int | tuple["Tree", "Tree"]


@cache
def marginal_trees(trellis: Trellis, steps: int, bit: int) -> tuple[Tree, Tree]:
    """Trees over the branches whose label has `bit` clear, and over those that have it set.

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
