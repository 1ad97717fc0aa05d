"""The control and status words of a core's ports."""

from dataclasses import dataclass
from typing import Self

from amaranth.lib import data, enum
from amaranth.lib.crc import catalog

MOST_HALF_ITERATIONS = 255

# An a-posteriori value leaves in a byte.
POSTERIOR_BITS = 8
POSTERIOR_MAX = (1 << POSTERIOR_BITS - 1) - 1


class Check(enum.IntEnum, shape=3):
    """What ends a block early."""

    NONE = 0
    CRC24A = 1
    CRC24B = 2
    STABLE = 3
    CRC16 = 4


class Error(enum.IntEnum, shape=4):
    NONE = 0
    CONTROL = 1
    EARLY_TLAST = 2
    LATE_TLAST = 3
    SOFT_BUFFER = 4  # a HARQ packet of the wrong length


CRCS = {
    Check.CRC24A: catalog.CRC24_LTE_A,
    Check.CRC24B: catalog.CRC24_LTE_B,
    Check.CRC16: catalog.CRC16_CCITT_FALSE,
}

CONTROL_WORD = data.StructLayout(
    {"k": 16, "code": 8, "half_iterations": 8, "check": 3, "run_all": 1, "reserved": 12, "tag": 16}
)
STATUS_WORD = data.StructLayout(
    {"half_iterations": 8, "error": 4, "check_met": 1, "reserved": 3, "tag": 16}
)


def pack_word(layout: data.StructLayout, record: object) -> int:
    """The word whose fields are the attributes of `record`."""
    word = 0
    for name, place in layout:
        value = int(getattr(record, name))
        if not 0 <= value < 1 << place.width:
            raise ValueError(f"{name}={value} does not fit the word's {place.width} bits")
        word |= value << place.offset
    return word


@dataclass(frozen=True, kw_only=True)
class Control:
    """A control word. It may hold values that a core will refuse, so long as they fit."""

    k: int
    code: int = 0
    half_iterations: int = 16
    check: int = Check.NONE
    run_all: bool = False
    reserved: int = 0
    tag: int = 0

    def pack(self) -> int:
        return pack_word(CONTROL_WORD, self)


@dataclass(frozen=True, kw_only=True)
class Status:
    half_iterations: int = 0
    error: int = Error.NONE
    check_met: bool = False
    tag: int = 0

    @classmethod
    def unpack(cls, word: int) -> Self:
        fields = STATUS_WORD.from_bits(word)
        return cls(
            half_iterations=fields.half_iterations,
            error=fields.error,
            check_met=bool(fields.check_met),
            tag=fields.tag,
        )
