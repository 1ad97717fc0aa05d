"""From what a user asks for to a whole, valid set of options."""

from collections.abc import Mapping
from difflib import get_close_matches
from functools import cache
from itertools import islice
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from turbogen.spec.codes.code import CODE_OPTIONS, make_code
from turbogen.spec.codes.conv import DEFAULT_MAX_K
from turbogen.spec.codes.permutation import checked_permutation
from turbogen.spec.codes.polynomials import parse_polynomials, polynomials_text
from turbogen.spec.errors import RequestError, listed
from turbogen.spec.interleaver.design import design
from turbogen.spec.interleaver.two_stage import TwoStage
from turbogen.spec.options.exchange import DELAYS, exchange_for, siso_lanes, two_stage_fault
from turbogen.spec.options.flags import flag
from turbogen.spec.options.options import OPTIONS, Options, require_value
from turbogen.spec.options.presets import PRESETS, Preset
from turbogen.spec.options.rules import (
    DBCF_OPTIONS,
    ENCODER_CODES,
    ENCODER_OPTIONS,
    LONE_LANE,
    LONE_LANE_CODES,
    OWN_OPTIONS,
    SISO_EXT_BITS,
    SISO_FIXED,
    SISO_LACKS,
    TABLE_STEERING,
    VITERBI_FIXED,
    VITERBI_LACKS,
    Fault,
    broken_rules,
)

# The streams are sized to keep up with blocks that take this many half-iterations.
_QUICKEST_BLOCK = 8
# At high code rates a recursion needs many steps to forget its start, and more without both aids.
_WINDOWS, _SISO_WINDOW = {"both": 48, "nii": 96, "warmup": 96}, 32
# LTE's blocks at rate 0.93 need the first. A custom table is designed for its number of SISOs.
_MIN_PIECE, _CUSTOM_MIN_PIECE = 72, 20
_ENCODER_NAME = "turbo_encoder"
# A wish that is given up, so that the option is derived from the others.
_DERIVED = object()
# These share their encoders, and a wish for one may yield to the other.
_KINDRED_CODES = ("lte", "ibp")
_CODE_ASKED_BY = {**OWN_OPTIONS, **dict.fromkeys(DBCF_OPTIONS, "umts")}


def resolve(preset: str | None = None, **given: Any) -> Options:
    """Fill in the options that are not given, from `preset` and then from the defaults.

    What is given stands, or is refused by name. Where a preset's value or a default clashes with
    it, that takes the nearest valid value. None counts as not given.
    """
    explicit = {name: parse_value(name, v) for name, v in given.items() if v is not None}
    wished = {} if preset is None else require_preset(preset).options

    wishes = {name: value for name, value in wished.items() if name not in explicit}
    for name, option in OPTIONS.items():
        if name not in explicit and (option.default is not None or name == "interleaver"):
            wishes.setdefault(name, option.default)
    if explicit.get("top") == "encoder":
        return _resolve_encoder(preset, explicit, wishes)
    if preset and PRESETS[preset].designs_for and "interleaver" in wishes:
        wishes["interleaver"] = _own_table({**wishes, **explicit}, PRESETS[preset].designs_for)
    if {**wishes, **explicit}["top"] == "siso":
        alone = _only_values(SISO_FIXED, SISO_LACKS)
        wishes |= {name: value for name, value in alone.items() if name not in explicit}
    if explicit.get("code") == ("conv",):
        plain = _only_values(VITERBI_FIXED, VITERBI_LACKS)
        wishes |= {name: value for name, value in plain.items() if name not in explicit}
    if explicit.keys() & set(DBCF_OPTIONS):
        wishes.pop("delay", None)
    options = Options(**_derive(_grant(explicit, wishes)))
    if "ps" not in explicit and options.most_sisos < options.ps:
        return resolve(preset, **explicit, ps=options.most_sisos)
    return options


def _grant(explicit: dict[str, Any], wishes: Mapping[str, Any]) -> dict[str, Any]:
    values = _complete(explicit, wishes)
    if isinstance(values, _Impasse):
        raise RequestError(_first_fault(explicit, wishes) or _explained(explicit, values))
    return values


def _resolve_encoder(
    preset: str | None, explicit: dict[str, Any], wishes: Mapping[str, Any]
) -> Options:
    own = {name: wish for name, wish in wishes.items() if name in ENCODER_OPTIONS}
    if "name" in own:
        own["name"] = _ENCODER_NAME
    if "code" in own and not set(own["code"]) & set(ENCODER_CODES):
        # Yielding would give an encoder that matches nothing of the preset's decoder.
        fault = next(broken_rules({"code": own["code"], "top": "encoder"}))
        raise RequestError(f"--preset {preset}: {fault.message}")

    custom = "custom" in {**own, **explicit}["code"]
    if preset and PRESETS[preset].designs_for and custom and "interleaver" in own:
        steering = {name: explicit.pop(name) for name in TABLE_STEERING if name in explicit}
        for fault in broken_rules(explicit):
            raise RequestError(fault.message)
        # The decoder's own way to its table, which may settle on fewer SISOs than the preset's.
        decoder = resolve(preset, **{**explicit, **steering, "top": "decoder"})
        own |= {"interleaver": decoder.interleaver, "termination": decoder.termination}
        own = {name: wish for name, wish in own.items() if name not in explicit}

    values = _grant(explicit, own)
    codes = [
        make_code(c, **{name: values.get(name) for name in CODE_OPTIONS}) for c in values["code"]
    ]
    derived = {"max_k": max(code.sizes[-1] for code in codes), "bits_bytes": 1}
    return Options(**{**dict.fromkeys(OPTIONS), **derived, **values})


