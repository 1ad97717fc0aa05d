"""The kinds of core, and which options each has."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from turbogen.spec.options.groups import GROUPS, OPTIONS


@dataclass(frozen=True, eq=False)
class Kind:
    """A kind of core. `asked_by` is the option and the value that ask for it.

    The options that it `lacks` are None, and those that are `fixed` can have one value only. Each
    comes with the reason. `defaults` take the place of a turbo decoder's.
    """

    name: str
    asked_by: tuple[str, Any]
    lacks: Mapping[str, str] = field(default_factory=dict)
    fixed: Mapping[str, tuple[Any, str]] = field(default_factory=dict)
    defaults: Mapping[str, Any] = field(default_factory=dict)


TURBO = Kind("turbo", ("top", "decoder"))

VITERBI = Kind(
    "viterbi",
    ("code", ("conv",)),
    lacks={
        "schedule": "a Viterbi decoder has one recursion, forwards",
        "window": "a Viterbi decoder's trace-back has a fixed depth",
        "boundary": "a Viterbi decoder has no backward recursion",
        "ext_bits": "a Viterbi decoder has no extrinsic values",
        "sum_max": "a Viterbi decoder has no a-priori values",
        "min_piece": "a Viterbi decoder does not divide a block",
        "stable_min": "a Viterbi decoder does not iterate",
    },
    fixed={
        "acs": ("direct", "a Viterbi decoder takes one step at a time"),
        "kernel": ("max-log", "a Viterbi decoder keeps the better of two paths, uncorrected"),
        "prefetch": (False, "a Viterbi decoder takes a block as that arrives"),
        "ext_ramp": (False, "a Viterbi decoder has no extrinsic values"),
        "ram_registers": (1, "a Viterbi decoder has no SISO"),
        "bip_turns": ("pieces", "a Viterbi decoder takes one block at a time"),
    },
    defaults={"ps": 1, "pt": 1, "interlace": False},
)

SISO = Kind(
    "siso",
    ("top", "siso"),
    lacks={
        "interlace": "it runs over a block only once",
        "stable_min": "it runs over a block only once",
        "prefetch": "it always loads the next block meanwhile",
        "llr_bytes": "a beat is always one trellis step",
        "bits_bytes": "it has no message stream",
        "ibp_subblock": "it has no interleaver",
        "sum_max": "it takes no a-priori values besides its input",
        "min_piece": "it is one SISO",
    },
    fixed={
        "code": (("lte",), "it decodes one encoder, which starts in state zero"),
        "ps": (1, "it is one SISO"),
        "pt": (1, "its streams carry one step a clock"),
        "acs": ("direct", "its streams carry one step a clock"),
        "schedule": ("window", "it keeps no metrics from an earlier iteration"),
        "boundary": ("warmup", "it keeps no metrics from an earlier iteration"),
        "bip_turns": ("pieces", "it decodes one block at a time"),
        "ram": ("dual-port", "it loads and unloads while it decodes"),
        "ext_ramp": (False, "it does not scale its extrinsic values"),
        "soft_output": (False, "only a decoder has a-posteriori values of a message"),
        "framing": ("separate", "only a decoder has inline framing"),
        "rate_matching": (False, "only a decoder takes a transmission"),
        "harq": (False, "only a decoder combines transmissions"),
    },
    defaults={"window": 32},
)

# An encoder uses these only while a preset designs its table.
TABLE_STEERING = ("ps", "delay")
_ENCODER_HAS = {*GROUPS["Core"], *GROUPS["Codes"], "bits_bytes"} - {"rates"}

ENCODER = Kind(
    "encoder",
    ("top", "encoder"),
    lacks={
        name: "an encoder uses it only where a preset designs the table"
        if name in TABLE_STEERING
        else "it shapes a decoder, and changes no code bit"
        for name in OPTIONS
        if name not in _ENCODER_HAS
    },
    defaults={"name": "turbo_encoder", "bits_bytes": 1},
)


def kind_of(values: Mapping[str, Any]) -> Kind:
    asked = (k for k in (ENCODER, SISO, VITERBI) if values.get(k.asked_by[0]) == k.asked_by[1])
    return next(asked, TURBO)
