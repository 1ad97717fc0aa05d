"""Which options go together.

A rule is a function of the options that it ties together, and gives the reason if they clash. Its
message blames the first two. While options are being resolved, a rule waits for all of its own,
but for those that have a default here: the value that asks least of the others.
"""

from collections.abc import Callable, Container, Iterator, Mapping
from functools import partial
from inspect import signature
from typing import Any, NamedTuple

from turbogen.spec.codes.catalogue import CODES, OWNERS, make_code
from turbogen.spec.codes.polynomials import feedback_period, has_circular_state, parse_polynomials
from turbogen.spec.errors import RequestError, listed, nearest
from turbogen.spec.options.exchange import EXCHANGE_OPTIONS, exchange_for, siso_lanes
from turbogen.spec.options.groups import DBCF_OPTIONS
from turbogen.spec.options.kinds import kind_of
from turbogen.spec.options.values import flag

Codes = tuple[str, ...]
Table = tuple[int, ...] | None
Rule = Callable[..., str | None]

# One SISO, which takes one step of one block in a clock.
_ONE_LANE = {"ps": 1, "pt": 1, "bip": 1, "schedule": "window", "interlace": False}

# Each rule with the options that it reads, and the defaults of the last few.
_RULES: list[tuple[Rule, tuple[str, ...], Mapping[str, Any]]] = []


class Fault(NamedTuple):
    """A broken rule: the options that it read, and why they clash."""

    values: Mapping[str, Any]
    reason: str

    @property
    def message(self) -> str:
        first, *others = (flag(name, value) for name, value in self.values.items())
        if not others:
            return f"{first}: {self.reason}"
        if next(iter(self.values.values())) is None:
            return f"{others[0]} needs {first}: {self.reason}"
        return f"{first} cannot go with {others[0]}: {self.reason}"


def broken_rules(values: Mapping[str, Any], about: str | None = None) -> Iterator[Fault]:
    """The faults among `values`, which may lack some options; or only those `about` one."""
    kind = kind_of(values)
    for name, value in values.items():
        read = dict([(name, value), kind.asked_by])
        if value is None or about not in (None, *read):
            continue
        if name in kind.lacks:
            yield Fault(read, kind.lacks[name])
        elif name in kind.fixed and value != (fixed := kind.fixed[name])[0]:
            yield Fault(read, f"{fixed[1]}, so it needs {flag(name, fixed[0])}")
    for rule, names, assumed in _RULES:
        read = {name: values[name] for name in names if name in values}
        ready = read.keys() | assumed.keys() >= set(names) and names[0] not in kind.lacks
        relevant = ready and about in (None, *names)
        if relevant and (why := rule(*map({**assumed, **read}.get, names))):
            yield Fault(read, why)


def require_rules(values: Mapping[str, Any]) -> None:
    for fault in broken_rules(values):
        raise RequestError(fault.message)


def _rule(rule: Rule) -> Rule:
    """Its parameters name its options."""
    parameters = signature(rule).parameters
    assumed = {name: p.default for name, p in parameters.items() if p.default is not p.empty}
    _RULES.append((rule, tuple(parameters), assumed))
    return rule


def _rule_for_each(names: Any, *others: str, **assumed: Any) -> Callable[[Rule], Rule]:
    """It gets one of `names`, that option's value, and the values of the other options."""

    def register(rule: Rule) -> Rule:
        _RULES.extend((partial(rule, n), (n, *others, *assumed), assumed) for n in names)
        return rule

    return register


def _clash(reason: str, **clashing: Container[Any]) -> None:
    """The rule that these options never all have one of these values, or list one."""

    def rule(*values: Any) -> str | None:
        lists = (value if isinstance(value, tuple) else [value] for value in values)
        pairs = zip(lists, clashing.values(), strict=True)
        return reason if all(any(v in barred for v in own) for own, barred in pairs) else None

    _RULES.append((rule, tuple(clashing), {}))


def _above(value: int) -> range:
    return range(value + 1, 1 << 8)


# Codes


@_rule
def _encoder_codes(code: Codes, top: str) -> str | None:
    served = [name for name, each in CODES.items() if each.has_encoder]
    if top == "encoder" and not set(code) <= set(served):
        return f"there is an encoder only for {listed(served, 'and')}"
    return None


