"""The stand-alone SISO core (``--top siso``): its control word and block sizes."""

from dataclasses import dataclass
from typing import cast

from amaranth.lib import data
from amaranth.utils import ceil_log2

from turbogen.spec.errors import RequestError
from turbogen.spec.options.options import Options
from turbogen.spec.words import pack_word

SMALLEST_K = 1

SISO_CONTROL_WORD = data.StructLayout({"k": 16, "terminated": 1, "reserved": 31, "tag": 16})


@dataclass(frozen=True, kw_only=True)
class SisoControl:
    """A control word. It may hold values that a core will refuse, so long as they fit."""

    k: int
    terminated: bool = False
    reserved: int = 0
    tag: int = 0

    def pack(self) -> int:
        return pack_word(SISO_CONTROL_WORD, self)


def sizes(options: Options) -> range:
    return range(SMALLEST_K, options.max_k + 1)


def count_steps(options: Options, k: int, terminated: bool) -> int:
    """A block's trellis steps, each of which is a beat on the way in and on the way out."""
    return k + terminated * options.trellis.memory


def count_padding(options: Options, steps: int) -> int:
    """Steps of known zero bits put before a block, so that each piece is whole windows.

    A short last window would shorten the warm-up of the window before it, and a single pass has
    no later iteration to make up for that.
    """
    return -steps % (options.bip * window_steps(options))


def window_steps(options: Options) -> int:
    """The window's length. `Options` allows None, but only for the XMAP schedule."""
    return cast(int, options.window)


def step_bytes(options: Options) -> int:
    """The width of a beat: a byte for each bit of a step, rounded up to a power of two."""
    return 1 << ceil_log2(options.trellis.outputs)


def require_size(options: Options, k: int) -> None:
    if k not in sizes(options):
        raise RequestError(f"K={k} must be {SMALLEST_K} to this core's --max-k {options.max_k}")
