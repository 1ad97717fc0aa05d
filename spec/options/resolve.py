"""From what a user asks for to a whole, valid set of options.

What is given stands, or is refused by name. The other options are settled one by one, in their
order: each takes the preset's value or its default, or else the nearest that breaks no rule.
"""

from collections import defaultdict
from collections.abc import Mapping
from functools import cache
from typing import Any, NamedTuple

from turbogen.spec.codes.catalogue import CODES, OWNERS
from turbogen.spec.codes.polynomials import parse_polynomials
from turbogen.spec.errors import RequestError, listed
from turbogen.spec.interleaver.design import design
from turbogen.spec.interleaver.two_stage import TwoStage
from turbogen.spec.options.defaults import default_of
from turbogen.spec.options.groups import DBCF_OPTIONS, OPTIONS
from turbogen.spec.options.kinds import ENCODER, TABLE_STEERING, kind_of
from turbogen.spec.options.options import Options
from turbogen.spec.options.presets import require_preset
from turbogen.spec.options.rules import Fault, broken_rules, require_rules
from turbogen.spec.options.values import flag, parse_value

# These share their encoders, so one may stand in for the other.
_KINDRED_CODES = ("lte", "ibp")
# An option with more values than this falls back on its default, and not on the nearest.
_FEW_VALUES = 10
_LANES = ("pt", "schedule")
_CODE_ASKED_BY = {**OWNERS, **dict.fromkeys(DBCF_OPTIONS, "umts")}


class Resolution(NamedTuple):
    """`notes` say which of the preset's values and of the defaults have yielded, and to what."""

    options: Options
    notes: list[str]


def resolve(preset: str | None = None, **given: Any) -> Options:
    """Fill in the options that are not given, or are None, from `preset` and the defaults."""
    return resolve_with_notes(preset, **given).options


def resolve_with_notes(preset: str | None = None, **given: Any) -> Resolution:
    given = {name: parse_value(name, value) for name, value in given.items() if value is not None}
    offered = {} if preset is None else dict(require_preset(preset).options)
    if _designs_table(preset, given) and kind_of(given) is ENCODER:
        # The encoder needs the table of the decoder, which may settle on fewer SISOs.
        steering = {name: given.pop(name) for name in TABLE_STEERING if name in given}
        require_rules(given)
        decoder = resolve(preset, **{**given, **steering, "top": "decoder"})
        offered |= {"interleaver": decoder.interleaver, "termination": decoder.termination}
        offered |= dict.fromkeys(TABLE_STEERING)  # they have shaped the table, and are not dropped
    require_rules(given)

    options, notes = _Pass(preset, given, offered).run()
    if "ps" not in given and options.ps and options.most_sisos < options.ps:
        offered["ps"], most = options.most_sisos, options.ps
        options, notes = _Pass(preset, given, offered).run()
        if options.ps < most:
            notes.append(f"--ps {most} becomes --ps {options.ps}: no block would use more SISOs")
    return Resolution(options, notes)


def _designs_table(preset: str | None, values: Mapping[str, Any]) -> bool:
    if preset is None or "interleaver" in values or not require_preset(preset).designs_for:
        return False
    return "custom" in values.get("code", ("custom",))


@cache
def _designed(k: int, ps: int, delay: int, polynomials: str) -> tuple[int, ...]:
    try:
        stages = TwoStage(k, ps, delay)
    except RequestError as error:
        raise RequestError(f"no table can be designed for --max-k {k}: {error}") from None
    return tuple(design(stages, parse_polynomials(polynomials)).tolist())


