"""Finding the largest of several path metrics, which are kept modulo 2**width."""

from collections.abc import Sequence
from typing import Any

from amaranth import Cat, Const, Module, Mux, Value

from turbogen.hdl.lib.pipeline import named, named_all


def add(metric: Value, operand: Value) -> Value:
    return (metric + operand)[: len(metric)]


def less(a: Value, b: Value) -> Value:
    return (a - b)[len(a) - 1]


def compare(m: Module, name: str, candidates: Sequence[Value]) -> list[Value]:
    """The controls of a tree of multiplexers that selects the largest of 2, 4 or 16 candidates.

    The root's control is first, then the lower half's controls, then the upper half's. Four
    candidates are compared in all six pairs at once, which is as quick as comparing two.
    """
    if len(candidates) == 2:
        return [named(m, less(*candidates), name)]
    if len(candidates) == 4:
        a, b, c, d = candidates
        lower, upper = named_all(m, [less(a, b), less(c, d)], name)
        beats_a, beats_b = (Mux(upper, less(rival, d), less(rival, c)) for rival in (a, b))
        return [named(m, Mux(lower, beats_b, beats_a), name), lower, upper]
    quarter = len(candidates) // 4
    groups = [candidates[start : start + quarter] for start in range(0, len(candidates), quarter)]
    within = [compare(m, f"{name}_group_{n}", group) for n, group in enumerate(groups)]
    winners = [select(*pair) for pair in zip(within, groups, strict=True)]
    root, lower, upper = compare(m, name, named_all(m, winners, f"{name}_finalist"))
    return [root, lower, *within[0], *within[1], upper, *within[2], *within[3]]


def difference(m: Module, name: str, pair: Sequence[Value]) -> list[Value]:
    """What `compare` gives for two candidates, followed by the gap between them."""
    a, b = pair
    gap = named(m, (a - b)[: len(a)], name)
    return [gap[-1], gap]


def correction(gap: Value, table: Sequence[int]) -> Value:
    """What max* adds to the larger of two metrics that lie `gap` apart."""
    bits = len(table).bit_length() + 1
    near = gap[bits - 1 :].all() | ~gap[bits - 1 :].any()
    sizes = (min(low, (1 << bits) - low) for low in range(1 << bits))
    entries = [table[size] if size < len(table) else 0 for size in sizes]
    columns = (
        Const(sum((entry >> bit & 1) << n for n, entry in enumerate(entries)), len(entries))
        for bit in range(table[0].bit_length())
    )
    return Mux(near, Cat(column.bit_select(gap[:bits], 1) for column in columns), 0)


def select(controls: Sequence[Value], candidates: Sequence[Any]) -> Any:
    half = len(candidates) // 2
    if not half:
        return candidates[0]
    lower = select(controls[1:half], candidates[:half])
    return Mux(controls[0], select(controls[half:], candidates[half:]), lower)


def winner(controls: Sequence[Value]) -> Value:
    """The index of the candidate that `controls` select."""
    half = (len(controls) + 1) // 2
    if half == 1:
        return controls[0]
    return Cat(Mux(controls[0], winner(controls[half:]), winner(controls[1:half])), controls[0])
