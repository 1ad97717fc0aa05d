"""A comparator of path metrics in plain LUTs, for `--lut-compare`.

On an ECP5 a carry chain spends two LUTs on each of its ends, over a quarter of a metric's adder. A
comparison can do with no chain at all, which is smaller and slower.
"""

from collections.abc import Sequence
from itertools import pairwise

from amaranth import Const, Module, Mux, Value

from turbogen.hdl.lib.hierarchy import keep_hierarchy
from turbogen.hdl.lib.pipeline import named, named_all, register

Pairs = Sequence[Sequence[Value]]


def lut_choices(m: Module, name: str, pairs: Pairs, upcoming: Pairs | None = None) -> list[Value]:
    """For each pair, whether its second metric is the larger; of two equal ones, either answer.

    `upcoming` are the next clock's pairs. An adder gives their low bits early, so the first LUT of
    each comparison then lies before the register.
    """
    inner = keep_hierarchy(m, name)
    return [
        _choice(m, inner, f"{name}_{n}", pair, upcoming[n] if upcoming else None)
        for n, pair in enumerate(pairs)
    ]


def _through(borrow: Value, pair: Sequence[Value], bits: range) -> Value:
    a, b = pair
    for bit in bits:
        borrow = Mux(borrow, ~a[bit] | b[bit], ~a[bit] & b[bit])
    return borrow


def _choice(
    m: Module, inner: Module, name: str, pair: Sequence[Value], early: Sequence[Value] | None
) -> Value:
    """The sign of a - b, in about a four-input LUT a bit. The last XOR joins the multiplexers.

    As a tie may go either way, the lowest borrow needs only one of its bits. The borrow ripples
    through the lowest few, and then passes two with each LUT. Those LUTs lie by turns in `m` and
    in the module `inner`, or synthesis would regroup them into more, or into a longer chain.
    """
    a, b = pair
    top = len(a) - 2
    rippled = min(top, 4 - top % 2 if early else 2 + top % 2)
    spans = list(pairwise([*range(1, rippled), *range(rippled, top + 1, 2)]))

    borrow: Value = b[0]
    if early and spans:
        borrow = register(m, _through(early[1][0], early, range(*spans.pop(0))), f"{name}_early")
    for number, (first, end) in enumerate(spans):
        bits, later = range(first, end), len(spans) - 1 - number
        own, other = (m, inner) if later % 2 else (inner, m)
        if len(bits) == 1:
            borrow = _through(borrow, pair, bits)
        else:
            cases = [_through(Const(given), pair, bits) for given in (1, 0)]
            borrow = Mux(borrow, *named_all(other, cases, f"{name}_pair_{first}"))
        if later:
            borrow = named(own, borrow, f"{name}_into_{end}")
    odd = named(m, a[top] ^ b[top], f"{name}_odd")
    sign = named(inner, a[-1] ^ b[-1] ^ (~a[top] & b[top]), f"{name}_sign")
    return named(m, sign ^ named(inner, borrow & ~odd, f"{name}_flips"), name)
