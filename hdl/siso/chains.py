"""Ways to spend less on the ends of carry chains.

On an ECP5 a chain spends two LUTs on each of its ends, over a quarter of a metric's adder.
Additions that are written as one long one share its ends. A comparison can do with no chain at all.
Either is slower.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from amaranth import Cat, Const, Module, Mux, Value

from turbogen.hdl.lib.hierarchy import apart
from turbogen.hdl.lib.memory import split
from turbogen.hdl.lib.pipeline import named, named_all
from turbogen.hdl.siso.compare import add, less

Pair = Sequence[Value]


class Chains(NamedTuple):
    length: int = 1  # adders, or comparators, that share one
    compare: bool = True  # whether comparators use them


PLAIN = Chains()


def chained_sums(m: Module, name: str, pairs: Sequence[Pair], chains: Chains) -> list[Value]:
    """Each pair's sum. A zero between two in one chain stops the carry."""
    if chains.length == 1:
        return [add(*pair) for pair in pairs]
    sums = []
    for label, group in _groups(name, pairs, chains.length):
        a = Cat(Cat(first, Const(0, 1)) for first, _ in group)
        b = Cat(Cat(second, _late_zero(first[0], second[0])) for first, second in group)
        total = named(m, add(a[:-1], b[:-1]), label)
        sums += [part[:-1] for part in split(Cat(total, Const(0, 1)), len(group))]
    return sums


def chained_choices(m: Module, name: str, pairs: Sequence[Pair], chains: Chains) -> list[Value]:
    """For each pair, whether its second metric is the larger; of two equal ones, either answer.

    A borrow from the pair before can only break such a tie, so nothing need stop it.
    """
    if not chains.compare:
        inner = apart(m, name)
        return [_unchained_choice(m, inner, f"{name}_{n}", *pair) for n, pair in enumerate(pairs)]
    choices: list[Value] = []
    for label, group in _groups(name, pairs, chains.length):
        if len(group) == 1:
            choices.append(named(m, less(*group[0]), label))
            continue
        a, b = (Cat(pair[side] for pair in group) for side in (0, 1))
        choices += [gap[-1] for gap in split(named(m, (a - b)[: len(a)], label), len(group))]
    return choices


def _unchained_choice(m: Module, inner: Module, name: str, a: Value, b: Value) -> Value:
    """The sign of a - b, in about a four-input LUT a bit. The last XOR joins the multiplexers.

    As a tie may go either way, the lowest borrow needs only one of its bits. The borrow ripples
    through up to four bits, and then passes two with each LUT. Those LUTs lie by turns in `m` and
    in the module `inner`, or synthesis would regroup them into more.
    """
    top = len(a) - 2
    rippled = min(top, 4 - top % 2)
    spans = list(pairwise([*range(1, rippled), *range(rippled, top + 1, 2)]))

    def through(borrow: Value, bits: range) -> Value:
        for bit in bits:
            borrow = Mux(borrow, ~a[bit] | b[bit], ~a[bit] & b[bit])
        return borrow

    borrow: Value = b[0]
    for number, (first, end) in enumerate(spans):
        bits = range(first, end)
        if len(bits) == 1:
            borrow = through(borrow, bits)
        else:
            cases = [through(Const(given), bits) for given in (1, 0)]
            borrow = Mux(borrow, *named_all(m, cases, f"{name}_pair_{first}"))
        if later := len(spans) - 1 - number:
            borrow = named(m if later % 2 else inner, borrow, f"{name}_into_{end}")
    odd = named(m, a[top] ^ b[top], f"{name}_odd")
    sign = named(inner, a[-1] ^ b[-1] ^ (~a[top] & b[top]), f"{name}_sign")
    return named(m, sign ^ named(inner, borrow & ~odd, f"{name}_flips"), name)


def _late_zero(a: Value, b: Value) -> Value:
    """Yosys cuts a chain at two plain zeros. It sees through this one only after that."""
    return a & b & (a ^ b)


def _groups(name: str, pairs: Sequence[Pair], chain: int) -> Iterator[tuple[str, Sequence[Pair]]]:
    for first in range(0, len(pairs), chain):
        yield f"{name}_{first}", pairs[first : first + chain]
