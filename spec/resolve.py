"""From what a user asks for to a whole, valid set of options."""

from collections.abc import Mapping
from difflib import get_close_matches
from typing import Any

from spec.codes import make_code
from spec.errors import RequestError, listed
from spec.options import (
    OPTIONS,
    SISO_EXT_BITS,
    SISO_FIXED,
    SISO_LACKS,
    Options,
    broken_rules,
    flag,
    require_value,
)
from spec.presets import PRESETS

# The streams are sized to keep up with blocks that take this many half-iterations.
_QUICKEST_BLOCK = 8


def resolve(preset: str | None = None, **given: Any) -> Options:
    """Fill in the options that are not given, from `preset` and then from the defaults.

    What is given stands, or is refused by name. Where a preset's value or a default clashes with
    it, that takes the nearest valid value. None counts as not given.
    """
    explicit = {name: _parse(name, value) for name, value in given.items() if value is not None}
    if preset is not None and not (isinstance(preset, str) and preset in PRESETS):
        raise RequestError(f"--preset {preset} must be {listed(PRESETS)}")
    wished = {} if preset is None else PRESETS[preset].options

    wishes = {name: value for name, value in wished.items() if name not in explicit}
    for name, option in OPTIONS.items():
        if name not in explicit and option.default is not None:
            wishes.setdefault(name, option.default)
    if {**wishes, **explicit}["top"] == "siso":
        wishes |= {name: v for name, v in _siso_values().items() if name not in explicit}
    values = _complete(explicit, wishes)
    if values is None:
        raise RequestError(_first_fault(explicit, wishes))

    options = Options(**_derive(values))
    if "ps" not in explicit and options.most_sisos < options.ps:
        return resolve(preset, **explicit, ps=options.most_sisos)
    return options


def _siso_values() -> dict[str, Any]:
    return {name: only for name, (only, _) in SISO_FIXED.items()} | dict.fromkeys(SISO_LACKS)


def _parse(name: str, value: Any) -> Any:
    if name not in OPTIONS:
        close = get_close_matches(name, OPTIONS, n=1)
        hint = f"did you mean {close[0]!r}?" if close else f"there are {listed(OPTIONS, 'and')}"
        raise RequestError(f"there is no option {name!r}; {hint}")
    if OPTIONS[name].kind is tuple and isinstance(value, str | list):
        value = tuple(map(str.strip, value.split(",")) if isinstance(value, str) else value)
    require_value(name, value)
    return value


def _complete(fixed: dict[str, Any], wishes: Mapping[str, Any]) -> dict[str, Any] | None:
    """Grant the wishes in order, each as nearly as leaves a way to grant the rest."""
    if any(broken_rules(fixed)):
        return None
    if not wishes:
        return fixed
    (name, wish), *rest = wishes.items()
    for value in _alternatives(name, wish):
        if values := _complete({**fixed, name: value}, dict(rest)):
            return values
    return None


def _alternatives(name: str, wish: Any) -> list[Any]:
    """The values that an option may yield to, the nearest first."""
    values = OPTIONS[name].values or ()
    if name == "code":
        return [wish, *((code,) for code in (*wish, *values))]
    if name == "ibp_subblock":
        return [wish, *values, None]
    if name in ("pt", "bip", "acs", "kernel", "llr_bits"):
        return sorted(values, key=lambda v: abs(values.index(v) - values.index(wish)))
    if name == "ext_bits" and wish > SISO_EXT_BITS:
        return [wish, SISO_EXT_BITS]
    if name == "window":
        return [wish, wish + -wish % 4]
    if name == "max_k":
        return [wish, *(make_code(code).sizes[-1] for code in OPTIONS["code"].values or ())]
    return [wish]


def _first_fault(explicit: Mapping[str, Any], wishes: Mapping[str, Any]) -> str:
    """Blame the given options: they clash, or between them leave another option no value."""
    for fault in broken_rules(explicit):
        return fault
    for name, wish in wishes.items():
        tries = (broken_rules({**explicit, name: value}) for value in _alternatives(name, wish))
        faults = [next(each, "") for each in tries]
        if all(faults):
            # A message opens with the flag that it blames. One for each given flag is enough, and
            # the last is for the alternative that yields most.
            blamed = {fault.split()[0]: fault for fault in faults}
            own = [blamed[flag(each)] for each in explicit if flag(each) in blamed]
            return "; and ".join(own or blamed.values())
    return next(broken_rules({**wishes, **explicit}))


def _derive(values: Mapping[str, Any]) -> dict[str, Any]:
    codes = [make_code(name, ibp_subblock=values["ibp_subblock"]) for name in values["code"]]
    bits_a_clock = values["ps"] * values["pt"] / _QUICKEST_BLOCK

    def stream_bytes(needed: float) -> int:
        widths = OPTIONS["llr_bytes"].values or ()
        return next((width for width in widths if width >= needed), widths[-1])

    return {
        "max_k": max(code.sizes[-1] for code in codes),
        "llr_bytes": stream_bytes(bits_a_clock * max(code.step_values for code in codes)),
        "bits_bytes": stream_bytes(bits_a_clock / 8),
        **values,
    }
