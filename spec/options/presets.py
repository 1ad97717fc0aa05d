"""Named sets of options."""

from typing import Any, NamedTuple

from turbogen.spec.errors import RequestError, listed


class Preset(NamedTuple):
    about: str
    options: dict[str, Any]
    designs_for: int = 0  # the K of the table that it designs, if none is given


# On an FPGA, radix 2 without a warm-up gives the most for a LUT. Block RAM makes long windows free,
# and they win back what the warm-up would have gained.
_LEAN = {
    "code": ("lte",),
    "pt": 1,
    "bip": 2,
    "boundary": "nii",
    "window": 96,
    "llr_bits": 5,
    "ext_bits": 6,
}

# What lets SISOs fill an ECP5, and keeps its clock.
_PACKED = {"lut_compare": True, "ram_registers": 2, "pack_rams": True}
# That limit is the highest that gives metrics of 8 bits.
_TIGHT = {"ext_ramp": True, "sum_max": 27, **_PACKED}

PRESETS = {
    "wong-1": Preset(
        "Design-I of Wong et al.: 32 relocated radix-2×2 SISOs on the conventional schedule",
        {
            "code": ("ibp",),
            "ibp_subblock": 128,
            "ps": 32,
            "pt": 2,
            "acs": "relocated",
            "window": 32,
            "boundary": "both",  # the chip's warm-up alone fails clean blocks at high rates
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
            "window": 32,
            "boundary": "both",
            "interlace": True,
        },
    ),
    "lee": Preset(
        "The decoder of Lee et al.: one pipelined log-MAP SISO",
        {
            "code": ("lte",),
            "ps": 1,
            "pt": 1,
            "bip": 2,
            "kernel": "log-map",
            "window": 16,
            "boundary": "both",  # the chip's warm-up alone fails clean blocks at high rates
        },
    ),
    "wang": Preset(
        "The decoder of Wang et al.: 16 radix-4 XMAPs for LTE and HSPA+, with the DBCF",
        {
            "code": ("lte", "umts"),
            "ps": 16,
            "pt": 2,
            "acs": "direct",
            "schedule": "xmap",
            "interlace": True,
        },
    ),
    "3gpp2": Preset(
        "The 3GPP2 chip: one SISO for cdma2000, which also serves a Viterbi decoder",
        {
            "code": ("cdma2000", "conv"),
            "ps": 1,
            "pt": 1,
            "window": 20,
            "interlace": False,
            "prefetch": False,
        },
    ),
    "ccsds": Preset(
        "Four SISOs for all sizes and rates of CCSDS",
        {**_LEAN, "code": ("ccsds",), "ps": 4, "window": 128, "ram_registers": 2},
    ),
    "dobkin": Preset(
        "The decoder of Dobkin et al.: 16 SISOs behind the FIS and SIS. Without --interleaver it "
        "designs a table, for K=4096 or --max-k",
        {
            "code": ("custom",),
            "polynomials": "13,17",
            "termination": "tail-biting",
            "ps": 16,
            "pt": 1,
            "window": 32,
            "delay": 2,
        },
        designs_for=4096,
    ),
    "ecp5-85k": Preset(
        "The fastest LTE decoder that routes on an ECP5-85F",
        {**_LEAN, "ps": 32, "bip_turns": "blocks", "min_piece": 64, **_TIGHT},
    ),
    # Its RAM blocks are too few for the four slots of `--bip-turns blocks`.
    "ecp5-45k": Preset("An LTE decoder for an ECP5-45F", {**_LEAN, "ps": 16, **_TIGHT}),
    "ecp5-25k": Preset(
        "An LTE decoder for an ECP5-25F",
        # Its 56 RAM blocks hold the largest block only with narrow values and no third buffer.
        {
            **_LEAN,
            "ps": 8,
            "window": 128,
            "llr_bits": 4,
            "ext_bits": 5,
            "ext_ramp": True,
            "prefetch": False,
            **_PACKED,
            "llr_bytes": 16,
        },
    ),
    "zynq-7020": Preset(
        "An LTE decoder that leaves half of a Zynq-7020 free",
        {**_LEAN, "ps": 16, "bip_turns": "blocks", "ext_ramp": True, "ram_registers": 2},
    ),
    "lte-uplink": Preset(
        "150 Mb/s of LTE, with rate matching and HARQ",
        {
            **_LEAN,
            "ps": 16,
            "ext_ramp": True,
            "ram_registers": 2,
            "rate_matching": True,
            "harq": True,
        },
    ),
    "ice40": Preset(
        "An LTE decoder for an iCE40 HX8K",
        {
            **_LEAN,
            "ps": 1,
            "bip": 1,
            "window": 128,
            "interlace": False,
            "prefetch": False,
            "max_k": 1024,
        },
    ),
}


def require_preset(name: Any) -> Preset:
    if not (isinstance(name, str) and name in PRESETS):
        raise RequestError(f"--preset {name} must be {listed(PRESETS)}")
    return PRESETS[name]