def require_preset(name: Any) -> Preset:
    if not (isinstance(name, str) and name in PRESETS):
        raise RequestError(f"--preset {name} must be {listed(PRESETS)}")
    return PRESETS[name]


def _only_values(fixed: Mapping[str, tuple[Any, str]], lacks: Mapping[str, str]) -> dict[str, Any]:
    return {name: only for name, (only, _) in fixed.items()} | dict.fromkeys(lacks)


def _own_table(values: Mapping[str, Any], k: int) -> tuple[int, ...] | None:
    if "custom" not in values["code"]:
        return None
    try:
        stages = TwoStage(values.get("max_k", k), values["ps"], values["delay"])
    except RequestError as error:
        sized = flag("max_k", values.get("max_k", k))
        raise RequestError(f"no table can be designed for {sized}: {error}") from None
    return _designed(stages, values["polynomials"])


@cache
def _designed(stages: TwoStage, polynomials: str) -> tuple[int, ...]:
    return tuple(design(stages, parse_polynomials(polynomials)).tolist())


def parse_value(name: str, value: Any) -> Any:
    """An option's value in its own form, if it is one that the option ever takes."""
    if name not in OPTIONS:
        close = get_close_matches(name, OPTIONS, n=1)
        hint = f"did you mean {close[0]!r}?" if close else f"there are {listed(OPTIONS, 'and')}"
        raise RequestError(f"there is no option {name!r}; {hint}")
    if OPTIONS[name].kind is tuple and isinstance(value, str | list):
        value = tuple(map(str.strip, value.split(",")) if isinstance(value, str) else value)
    if OPTIONS[name].kind is list and isinstance(value, list | tuple | np.ndarray):
        value = tuple(value.tolist() if isinstance(value, np.ndarray) else value)
        if all(type(index) is int for index in value):
            value = tuple(checked_permutation(value, flag(name)).tolist())
    require_value(name, value)
    return polynomials_text(parse_polynomials(value)) if name == "polynomials" else value


class _Impasse(NamedTuple):
    """The options that are in the way, and the fault that stopped the attempt that got furthest."""

    names: set[str]
    fault: Fault
    progress: int


def _complete(fixed: dict[str, Any], wishes: Mapping[str, Any]) -> dict[str, Any] | _Impasse:
    """Grant the wishes in order, each as nearly as leaves a way to grant the rest.

    A wish yields only if it is in the way. Else each would multiply the time that a refusal takes.
    """
    for fault in broken_rules(fixed):
        return _Impasse(set(fault.names), fault, len(fixed))
    if not wishes:
        return fixed
    (name, wish), *rest = wishes.items()
    impasses = []
    for value in _alternatives(name, wish, fixed):
        outcome = _complete(fixed if value is _DERIVED else {**fixed, name: value}, dict(rest))
        if isinstance(outcome, dict) or name not in outcome.names:
            return outcome
        impasses.append(outcome)
    names = {each for impasse in impasses for each in impasse.names} - {name}
    if name == "code":
        names |= _CODE_ASKED_BY.keys()  # they decide its alternatives
    # That the code's own options must yield with it tells nobody anything.
    own = (name, "code") if name in OWN_OPTIONS else None
    telling = [impasse for impasse in impasses if impasse.fault.names != own] or impasses
    return max(telling, key=attrgetter("progress"))._replace(names=names)


def _alternatives(name: str, wish: Any, fixed: Mapping[str, Any]) -> list[Any]:
    """The values that an option may yield to, the nearest first."""
    values = OPTIONS[name].values or ()
    if wish is None:
        return [None]
    if name == "code":
        return _code_alternatives(wish, fixed)
    if name in OWN_OPTIONS:
        others = values if name in ("ibp_subblock", "termination") else ()
        return list(dict.fromkeys([wish, *others, None]))
    if name == "ps" and wish == 1:
        return list(values)
    if name in ("ps", "interlace"):
        return list(dict.fromkeys([wish, LONE_LANE[name]]))
    if name in ("pt", "bip", "acs", "schedule", "boundary", "kernel", "llr_bits"):
        return sorted(values, key=lambda v: abs(values.index(v) - values.index(wish)))
    if name in ("carry_chain", "lut_compare", "ext_ramp", "sum_max", "ram_registers", "pack_rams"):
        return list(dict.fromkeys([wish, OPTIONS[name].default]))
    if name == "ext_bits" and wish > SISO_EXT_BITS:
        return [wish, SISO_EXT_BITS]
    if name == "window":
        return [wish, wish + -wish % 8]
    if name == "max_k":
        return [wish, _DERIVED]
    return [wish]


