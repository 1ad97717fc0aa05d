"""Each option's default, from the options above it and those that were given."""

from collections.abc import Callable, Mapping
from typing import Any

from turbogen.spec.codes.catalogue import CODES, OWNERS, turbo_codes
from turbogen.spec.codes.conv import DEFAULT_MAX_K
from turbogen.spec.options.exchange import exchange_for, siso_lanes, two_stage_fault
from turbogen.spec.options.groups import DBCF_OPTIONS, DELAYS, OPTIONS, STREAM_BYTES
from turbogen.spec.options.kinds import kind_of

Values = Mapping[str, Any]

# The streams are sized to keep up with blocks that take this many half-iterations.
_QUICKEST_BLOCK = 8
# At high code rates a recursion needs many steps to forget its start, and more without both aids.
_WINDOWS = {"both": 48, "nii": 96, "warmup": 96}
# LTE's blocks at rate 0.93 need the first. A custom table is designed for its number of SISOs.
_MIN_PIECE, _CUSTOM_MIN_PIECE = 72, 20


def default_of(name: str, values: Values) -> Any:
    kind = kind_of(values)
    if name in kind.lacks or (name in OWNERS and OWNERS[name] not in values["code"]):
        return None
    if name in DBCF_OPTIONS and exchange_for(values) != "dbcf":
        return None
    if name in kind.fixed:
        return kind.fixed[name][0]
    if name in kind.defaults:
        return kind.defaults[name]
    return _DERIVED[name](values) if name in _DERIVED else OPTIONS[name].default


def _max_k(values: Values) -> int:
    return max((code.sizes[-1] for code in turbo_codes(values)), default=DEFAULT_MAX_K)


def _stable_min(values: Values) -> int:
    return 1 << min(values["llr_bits"], values["ext_bits"] - 1) - 1


def _least_delay(values: Values) -> int | None:
    if values["ps"] == 1 or values.keys() & set(DBCF_OPTIONS):
        return None
    return next((d for d in DELAYS if not two_stage_fault({**values, "delay": d})), None)


def _dbcf_select(values: Values) -> int:
    # An XMAP has half the banks for each lane, and only another block can hide their backlog.
    best = 3 if values["schedule"] == "xmap" and not values["interlace"] else 2
    lanes = values["ps"] * siso_lanes(values["pt"], values["schedule"])
    return min(best, lanes, values.get("dbcf_buffer", best) + 1)


def _dbcf_fifo(values: Values) -> int:
    # What an XMAP gives in a burst drains while the other block's recursions have yet to cross.
    return 24 if values["schedule"] == "xmap" and values["interlace"] else 8


def _llr_bytes(values: Values) -> int:
    steps_a_clock = values["ps"] * values["pt"] / _QUICKEST_BLOCK
    if values["ram"] == "single-port" or any(CODES[name].one_lane for name in values["code"]):
        steps_a_clock = 1  # such a core is seldom given a buffer to hide its loading
    # A Viterbi decoder takes less than a value a clock.
    step_values = max((code.step_values for code in turbo_codes(values)), default=1)
    return _stream_bytes(steps_a_clock * step_values)


def _stream_bytes(needed: float) -> int:
    return next((width for width in STREAM_BYTES if width >= needed), STREAM_BYTES[-1])


_DERIVED: dict[str, Callable[[Values], Any]] = {
    "max_k": _max_k,
    "acs": lambda values: "two-stage" if values["pt"] > 1 else "direct",
    "boundary": lambda values: "nii" if values["schedule"] == "xmap" else "both",
    "window": lambda values: None if values["schedule"] == "xmap" else _WINDOWS[values["boundary"]],
    "min_piece": lambda values: _CUSTOM_MIN_PIECE if values["interleaver"] else _MIN_PIECE,
    "stable_min": _stable_min,
    "delay": _least_delay,
    "dbcf_banks": lambda values: 1 if values["schedule"] == "xmap" else 2,
    "dbcf_select": _dbcf_select,
    "dbcf_fifo": _dbcf_fifo,
    "dbcf_buffer": lambda values: 4 * (values["dbcf_select"] - 1),
    "llr_bytes": _llr_bytes,
    "bits_bytes": lambda values: _stream_bytes(values["ps"] * values["pt"] / _QUICKEST_BLOCK / 8),
}
