"""The datasheet's notation for a code: its encoders, and the order of its codeword's values."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

from turbogen.spec.codes import ccsds
from turbogen.spec.codes.code import Code, Parity
from turbogen.spec.codes.conv import ConvCode
from turbogen.spec.codes.trellis import Trellis
from turbogen.spec.errors import listed


def encoder_in_words(trellis: Trellis, names: Sequence[str] = ()) -> str:
    labels = [f" ({name})" for name in names] or [""] * len(trellis.parities)
    parities = [f"{p:o}{label}" for p, label in zip(trellis.parities, labels, strict=True)]
    return (
        f"{trellis.states} states, feedback {trellis.feedback:o} and "
        f"{'parities' if parities[1:] else 'parity'} {listed(parities, 'and')} in octal"
    )


def encoders(codes: Iterable[Code]) -> dict[str, list[str]]:
    """Each constituent encoder in words, and the names of the codes that have it."""
    users = defaultdict(list)
    for code in codes:
        names = [_name(code, Parity(0, n)) for n in range(len(code.trellis.parities))]
        users[encoder_in_words(code.trellis, names)].append(f"`{code.name}`")
    return users


def _name(code: Code, parity: Parity) -> str:
    """The standards with several parities call them y, and count from 0 or from 1."""
    first = code.first_parity
    return ("z" if first is None else f"y{first + parity.number}") + "′" * parity.encoder


def _step(code: Code, parities: Iterable[Parity]) -> str:
    return " ".join(["x", *(_name(code, parity) for parity in parities)])


def _by_turns(steps: Iterable[str]) -> str:
    even, *odd = dict.fromkeys(steps)
    return f"{even} on even steps and {odd[0]} on odd ones" if odd else even


def order(code: Code) -> str:
    if isinstance(code, ConvCode):
        return f"K + {code.trellis.memory} times a bit from each generator"
    step, tail = _by_turns(_step(code, each) for each in code.step_parities), code.trellis.memory
    if code.order:
        return f"K + {tail} times {step}; the last {tail} steps are both encoders' tails"
    if code.tail_biting:
        return f"K times {step}; tail-biting"
    own = _step(code, (parity for parity in code.step_parities[0] if not parity.encoder))
    other = " ".join(f"{name}′" for name in own.split())
    return f"K times {step}, then {tail} times {own}, then {tail} times {other}"


def puncturing(code: Code) -> Iterator[tuple[str, str, str | None]]:
    """Each rate, with what it sends of a step and of a tail step, unless that is everything."""
    if code.puncturing:
        names = _step(code, code.step_parities[0]).split()
        for rate, parts in code.puncturing.items():
            *steps, tail = (" ".join(names[place] for place in part) for part in parts)
            yield rate, _by_turns(steps), tail
    elif code.rates and code.rates != (ccsds.port_rate(code.rates),):
        number = code.trellis.parities.index
        for rate in code.rates:
            sent = ([Parity(e, number(p)) for e, p in step] for step in ccsds.PARITIES[rate])
            yield rate, _by_turns(_step(code, parities) for parities in sent), None
