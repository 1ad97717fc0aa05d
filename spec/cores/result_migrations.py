"""The keys under which turbogen 0.1.0 kept the same error counts and measurements.

Its keys held a hash of its source text, where today's hold the number of a method. An entry is
reused only while today's key shows that it is still the same measurement.
"""

import math
from collections.abc import Mapping
from dataclasses import asdict
from hashlib import sha256
from typing import Any

import numpy as np
from numpy.typing import NDArray

from turbogen.spec.codes.code import Code
from turbogen.spec.cores.migrations import migrate
from turbogen.spec.cut import cut_block
from turbogen.spec.options.options import Options

Key = Mapping[str, Any]

_METHOD = _ARITHMETIC = 1
_NOISE = "f8f866429d5e02e70bf16147"  # the digest of a sample of its random numbers
_MODEL = "7223ff1397b6b8f8e09f1e3c"  # that of its model's source, with that sample
_OPTIONS = (
    *("top", "code", "ibp_subblock", "rates", "interleaver", "polynomials", "termination", "name"),
    *("ps", "pt", "acs", "bip", "lut_compare", "schedule", "window", "boundary", "interlace"),
    *("prefetch", "kernel", "llr_bits", "ext_bits", "ext_ramp", "sum_max", "llr_bytes"),
    *("bits_bytes", "soft_output", "framing", "max_k", "ram", "ram_registers", "pack_rams"),
    *("delay", "dbcf_banks", "dbcf_select", "dbcf_fifo", "dbcf_buffer"),
)
_CARRY_CHAINS = (1, 2, 4, 8, None)  # a retired option, which changed no bit
_COUNTS = ("k", "blocks", "block_errors", "bit_errors", "half_iterations", "squared_bit_errors")
# A max-log core's input level at these code rates, by the width of its channel values.
_LEVEL_RATES = (1 / 6, 0.3, 1 / 3, 0.95)
_LEVELS = {
    2: (0.7, 1.2, 1.2, 1.8),
    3: (1.0, 1.5, 1.5, 3.0),
    4: (1.8, 2.75, 2.75, 5.0),
    5: (3.0, 4.5, 4.5, 10.0),
    6: (5.5, 8.0, 8.0, 16.0),
    7: (10.0, 15.0, 15.0, 30.0),
    8: (18.0, 28.0, 28.0, 56.0),
}


def added_options(options: Options) -> dict[str, Any]:
    """The options that 0.1.0 lacked, with the values that it built this core with."""
    migrated = migrate({name: getattr(options, name) for name in _OPTIONS})
    return {name: value for name, value in migrated.items() if name not in _OPTIONS}


def released_hardware_key(key: Key) -> Key | None:
    """That of a circuit's clocks, latency or synthesis, without its method."""
    return {n: v for n, v in key.items() if n != "method"} if key["method"] == _METHOD else None


def released_stopping_key(key: Key, options: Options) -> Key | None:
    """The same for a circuit's speed on noisy blocks, which are sent at the level of rate 1/3."""
    same = _same_level(options, 1 / 3, key["level"])
    return released_hardware_key({n: v for n, v in key.items() if n != "level"}) if same else None


def released_errors_key(
    key: Key, options: Options | None, code: Code, order: NDArray[np.int64]
) -> Key | None:
    """That of a batch of `explore` or `benchmark`, without its method. `order` is what is sent."""
    # For floating point, that key did not tell a custom code's polynomials or termination.
    if not _same_trial(key, options) or (options is None and code.name == "custom"):
        return None
    table, places = (
        sha256(str(each.tolist()).encode()).hexdigest()[:24]
        for each in (code.permutation(key["k"]), order)
    )
    run = {name: key[name] for name in ("decoder", "ebn0_db", "blocks", "seed", "half_iterations")}
    return {**run, "code": [code.name, key["k"], table], "sent": [key["n"], places]}


def released_journal_keys(key: Key, options: Options | None) -> list[list[Any]]:
    """Those that a point of `ber` may have had."""
    if not _same_trial(key, options):
        return []
    cores: list[Any] = [None]
    if options:
        stored = {name: getattr(options, name) for name in _OPTIONS} | {"name": None}
        cores = [stored | {"carry_chain": chain} for chain in _CARRY_CHAINS]
    run = [key[name] for name in ("ebn0_db", "seed", "half_iterations", "check")]
    return [[1, _MODEL, key["signal"], core, *run, _COUNTS] for core in cores]


def _same_trial(key: Key, options: Options | None) -> bool:
    """Whether 0.1.0 sent the same values to the same decoder, given these options."""
    if (key["method"], key["noise"], key["channel"]) != (_METHOD, _NOISE, ("bpsk", "awgn")):
        return False
    if options is None:
        return True
    decoder, added, k = key["decoder"], added_options(options), key["k"]
    padded = options.find_code(key["code"]).padded
    division = {name: getattr(options, name) for name in ("ps", "lanes", "bip", "window")}
    cut = cut_block(k, min_piece=added["min_piece"], pad=padded, **division)
    repeats = key["n"] * key["rate"] / k
    return (
        (decoder["arithmetic"], decoder["cut"]) == (_ARITHMETIC, asdict(cut))
        and not decoder.keys() & added.keys()
        and _same_level(options, key["rate"], key["level"] * repeats)
    )


def _same_level(options: Options, rate: float, level: float) -> bool:
    if options.kernel == "log-map":  # it takes true LLRs, in the unit of its arithmetic
        return True
    bits = min(options.llr_bits, options.ext_bits - 1) if options.codes else options.llr_bits
    return math.isclose(level, np.interp(rate, _LEVEL_RATES, _LEVELS[bits]))