@_rule
def _own_trellis(code: Codes) -> str | None:
    alone = [name for name in code if CODES[name].own_trellis]
    if alone and len(code) > 1:
        return f"{alone[0]} has a trellis of its own, so a core for it has no other code"
    return None


@_rule
def _one_scattered_code(code: Codes) -> str | None:
    codes = [CODES[name] for name in code]
    names = [c.name for c in codes if not (c.contention_free or c.one_lane or c.own_trellis)]
    if names[1:]:
        return f"a core has only one of {listed(names, 'and')}, which are not contention-free"
    return None


@_rule_for_each(OWNERS, "code")
def _own_option(name: str, value: Any, code: Codes) -> str | None:
    if value is None:
        return "that is part of the code" if OWNERS[name] in code and name != "delay" else None
    return None if OWNERS[name] in code else f"it belongs to the code {OWNERS[name]}"


@_rule
def _max_k(max_k: int, code: Codes, ibp_subblock: int | None = 128) -> str | None:
    if "custom" in code:
        return None
    codes = [make_code(name, ibp_subblock=ibp_subblock) for name in code]
    for each in codes:
        if max_k < (smallest := each.size_runs[0][0]):
            return f"the smallest size of {each.name} is {smallest}"
    largest = max(each.size_runs[-1][-1] for each in codes)
    return f"the largest size is {largest}" if max_k > largest else None


@_rule
def _table_size(max_k: int, interleaver: Table) -> str | None:
    if interleaver and max_k != len(interleaver):
        return f"its only size is {len(interleaver)}"
    return None


@_rule
def _circular_state(termination: str | None, interleaver: Table, polynomials: str) -> str | None:
    if termination != "tail-biting" or not interleaver or not polynomials:
        return None
    trellis, k = parse_polynomials(polynomials), len(interleaver)
    if has_circular_state(trellis, k):
        return None
    return (
        f"K={k} has no circular state, as the feedback {trellis.feedback:o} has the "
        f"period {feedback_period(trellis)}; use --termination tail, or another K"
    )


@_rule
def _tail_biting_lanes(
    termination: str | None, interleaver: Table, pt: int | None = 1, schedule: str = "window"
) -> str | None:
    lanes = siso_lanes(pt or 1, schedule)
    if termination == "tail-biting" and interleaver and (k := len(interleaver)) % lanes:
        return f"it cannot be padded, and a SISO's {lanes} lanes do not divide K={k}"
    return None


# Parallelism


@_rule_for_each(_ONE_LANE, "code")
def _one_lane_code(name: str, value: Any, code: Codes) -> str | None:
    narrow = [each for each in code if CODES[each].one_lane]
    if narrow and value != _ONE_LANE[name]:
        return f"a core for {narrow[0]} has one lane, so it needs {flag(name, _ONE_LANE[name])}"
    return None


@_rule_for_each(_ONE_LANE, "ram")
def _single_port(name: str, value: Any, ram: str) -> str | None:
    if ram == "single-port" and value != _ONE_LANE[name]:
        return f"one port serves one lane, so it needs {flag(name, _ONE_LANE[name])}"
    return None


_clash(
    "it splits several steps in two, so it needs --pt 2 or 4",
    acs=["two-stage", "relocated"],
    pt=[1],
)
_clash("it needs --pt 1 or 2", bip=_above(1), pt=_above(2))
_clash("it needs --acs direct or two-stage", bip=_above(1), acs=["relocated"])
_clash("each piece fills both recursions, so it needs --bip 1", bip=_above(1), schedule=["xmap"])
_clash("two blocks take turns, so it needs --bip 2", bip_turns=["blocks"], bip=[1, 3, 4])
for _excluded in ({"pt": _above(2)}, {"acs": ["relocated"]}, {"schedule": ["xmap"]}):
    _clash("that leaves no room for --bip 2", bip_turns=["blocks"], **_excluded)


@_rule
def _blocks_in_place(bip_turns: str, code: Codes) -> str | None:
    others = [name for name in code if not CODES[name].contention_free]
    if bip_turns == "blocks" and others:
        return f"{others[0]} is not contention-free, and its network serves one block at a time"
    return None


# Algorithm

_clash(
    "it has no warm-up run, so it needs --boundary nii",
    boundary=["both", "warmup"],
    schedule=["xmap"],
)


