"""Several independent additions, written as one long one.

On an ECP5 a carry chain spends two LUTs on each of its ends, over a quarter of a metric's adder.
Additions that share a chain share its ends, and the longer chain is slower.
"""

from collections.abc import Iterator, Sequence

from amaranth import Cat, Const, Module, Value

from hdl.memory import split
from hdl.pipeline import named
from hdl.siso.compare import add, less

Pair = Sequence[Value]


def chained_sums(m: Module, name: str, pairs: Sequence[Pair], chain: int) -> list[Value]:
    """Each pair's sum, `chain` of them in one adder. A zero between two stops the carry."""
    if chain == 1:
        return [add(*pair) for pair in pairs]
    sums = []
    for label, group in _groups(name, pairs, chain):
        a = Cat(Cat(first, Const(0, 1)) for first, _ in group)
        b = Cat(Cat(second, _late_zero(first[0], second[0])) for first, second in group)
        total = named(m, add(a[:-1], b[:-1]), label)
        sums += [part[:-1] for part in split(Cat(total, Const(0, 1)), len(group))]
    return sums


def chained_choices(m: Module, name: str, pairs: Sequence[Pair], chain: int) -> list[Value]:
    """For each pair, whether its second metric is the larger; of two equal ones, either answer.

    A borrow from the pair before can only break such a tie, so nothing need stop it.
    """
    choices: list[Value] = []
    for label, group in _groups(name, pairs, chain):
        if len(group) == 1:
            choices.append(named(m, less(*group[0]), label))
            continue
        a, b = (Cat(pair[side] for pair in group) for side in (0, 1))
        choices += [gap[-1] for gap in split(named(m, (a - b)[: len(a)], label), len(group))]
    return choices


def _late_zero(a: Value, b: Value) -> Value:
    """Yosys cuts a chain at two plain zeros. It sees through this one only after that."""
    return a & b & (a ^ b)


def _groups(name: str, pairs: Sequence[Pair], chain: int) -> Iterator[tuple[str, Sequence[Pair]]]:
    for first in range(0, len(pairs), chain):
        yield f"{name}_{first}", pairs[first : first + chain]
