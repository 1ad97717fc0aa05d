"""Named sets of options."""

from typing import Any, NamedTuple


class Preset(NamedTuple):
    about: str
    options: dict[str, Any]


PRESETS = {
    "wong-1": Preset(
        "Design-I of Wong et al.: 32 relocated radix-2×2 SISOs on the conventional schedule",
        {
            "code": ("ibp",),
            "ibp_subblock": 128,
            "ps": 32,
            "pt": 2,
            "acs": "relocated",
            "boundary": "warmup",
            "interlace": False,
        },
    ),
    "wong-2": Preset(
        "Design-II of Wong et al.: 16 radix-4×4 SISOs, two blocks interlaced",
        {
            "code": ("ibp",),
            "ibp_subblock": 256,
            "ps": 16,
            "pt": 4,
            "acs": "two-stage",
            "boundary": "both",
            "interlace": True,
        },
    ),
    "lee": Preset(
        "The MAP decoder of Lee et al.: one log-MAP SISO, its ACS loop pipelined in two",
        {
            "code": ("lte",),
            "ps": 1,
            "pt": 1,
            "bip": 2,
            "kernel": "log-map",
            "window": 16,
            "boundary": "warmup",
        },
    ),
}