def _code_alternatives(wish: tuple[str, ...], fixed: Mapping[str, Any]) -> list[tuple[str, ...]]:
    """Another standard is no nearest value, so a core gets one only by an option of that code."""
    others = [*_KINDRED_CODES] if set(wish) & set(_KINDRED_CODES) else []
    others += [code for name, code in _CODE_ASKED_BY.items() if fixed.get(name) is not None]
    if fixed.get("top") == "encoder":
        wish = tuple(code for code in wish if code in ENCODER_CODES)
        others = [code for code in others if code in ENCODER_CODES]
    # Nobody who did not ask for it wants a Viterbi decoder in place of a turbo decoder.
    turbo = [code for code in dict.fromkeys((*wish, *others)) if code != "conv"]
    more = ((*wish, code) for code in turbo if code not in wish)
    return [wish, *((code,) for code in turbo), *more]


def _first_fault(explicit: Mapping[str, Any], wishes: Mapping[str, Any]) -> str | None:
    """Blame the given options: they clash, or between them leave another option no value."""
    for fault in broken_rules(explicit):
        return fault.message
    for name, wish in wishes.items():
        values = [value for value in _alternatives(name, wish, explicit) if value is not _DERIVED]
        tries = (broken_rules({**explicit, name: value}) for value in values)
        faults = [fault for each in tries for fault in islice(each, 1)]
        if len(faults) == len(values):
            if values[0] is not None and values[-1] is None:
                faults.pop()  # going without an option that has a default is nobody's request
            # A message opens with the flag that it blames. One for each given flag is enough, and
            # the last is for the alternative that yields most.
            blamed = {fault.message.split()[0]: fault.message for fault in faults}
            own = [blamed[flag(each)] for each in explicit if flag(each) in blamed]
            return "; and ".join(own or blamed.values())
    return None


def _explained(explicit: Mapping[str, Any], impasse: _Impasse) -> str:
    blamed = [name for name in explicit if name in impasse.names]
    if set(blamed) <= set(impasse.fault.names[:2]):
        return impasse.fault.message
    given = listed((flag(name, explicit[name]) for name in blamed), "and")
    return f"with {given}, {impasse.fault.message}"


def _derive(values: Mapping[str, Any]) -> dict[str, Any]:
    own = {name: values[name] for name in OWN_OPTIONS if name != "delay"}
    codes = [make_code(name, **own) for name in values["code"] if name != "conv"]
    bits_a_clock = steps_a_clock = values["ps"] * values["pt"] / _QUICKEST_BLOCK
    if values["ram"] == "single-port" or set(values["code"]) & set(LONE_LANE_CODES):
        steps_a_clock = 1  # such a core is seldom given a buffer to hide its loading

    def stream_bytes(needed: float) -> int:
        widths = OPTIONS["llr_bytes"].values or ()
        return next((width for width in widths if width >= needed), widths[-1])

    derived = {
        "max_k": max((code.sizes[-1] for code in codes), default=DEFAULT_MAX_K),
        "sum_max": None,
        # A Viterbi decoder takes less than a value a clock.
        "llr_bytes": stream_bytes(steps_a_clock * max((c.step_values for c in codes), default=1)),
        "bits_bytes": stream_bytes(bits_a_clock / 8),
        "window": _default_window(values),
        "min_piece": _CUSTOM_MIN_PIECE if values["interleaver"] else _MIN_PIECE,
        "stable_min": 1 << min(values["llr_bits"], (values["ext_bits"] or 9) - 1) - 1,
        **values,
    }
    derived = {"delay": _least_delay(derived), **derived}
    return {**_derive_dbcf(derived), **derived}


def _default_window(values: Mapping[str, Any]) -> int | None:
    if values["top"] == "siso":
        return _SISO_WINDOW
    return _WINDOWS[values["boundary"]] if values["schedule"] == "window" else None


def _least_delay(values: Mapping[str, Any]) -> int | None:
    if not values["interleaver"] or values["ps"] == 1 or values.keys() & set(DBCF_OPTIONS):
        return None
    return next((d for d in DELAYS if not two_stage_fault({**values, "delay": d})), None)


def _derive_dbcf(values: Mapping[str, Any]) -> dict[str, Any]:
    if exchange_for(values) != "dbcf":
        return dict.fromkeys(DBCF_OPTIONS)
    lanes = values["ps"] * siso_lanes(values["pt"], values["schedule"])
    # An XMAP's lanes are idle half the time, in which fewer banks catch up.
    banks, select = (1, 3) if values["schedule"] == "xmap" else (2, 2)
    select = values.get("dbcf_select", min(select, lanes, values.get("dbcf_buffer", select) + 1))
    return dict(zip(DBCF_OPTIONS, (banks, select, 8, 4 * (select - 1)), strict=True))
