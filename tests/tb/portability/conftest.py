"""Each preset at a small size, and whole under the marker."""

import pytest

from turbogen.spec.options.presets import PRESETS

SHORT = {"min_piece": 20, "max_k": 64}
# As few SISOs and as short a block as leave each preset all of its parts.
SMALL = {
    "default": {"ps": 2, "max_k": 128, "min_piece": 20},
    "wong-1": {"ps": 2, "max_k": 128, "min_piece": 20},
    "wong-2": {"ps": 1, "max_k": 256},
    "lee": SHORT,
    "wang": {"ps": 2, **SHORT},
    "3gpp2": {"max_k": 122},
    "ccsds": {"ps": 2, "max_k": 1784},
    "dobkin": {"ps": 2, "max_k": 64},
    "ecp5-85k": {"ps": 2, "min_piece": 16, "max_k": 64},
    "ecp5-25k": {"ps": 2, "min_piece": 16, "max_k": 64},
    "lte-uplink": {"ps": 1, "max_k": 64, "llr_bytes": 2},
    "ice40": SHORT,
}
CORES = {name: {"preset": name if name in PRESETS else None} | own for name, own in SMALL.items()}
CORES |= {"siso": {"top": "siso", "window": 8, "max_k": 40}, "conv": {"code": "conv", "max_k": 40}}
CORES |= {"encoder": {"top": "encoder", "max_k": 256}}
# These have only parts of ecp5-85k and ecp5-25k, so they come whole, under the marker.
assert SMALL.keys() | {"ecp5-45k", "zynq-7020"} >= PRESETS.keys()
WHOLE = [
    pytest.param({"preset": name}, id=f"whole {name}", marks=pytest.mark.exhaustive)
    for name in (None, *PRESETS)
]
EACH = [pytest.param(given, id=name) for name, given in CORES.items()]


@pytest.fixture(params=EACH)
def small_preset(request, core_with):
    return core_with(**request.param)


@pytest.fixture(params=[*EACH, *WHOLE])
def any_preset(request, core_with):
    return core_with(**request.param)


# No block of CCSDS is short, so CI takes its self-test through Icarus only once.
@pytest.fixture(
    params=[
        pytest.param(
            (given, language),
            id=name + language,
            marks=[pytest.mark.exhaustive] * (name + language == "ccsds-g2005"),
        )
        for name, given in CORES.items()
        for language in ("-g2005", "-g2012")
    ]
)
def preset_in_language(request, core_with):
    given, language = request.param
    return core_with(**given), language
