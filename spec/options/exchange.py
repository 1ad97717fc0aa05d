"""The network that resolves memory contention: Dobkin's two stages, or Wang's DBCF."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from turbogen.spec.codes.catalogue import CODES
from turbogen.spec.cut import cut_block
from turbogen.spec.interleaver.two_stage import realisation_fault
from turbogen.spec.options.groups import DELAYS
from turbogen.spec.options.values import flag

# The options that decide it.
EXCHANGE_OPTIONS = (
    *("ps", "code", "pt", "schedule", "bip", "window", "min_piece"),
    *("interleaver", "termination", "delay"),
)


def siso_lanes(pt: int, schedule: str) -> int:
    return 2 * pt if schedule == "xmap" else pt


def exchange_for(values: Mapping[str, Any]) -> str | None:
    """The FIS and SIS ("two-stage") or the "dbcf"; None where there is no contention."""
    lanes = values["ps"] * siso_lanes(values["pt"], values["schedule"])
    if lanes == 1 or all(CODES[name].contention_free for name in values["code"]):
        return None
    return "two-stage" if values["interleaver"] and not two_stage_fault(values) else "dbcf"


def two_stage_fault(values: Mapping[str, Any]) -> str | None:
    """Why the FIS and SIS cannot serve a `custom` code, or None if they can."""
    for name, only in (("pt", 1), ("bip", 1), ("schedule", "window")):
        if values[name] != only:
            return f"they need {flag(name, only)}"
    table, delay, window = values["interleaver"], values["delay"], values["window"]
    division = {name: values[name] for name in ("ps", "bip", "window", "min_piece")}
    cut = cut_block(len(table), lanes=1, pad=values["termination"] == "tail", **division)
    if cut.segments == 1 and delay in (None, 1):
        return "the block uses one SISO, which leaves them nothing to permute"
    if delay is None:
        return f"no --delay up to {DELAYS[-1]} realises the table, or a --dbcf option was given"
    if window % delay or cut.segment % delay:
        return f"--delay {delay} must divide the window, {window}, and the segment, {cut.segment}"
    return realisation_fault(cut.with_padding(np.array(table)), cut.segments, delay)
