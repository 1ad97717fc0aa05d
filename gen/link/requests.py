"""The checks and conversions that the commands and the Python API share."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from turbogen.sim.link.transport import Link
from turbogen.sim.model.crc import crc_bits
from turbogen.sim.types import Bits, Floats
from turbogen.spec.codes.code import Code
from turbogen.spec.codes.conv import ConvCode
from turbogen.spec.errors import RequestError, listed
from turbogen.spec.words import CRCS, MOST_HALF_ITERATIONS, Check

DEFAULT_ITERATIONS = 8
STOP_RULES = {check.name.lower(): check for check in Check}
CRC_NAMES = {check.name.lower().removeprefix("crc"): check for check in CRCS}

# Far beyond any use, and well within what single precision can hold.
_LARGEST_DB = 100


def stop_check(stop: str) -> Check:
    if stop not in STOP_RULES:
        raise RequestError(f"--stop {stop} must be {listed(STOP_RULES)}")
    return STOP_RULES[stop]


def crc_check(crc: str | Check) -> Check:
    """The CRC of the name that --crc or --stop gives it."""
    name = (crc.name if isinstance(crc, Check) else str(crc)).lower().removeprefix("crc")
    if name not in CRC_NAMES:
        raise RequestError(f"crc {crc!r} must be {listed(CRC_NAMES)}")
    return CRC_NAMES[name]


def payload_bits(link: Link, crc: str | Check | None) -> int:
    """The bits of a message before its `crc`, which must suit the code and fit the block."""
    if crc is None:
        return link.message_bits
    check = crc_check(crc)
    asked, spare = f"--crc {check.name.lower().removeprefix('crc')}", crc_bits(check)
    require_check(link.code, check, asked)
    if link.message_bits - spare < max(link.blocks[0].fillers, 1):
        raise RequestError(f"{asked} needs {spare} bits, for which this block has no room")
    return link.message_bits - spare


def refuse_given(given: Mapping[str, object], names: Iterable[str], reason: str) -> None:
    """Refuse the first flag of these `names` that is not None."""
    for name in names:
        if given[name] is not None:
            raise RequestError(f"--{name} {reason}")


def require_check(code: Code, check: Check, asked: str = "") -> None:
    if check not in code.checks:
        asked = asked or f"--stop {check.name.lower()}"
        if isinstance(code, ConvCode):
            raise RequestError(f"{asked} cannot go with conv, whose decoder makes no check")
        raise RequestError(f"{asked} is the CRC of ccsds; {code.name} has CRC24A and CRC24B")


def count_halves(iterations: float) -> int:
    rule = f"--iterations {iterations:g} must be 0.5 to {MOST_HALF_ITERATIONS / 2}, in halves"
    halves = 2 * iterations
    if not 1 <= halves <= MOST_HALF_ITERATIONS:
        raise RequestError(rule)
    if halves % 1:
        below = math.floor(halves) / 2
        raise RequestError(f"{rule}; the nearest are {below:g} and {below + 0.5:g}")
    return int(halves)


def halves_for(codes: Sequence[Code], iterations: float | None) -> int:
    """The half-iterations for these codes, of which one must iterate if `iterations` is given."""
    if iterations is None:
        return count_halves(DEFAULT_ITERATIONS)
    if all(isinstance(code, ConvCode) for code in codes):
        raise RequestError(
            f"--iterations {iterations:g} cannot go with conv, which is decoded in one pass"
        )
    return count_halves(iterations)


def require_ebn0(ebn0_db: float) -> None:
    if not -_LARGEST_DB <= ebn0_db <= _LARGEST_DB:
        raise RequestError(f"--ebn0 {ebn0_db:g} must be -{_LARGEST_DB} to {_LARGEST_DB} dB")


def checked_bits(rows: NDArray[Any], origin: str, first_block: int = 0, fillers: int = 0) -> Bits:
    """`rows`, which must hold only 0 and 1. `origin` and `first_block` place them in a message."""
    if (wrong := (rows != 0) & (rows != 1)).any():
        raise _fault(origin, wrong, first_block, f"{rows[wrong][0]}; a bit is 0 or 1")
    if (wrong := rows[:, :fillers] != 0).any():
        rule = f"with --fillers {fillers}, each message opens with so many zeros"
        raise _fault(origin, wrong, first_block, f"1; {rule}")
    return rows.astype(np.uint8)


def checked_floats(rows: NDArray[Any], origin: str, first_block: int = 0) -> Floats:
    """`rows` as floats that are wide enough for them. None may be NaN."""
    if (wrong := np.isnan(rows)).any():
        raise _fault(origin, wrong, first_block, "NaN; write 0 where nothing is known")
    return rows.astype(np.result_type(rows.dtype, np.float32))


def _fault(origin: str, wrong: NDArray[np.bool_], first_block: int, what: str) -> RequestError:
    block, index = divmod(int(wrong.argmax()), wrong.shape[1])
    place = f"value {index} of block {first_block + block} (counting from 0)"
    return RequestError(f"{origin}: {place} is {what}")