@_rule
def _window_lanes(window: int | None, pt: int = 1, schedule: str = "window") -> str | None:
    lanes = siso_lanes(pt, schedule)
    if window and window % lanes:
        unit = "--pt" if lanes == pt else "twice --pt for xmap"
        valid = range(max(4, lanes), 1025, lanes)
        return f"a window is a multiple of {unit}; the {nearest(window, valid)}"
    return None


_clash("only an XMAP does without", window=[None], schedule=["window"])
_clash("max* from a table is not associative, so it needs --pt 1", kernel=["log-map"], pt=_above(1))
_clash(
    "its corrections are fractions of a nat, so it needs 5 bits or more",
    kernel=["log-map"],
    llr_bits=range(5),
)
_clash("only max-log's values are scaled", ext_ramp=[True], kernel=["log-map"])
_clash("a value leaves in a byte, so the most is 8", ext_bits=_above(8), top=["siso"])


@_rule
def _sum_max(sum_max: int | None, llr_bits: int) -> str | None:
    if sum_max is not None and sum_max < (channel := (1 << llr_bits - 1) - 1):
        return f"it must hold a channel value, so the least is {channel}"
    return None


@_rule
def _stable_min(stable_min: int, llr_bits: int) -> str | None:
    if stable_min > 1 << llr_bits:
        return f"hardly a block would reach it, so the most is {1 << llr_bits}"
    return None


# Exchange


@_rule_for_each(DBCF_OPTIONS, "code")
def _dbcf_code(name: str, value: int | None, code: Codes) -> str | None:
    served = [each.name for each in CODES.values() if not (each.contention_free or each.one_lane)]
    if value is not None and not set(code) & set(served):
        return f"only a core for {listed(served)} has a DBCF"
    return None


@_rule_for_each(DBCF_OPTIONS, "ps", pt=4, schedule="xmap")
def _dbcf_lanes(name: str, value: int | None, ps: int, pt: int, schedule: str) -> str | None:
    lanes = ps * siso_lanes(pt, schedule)
    if value is not None and lanes == 1:
        return "one lane has no contention, so the core has no DBCF"
    if name == "dbcf_select" and value and value > lanes:
        return f"the core has only {lanes} lanes"
    return None


@_rule_for_each(DBCF_OPTIONS, *EXCHANGE_OPTIONS)
def _dbcf_need(name: str, value: int | None, *deciding: Any) -> str | None:
    exchange = exchange_for(dict(zip(EXCHANGE_OPTIONS, deciding, strict=True)))
    if (value is None) != (exchange == "dbcf"):
        return None
    if exchange == "two-stage":
        return "the FIS and SIS realise the table with this --delay, so there is no DBCF"
    return "a core has a DBCF if it has several lanes and a code that is not contention-free"


@_rule
def _dbcf_buffer(dbcf_buffer: int | None, dbcf_select: int | None) -> str | None:
    if dbcf_buffer is None or dbcf_select is None:
        return None
    if dbcf_select == 1 and dbcf_buffer:
        return "a bank writes one value a clock, so none would wait; give --dbcf-buffer 0"
    if dbcf_buffer < (least := dbcf_select - 1):
        return f"all but one of the values that come together wait, so the least is {least}"
    return None


# Mapping to a device


_clash("one SISO has no other to share with", pack_rams=[True], ps=[1])
_clash("an XMAP keeps no values", pack_rams=[True], schedule=["xmap"])
_clash("it needs --pt 1", lut_compare=[True], pt=_above(1))
_clash(
    "max* needs the exact gap between two metrics, which it does not give",
    lut_compare=[True],
    kernel=["log-map"],
)
_clash(
    "it breaks ties either way, and a Viterbi decoder's bits depend on that",
    lut_compare=[True],
    code=["conv"],
)

# Ports

_clash(
    "its circular buffers are read and written in the same clock",
    rate_matching=[True],
    ram=["single-port"],
)
_clash("a Viterbi decoder has no a-posteriori values", soft_output=[True], code=["conv"])
_clash(
    "it has one stream each way, and the values need another",
    framing=["inline"],
    soft_output=[True],
)


@_rule_for_each(("rate_matching", "harq"), "code")
def _rate_matched_code(name: str, value: bool, code: Codes) -> str | None:
    if value and code != ("lte",):
        return "it serves LTE's rate matching, so it needs --code lte"
    return None


_clash(
    "soft buffers are combined while rate matching is undone", harq=[True], rate_matching=[False]
)
