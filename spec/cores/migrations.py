"""What the options in an older manifest or config file mean today."""

from collections.abc import Mapping
from typing import Any

from turbogen.spec.options.groups import DBCF_OPTIONS
from turbogen.spec.options.kinds import kind_of

# An option that is added goes here, with the value that every core before it was built with.
_ADDED = {
    "top": "decoder",
    **dict.fromkeys(("rates", "interleaver", "polynomials", "termination", "sum_max", "delay")),
    **dict.fromkeys(DBCF_OPTIONS),
    **dict.fromkeys(("lut_compare", "ext_ramp", "soft_output", "pack_rams"), False),
    "framing": "separate",
    "ram": "dual-port",
    "ram_registers": 1,
    "bip_turns": "pieces",
    "min_piece": 20,
    "stable_min": 0,
    **dict.fromkeys(("rate_matching", "harq"), False),
}
# These changed no decoded bit, and no port.
RETIRED = ("carry_chain",)


def migrate(stored: Mapping[str, Any]) -> dict[str, Any]:
    """A manifest's options, as they are known today."""
    values = {n: tuple(v) if type(v) is list else v for n, v in stored.items() if n not in RETIRED}
    return _ADDED | dict.fromkeys(kind_of(values).lacks) | values
