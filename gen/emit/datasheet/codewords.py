"""The codes' encoders and their order of values, in a datasheet's words."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

from turbogen.gen.emit.datasheet.markdown import paragraph, table
from turbogen.spec.codes import ccsds, cdma2000
from turbogen.spec.codes.code import Code, Parity
from turbogen.spec.codes.conv import ConvCode
from turbogen.spec.codes.trellis import Trellis
from turbogen.spec.errors import listed
from turbogen.spec.options.options import Options

_FIRST_PARITIES = {"cdma2000": 0, "ccsds": 1}


def codewords(options: Options, unit: str) -> Iterator[str]:
    yield table(
        ("code", unit, "order"),
        ((f"`{code.label}`", _length(code), _order(code)) for code in options.all_codes),
    )
    if not options.codes:
        return
    yield paragraph(
        "x is an encoder's input, and the others are its parities; ′ marks the second encoder. "
        + " ".join(_encoders(options))
    )
    for code in options.codes:
        yield from _punctured(code)


def encoder_in_words(trellis: Trellis, names: Sequence[str] = ()) -> str:
    labels = [f" ({name})" for name in names] or [""] * len(trellis.parities)
    parities = [f"{p:o}{label}" for p, label in zip(trellis.parities, labels, strict=True)]
    return (
        f"{trellis.states} states, feedback {trellis.feedback:o} and "
        f"{'parities' if parities[1:] else 'parity'} {listed(parities, 'and')} in octal"
    )


def _encoders(options: Options) -> Iterator[str]:
    """A core's codes need not have the same parities."""
    users = defaultdict(list)
    for code in options.codes:
        names = [_name(code, Parity(0, n)) for n in range(len(code.trellis.parities))]
        users[encoder_in_words(code.trellis, names)].append(f"`{code.name}`")
    for encoder, codes in users.items():
        whose = f"In {listed(codes, 'and')}, each" if len(users) > 1 else "Each"
        yield f"{whose} has {encoder}."


def _name(code: Code, parity: Parity) -> str:
    """The standards with several parities call them y, and count from 0 or from 1."""
    first = _FIRST_PARITIES.get(code.name)
    return ("z" if first is None else f"y{first + parity.number}") + "′" * parity.encoder


def _step(code: Code, parities: Iterable[Parity]) -> str:
    return " ".join(["x", *(_name(code, parity) for parity in parities)])


def _by_turns(steps: Iterable[str]) -> str:
    even, *odd = dict.fromkeys(steps)
    return f"{even} on even steps and {odd[0]} on odd ones" if odd else even


def _length(code: Code) -> str:
    return f"{code.step_values}K" + (f" + {code.tail_values}" if code.tail_values else "")


def _order(code: Code) -> str:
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


def _punctured(code: Code) -> Iterator[str]:
    """What the rates of a standard send, unless that is the packet as it stands."""
    if code.name == "cdma2000":
        names = _step(code, code.step_parities[0]).split()
        rows = []
        for rate, parts in cdma2000.SENT.items():
            *steps, tail = (" ".join(names[place] for place in part) for part in parts)
            rows.append((rate, _by_turns(steps), tail))
        yield f"Sum the repeats in a tail. The rates of `{code.name}` send:"
        yield table(("rate", "step", "tail step"), rows)
    elif code.rates and code.rates != (ccsds.port_rate(code.rates),):
        number = code.trellis.parities.index
        sent = {
            rate: (
                _step(code, (Parity(encoder, number(polynomial)) for encoder, polynomial in step))
                for step in ccsds.PARITIES[rate]
            )
            for rate in code.rates
        }
        yield f"The rates of `{code.name}` send:"
        yield table(("rate", "step"), ((rate, _by_turns(steps)) for rate, steps in sent.items()))