class _Pass:
    """One pass over the options. `offered` are the preset's values."""

    def __init__(self, preset: str | None, given: dict[str, Any], offered: dict[str, Any]) -> None:
        self._preset, self._given, self._offered, self._values = preset, given, offered, dict(given)
        # For each option, the given ones that have decided its value.
        self._causes: dict[str, set[str]] = defaultdict(set, {name: {name} for name in given})
        # What has yielded, by the options that it clashed with.
        self._yielded: dict[str, list[str]] = defaultdict(list)

    def run(self) -> Resolution:
        for name in OPTIONS:
            if name not in self._given:
                self._values[name] = self._settle(name)
        notes = [f"with {cause}, {listed(what, 'and')}" for cause, what in self._yielded.items()]
        return Resolution(Options(**self._values), notes)

    def _settle(self, name: str) -> Any:
        candidates = self._candidates(name)
        faults: list[Fault] = []
        known = self._values
        if name in ("termination", "ps"):  # these give way to the preset's lanes, which come later
            lanes = {each: value for each, value in self._offered.items() if each in _LANES}
            known = known | {"schedule": "window"} | lanes | known
        for value in candidates:
            fault = next(broken_rules({**known, name: value}, about=name), None)
            if fault is None:
                if faults:
                    self._note(name, candidates[0], value, faults[0])
                return value
            faults.append(fault)
        raise RequestError(self._refusal(name, faults))

    def _candidates(self, name: str) -> list[Any]:
        """The values that an option may take, the most wanted first."""
        values, default = OPTIONS[name].values or (), default_of(name, self._values)
        if name == "interleaver" and name not in self._offered:
            return [self._own_table()]
        wanted, kind = self._offered.get(name, default), kind_of(self._values)
        if name == "delay" and self._given.keys() & set(DBCF_OPTIONS):
            return [None]
        if name in kind.fixed or name in DBCF_OPTIONS or default is None:
            return list(dict.fromkeys([wanted, default]))
        if name == "code":
            return self._code_candidates(wanted)
        if name == "window":
            return [wanted, wanted + -wanted % 8]
        if OPTIONS[name].kind is not tuple and 0 < len(values) <= _FEW_VALUES:
            return sorted(values, key=lambda value: abs(values.index(value) - values.index(wanted)))
        return list(dict.fromkeys([wanted, default]))

    def _code_candidates(self, wanted: tuple[str, ...]) -> list[tuple[str, ...]]:
        """Another standard is no nearest value, so a core gets one only by that code's options."""
        others = [*_KINDRED_CODES] if set(wanted) & set(_KINDRED_CODES) else []
        others += [code for name, code in _CODE_ASKED_BY.items() if name in self._given]
        # Nobody who did not ask for it wants a Viterbi decoder in place of a turbo decoder.
        turbo = [code for code in dict.fromkeys((*wanted, *others)) if code != "conv"]
        if kind_of(self._values) is ENCODER:
            turbo = [code for code in turbo if CODES[code].has_encoder]
        more = ((*wanted, code) for code in turbo if code not in wanted)
        return [wanted, *((code,) for code in turbo), *more]

    def _own_table(self) -> tuple[int, ...] | None:
        if not (self._preset and _designs_table(self._preset, self._values)):
            return None
        values = {"max_k": require_preset(self._preset).designs_for} | self._offered | self._values
        return _designed(*(values[name] for name in ("max_k", "ps", "delay", "polynomials")))

    def _note(self, name: str, wanted: Any, value: Any, fault: Fault) -> None:
        others = {other: each for other, each in fault.values.items() if other != name}
        self._causes[name] = self._causes_of(fault)
        whose = "the preset's" if name in self._offered else "the default"
        outcome = "is dropped" if value is None else f"becomes {flag(name, value)}"
        cause = flag(*next(iter(others.items())))
        self._yielded[cause].append(f"{whose} {flag(name, wanted)} {outcome}")

    def _causes_of(self, fault: Fault) -> set[str]:
        return {cause for name in fault.values for cause in self._causes[name]}

    def _refusal(self, name: str, faults: list[Fault]) -> str:
        """One message for each option that is blamed: that of the most wanted candidate."""
        blamed = {next(iter(fault.values)): fault for fault in reversed(faults)}
        told = [blamed[each] for each in self._given if each in blamed] or [*blamed.values()]
        message = "; and ".join(fault.message for fault in told)
        causes = {cause for fault in told for cause in self._causes_of(fault)}
        unnamed = [flag(*pair) for pair in self._given.items() if pair[0] in causes]
        if unnamed := [each for each in unnamed if each not in message]:
            message = f"with {listed(unnamed, 'and')}, {message}"
        return f"--preset {self._preset}: {message}" if name in self._offered else message
