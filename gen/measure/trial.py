"""One point of an error-rate curve, and the key under which its counts are cached."""

from dataclasses import asdict, astuple, dataclass
from functools import cache, lru_cache
from typing import Any

import numpy as np

from turbogen.sim.cache import Key, digest
from turbogen.sim.link.channel import Channel
from turbogen.sim.link.source import Source
from turbogen.sim.link.transmission import Transmission
from turbogen.sim.measure.error_rate import METHOD, ErrorCount, count_errors, input_level
from turbogen.sim.model.encoder import encode
from turbogen.spec.codes.code import Code
from turbogen.spec.cores.result_migrations import added_options
from turbogen.spec.options.groups import DBCF_OPTIONS
from turbogen.spec.options.options import Options
from turbogen.spec.version import ARITHMETIC
from turbogen.spec.words import Check

_SAMPLE_BLOCKS = 16

# Options that cannot change a decoded bit, or do so only through the cut and the code.
_NO_ARITHMETIC = (
    *("acs", "interlace", "prefetch", "llr_bytes", "bits_bytes", "name"),
    *("ps", "pt", "bip", "schedule", "window", "code", "max_k", "ibp_subblock", "interleaver"),
    "bip_turns",
    *("ram", "ram_registers", "pack_rams", "lut_compare", "delay", *DBCF_OPTIONS),
    *("soft_output", "framing", "min_piece"),
)


@dataclass(frozen=True)
class Trial:
    """A decoder, a link and a seed: all that decides the counts at one Eb/N0."""

    options: Options | None  # None for the yardstick, the floating-point reference
    transmission: Transmission
    channel: Channel
    ebn0_db: float
    seed: int
    half_iterations: int
    check: Check

    def count(self, blocks: int, stream: int = 0) -> ErrorCount:
        """The errors in the first `blocks` blocks of one of the seed's random streams."""
        return count_errors(blocks=blocks, stream=stream, **vars(self))

    def key(self) -> Key:
        options, sent = self.options, self.transmission
        return {
            "method": METHOD,
            "noise": noise_fingerprint(),
            "decoder": options and arithmetic_of(options, sent.k, sent.code, self.check),
            # Another of the core's codes may widen the trellis, and with it the metrics.
            "outputs": options.trellis.outputs if options and options.codes else None,
            "level": options and input_level(options, sent, self.channel, self.ebn0_db),
            "code": sent.code.name,
            "k": sent.k,
            "n": sent.length,
            "signal": signal_fingerprint(sent),
            "rate": sent.rate,
            "channel": astuple(self.channel),
            "ebn0_db": float(self.ebn0_db),
            "seed": self.seed,
            "half_iterations": self.half_iterations,
            "check": self.check.name,
        }


def arithmetic_of(
    options: Options, k: int, code: Code | None = None, check: Check = Check.NONE
) -> dict[str, Any]:
    """All of a core that decides the bits of a block of `k`.

    A new option counts unless it is listed, or has the value that earlier cores were built with.
    """
    idle = [name for name, old in added_options(options).items() if getattr(options, name) == old]
    idle += _NO_ARITHMETIC if check == Check.STABLE else (*_NO_ARITHMETIC, "stable_min")
    deciding = {name: value for name, value in options.as_dict().items() if name not in idle}
    return {**deciding, "cut": asdict(options.cut(k, code)), "arithmetic": ARITHMETIC}


@cache
def noise_fingerprint() -> str:
    """A digest of some noisy messages, as NumPy is free to change its random numbers."""
    source = Source(0, 256)
    return digest(source.receive(source.messages(_SAMPLE_BLOCKS), 0).astype("<f4").tobytes())


@lru_cache(maxsize=16)
def signal_fingerprint(sent: Transmission) -> str:
    """A digest of what is sent of some messages. It tells codes, tables and puncturing apart."""
    coded = encode(sent.code, Source(0, sent.k).messages(_SAMPLE_BLOCKS))
    shape = np.append([sent.k, sent.length], sent.order).astype("<i8")
    return digest(shape.tobytes() + coded.tobytes())
