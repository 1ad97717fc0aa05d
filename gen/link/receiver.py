"""The receiver: from channel values to messages, by the model or by the Verilog."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from turbogen.gen.link.engines import options_of, simulated_core
from turbogen.gen.link.requests import require_check
from turbogen.sim.link.automatic_scaling import decode_scaled
from turbogen.sim.link.transport import CodeBlock, Link
from turbogen.sim.model.decoder import Decoded, decode
from turbogen.sim.scaling.quantiser import quantise
from turbogen.sim.types import Bits, Floats, SoftBytes
from turbogen.spec.cores.manifest import Core
from turbogen.spec.options.options import Options
from turbogen.spec.words import Check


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


class Receiver:
    """Combines, scales and decodes received values.

    Without `scale`, the model chooses one for each code block, whichever engine then decodes.
    """

    def __init__(
        self,
        core: Core | Options,
        link: Link,
        *,
        half_iterations: int,
        check: Check,
        scale: float | None = None,
        engine: str = "model",
    ) -> None:
        self._options, self._link, self._scale, self._check = options_of(core), link, scale, check
        require_check(link.code, check)
        self._model = partial(
            decode, self._options, link.code, half_iterations=half_iterations, check=check
        )
        self._rtl: Callable[[int, SoftBytes], Decoded] | None = None
        if simulated := simulated_core(core, engine):
            from turbogen.tb.engine import RtlDecoder

            run = RtlDecoder(simulated).decode
            self._rtl = partial(run, link.code, half_iterations=half_iterations, check=check)

    def port_bytes(self, received: Floats) -> list[SoftBytes]:
        """For each code block, what the core is sent."""
        return [
            port
            for block, count, values in self._alike(received)
            for port in np.vsplit(self._scaled(block, values)[0], count)
        ]

    def decode(self, received: Floats) -> DecodedTransport:
        """Where the message is a code block itself, `crc_met` is the verdict of its check."""
        link, rows = self._link, len(received)
        parts: list[Decoded] = []
        for block, count, values in self._alike(received):
            port, found = self._scaled(block, values)
            if self._rtl or found is None:
                found = (self._rtl or self._model)(block.k, port)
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
        pairs = zip(self._link.blocks, self._link.combine(received), strict=True)
        for _, alike in groupby(pairs, key=lambda pair: (pair[0].k, pair[0].fillers)):
            blocks, values = zip(*alike, strict=True)
            yield blocks[0], len(blocks), np.vstack(values) if len(values) > 1 else values[0]

    def _scaled(self, block: CodeBlock, values: Floats) -> tuple[SoftBytes, Decoded | None]:
        """The bytes for the port, and the model's result if that was needed to choose them."""
        if self._scale is not None:
            return block.mark_fillers(quantise(values, self._scale)), None
        model = partial(self._model, block.k)
        return decode_scaled(self._options, block, values, model, self._check)
