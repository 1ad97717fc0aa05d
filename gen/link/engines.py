"""Encoding and decoding by either engine: the bit-exact model, or the Verilog in a simulator."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from turbogen.gen.link.requests import halves_for, require_check
from turbogen.sim.link.automatic_scaling import decode_scaled
from turbogen.sim.link.transport import CodeBlock, Link
from turbogen.sim.model.decoder import Decoded, decode
from turbogen.sim.model.encoder import encode
from turbogen.sim.scaling.quantiser import quantise
from turbogen.sim.types import Bits, Floats, SoftBytes
from turbogen.spec.codes.code import Code
from turbogen.spec.cores.manifest import Core
from turbogen.spec.errors import RequestError
from turbogen.spec.options.kinds import ENCODER
from turbogen.spec.options.options import Options
from turbogen.spec.words import Check


def options_of(core: Core | Options) -> Options:
    if not isinstance(core, Core | Options):
        raise TypeError(f"core must come from resolve, emit_core or load_core, not be {core!r}")
    return core.options if isinstance(core, Core) else core


def simulated_core(core: Core | Options, engine: str) -> Core | None:
    """The core whose Verilog `engine` runs, or None for the model."""
    if engine == "model":
        return None
    if engine != "rtl":
        raise RequestError(f"engine {engine!r} must be 'model' or 'rtl'")
    if not isinstance(core, Core):
        raise RequestError("the engine 'rtl' needs a core from emit_core or load_core")
    return core


def choose_encoder(core: Core | Options, engine: str) -> Callable[[Code, Bits], Bits]:
    """What turns messages into unpunctured codewords."""
    if engine == "rtl" and options_of(core).kind is not ENCODER:
        raise RequestError("the engine rtl encodes only with a core from --top encoder")
    if not (simulated := simulated_core(core, engine)):
        return encode
    from turbogen.tb.engine import RtlEncoder

    return RtlEncoder(simulated).encode


@dataclass(frozen=True)
class DecodedTransport:
    """Decoded transport blocks, a row or element each.

    `half_iterations` and `check_met` have a column for each code block. `soft` needs `soft_output`.
    """

    bits: Bits
    crc_met: NDArray[np.bool_]
    half_iterations: NDArray[np.int64]
    check_met: NDArray[np.bool_]
    soft: SoftBytes | None = None


@dataclass
class Receiver:
    """Combines, scales and decodes received values.

    Without `scale`, the model chooses one for each code block, whichever engine then decodes.
    """

    core: Core | Options
    link: Link
    iterations: float | None
    check: Check
    scale: float | None
    engine: str = "model"

    def __post_init__(self) -> None:
        self._halves = halves_for([self.link.code], self.iterations)
        require_check(self.link.code, self.check)
        if self.scale is not None and not 0 < self.scale < math.inf:
            raise RequestError(f"--scale {self.scale:g} must be a finite number above 0")
        self._simulated = simulated_core(self.core, self.engine)

    def port_bytes(self, received: Floats) -> list[SoftBytes]:
        """For each code block, what the core is sent."""
        return [
            port
            for block, count, values in self._alike(received)
            for port in np.vsplit(self._scaled(block, values)[0], count)
        ]

    def decode(self, received: Floats) -> DecodedTransport:
        """Where the message is a code block itself, `crc_met` is the verdict of its check."""
        link, rows = self.link, len(received)
        parts: list[Decoded] = []
        for block, count, values in self._alike(received):
            port, found = self._scaled(block, values)
            if self._simulated or found is None:
                found = self._engine(block.k, port, half_iterations=self._halves, check=self.check)
            parts += (found.rows(slice(n * rows, (n + 1) * rows)) for n in range(count))
        bits, met, soft = parts[0].bits, parts[0].check_met, parts[0].soft
        if link.segmentation:
            bits, met = link.segmentation.join([part.bits for part in parts])
            if posteriors := [part.soft for part in parts if part.soft is not None]:
                soft = link.segmentation.join_soft(posteriors)
        return DecodedTransport(
            bits,
            met,
            np.column_stack([part.half_iterations for part in parts]),
            np.column_stack([part.check_met for part in parts]),
            soft,
        )

    def _alike(self, received: Floats) -> Iterator[tuple[CodeBlock, int, Floats]]:
        """Each kind of code block, how many there are, and their values one above the other.

        Both engines are quicker with one call for them all.
        """
        pairs = zip(self.link.blocks, self.link.combine(received), strict=True)
        for _, alike in groupby(pairs, key=lambda pair: (pair[0].k, pair[0].fillers)):
            blocks, values = zip(*alike, strict=True)
            yield blocks[0], len(blocks), np.vstack(values) if len(values) > 1 else values[0]

    def _scaled(self, block: CodeBlock, values: Floats) -> tuple[SoftBytes, Decoded | None]:
        """The bytes for the port, and the model's result if that was needed to choose them."""
        if self.scale is not None:
            return block.mark_fillers(quantise(values, self.scale)), None
        options, halves = options_of(self.core), self._halves
        model = partial(
            decode, options, block.code, block.k, half_iterations=halves, check=self.check
        )
        return decode_scaled(options, block, values, model, self.check)

    @cached_property
    def _engine(self) -> Callable[..., Decoded]:
        """A simulation is built only when it is needed, after the request has been checked."""
        if not self._simulated:
            return partial(decode, options_of(self.core), self.link.code)
        from turbogen.tb.engine import RtlDecoder

        return partial(RtlDecoder(self._simulated).decode, self.link.code)
