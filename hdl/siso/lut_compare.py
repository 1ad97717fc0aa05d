"""A comparator of path metrics in plain LUTs, for `--lut-compare`.

On an ECP5 the LUTs of a carry chain must lie in a row, and unless it is trimmed it spends two on
each of its ends. A comparison can do with no chain at all.
"""

from collections.abc import Sequence

from amaranth import Const, Module, Mux, Value

from turbogen.hdl.lib.hierarchy import keep_hierarchy
from turbogen.hdl.lib.pipeline import delayed_all, named, named_all, register

Pairs = Sequence[Sequence[Value]]


def lut_choices(
    m: Module, name: str, pairs: Pairs, upcoming: Pairs | None = None, clocks: int = 0
) -> list[Value]:
    """For each pair, whether its second metric is the larger; of two equal ones, either answer.

    The answers come so many `clocks` later. `upcoming` are the next clock's pairs, with which the
    first LUT of each comparison lies before the register. Two more then follow, for 8 bits.
    """
    inner = keep_hierarchy(m, name)
    choices: list[Value] = []
    for n, pair in enumerate(pairs):
        terms = _sign_terms(m, inner, f"{name}_{n}", pair, upcoming[n] if upcoming else None)
        sign, flips = delayed_all(m, terms, clocks, f"{name}_{n}_held")
        choices.append(named(m, sign ^ flips, f"{name}_{n}"))
    return choices


def _through(borrow: Value, pair: Sequence[Value], bits: range) -> Value:
    a, b = pair
    for bit in bits:
        borrow = Mux(borrow, ~a[bit] | b[bit], ~a[bit] & b[bit])
    return borrow


def _sign_terms(
    m: Module, inner: Module, name: str, pair: Sequence[Value], early: Sequence[Value] | None
) -> list[Value]:
    """Two terms whose XOR is the sign of a - b: that sign for the top three bits alone, and
    whether a borrow from below reaches it. They take a four-input LUT a bit, and the XOR joins the
    multiplexers' LUTs.

    As a tie may go either way, the lowest borrow needs only one of its bits. The borrow ripples
    through one or two more, which a five-input LUT does at once, and then passes two with each
    LUT. Those LUTs lie by turns in `m` and in the module `inner`, or synthesis would regroup them
    into more, or into a longer chain.
    """
    a, b = pair
    top = len(a) - 3
    borrow: Value = b[0] if top else Const(0)
    first = 1
    if early and top > 1:
        borrow, first = register(m, _through(early[1][0], early, range(1, 2)), f"{name}_early"), 2
    rippled = min(top, first + 2 - (top - first) % 2)
    borrow = _through(borrow, pair, range(first, rippled))
    for bit in range(rippled, top, 2):
        side = m if (top - bit) // 2 % 2 else inner
        cases = [_through(Const(given), pair, range(bit, bit + 2)) for given in (1, 0)]
        borrow = named(side, borrow, f"{name}_into_{bit}")
        borrow = Mux(borrow, *named_all(side, cases, f"{name}_pair_{bit}"))
    equal = named(m, a[top:-1] == b[top:-1], f"{name}_equal")
    below = named(m, _through(Const(0), pair, range(top, top + 2)), f"{name}_below")
    sign = named(inner, a[-1] ^ b[-1] ^ below, f"{name}_sign")
    return [sign, named(inner, borrow & equal, f"{name}_flips")]
