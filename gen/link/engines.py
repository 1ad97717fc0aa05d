"""Encoding and decoding by either engine: the bit-exact model, or the Verilog in a simulator."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import groupby
from typing import TYPE_CHECKING, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from turbogen.gen.link.requests import halves_for, require_check
from turbogen.sim.link.automatic_scaling import AsSent, decode_scaled
from turbogen.sim.link.front_end import FrontEnd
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

if TYPE_CHECKING:
    from turbogen.tb.engine import RtlDecoder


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


class _Batch(NamedTuple):
    """So many `blocks` of one kind, with their rows one above the other."""

    block: CodeBlock
    blocks: int
    front: FrontEnd | None
    combined: Floats
    sent: Floats  # what the core's port takes, before scaling


@dataclass
class Receiver:
    """Combines, scales and decodes received values.

    Without `scale`, the model chooses one for each code block, whichever engine then decodes. A
    core with rate matching is sent each transmission as it was received, and combines them itself.
    """

    core: Core | Options
    link: Link
    iterations: float | None
    check: Check
    scale: float | None
    engine: str = "model"
    shift: int | None = None

    def __post_init__(self) -> None:
        self._halves = halves_for([self.link.code], self.iterations)
        require_check(self.link.code, self.check)
        if self.scale is not None and not 0 < self.scale < math.inf:
            raise RequestError(f"--scale {self.scale:g} must be a finite number above 0")
        self._simulated = simulated_core(self.core, self.engine)
        options, shift = options_of(self.core), self.shift
        if shift is not None and not options.rate_matching:
            raise RequestError("--shift belongs to the control word of a core with --rate-matching")
        if shift is None and self.scale is not None:
            shift = 0
        self._fronts = [
            FrontEnd.of(options, block.transmissions, shift) if options.rate_matching else None
            for block in self.link.blocks
        ]

    def port_bytes(self, received: Floats) -> list[SoftBytes]:
        """For each code block, what the core is sent."""
        return [
            port
            for batch in self._alike(received)
            for port in np.vsplit(self._scaled(batch)[0], batch.blocks)
        ]

    def decode(self, received: Floats) -> DecodedTransport:
        """Where the message is a code block itself, `crc_met` is the verdict of its check."""
        link, rows = self.link, len(received)
        parts: list[Decoded] = []
        for batch in self._alike(received):
            port, found = self._scaled(batch)
            if self._simulated:
                found = self._simulate(batch, port)
            elif found is None:
                found = self._model(batch, port)
            parts += (found.rows(slice(n * rows, (n + 1) * rows)) for n in range(batch.blocks))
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

    def _alike(self, received: Floats) -> Iterator[_Batch]:
        """Each kind of code block. Both engines are quicker with one call for them all."""

        def kind(each: tuple[CodeBlock, FrontEnd | None, object]) -> object:
            block, front, _ = each
            return block.k, block.fillers, front and [sent.length for sent in block.transmissions]

        all_blocks = zip(self.link.blocks, self._fronts, self.link.split(received), strict=True)
        for _, alike in groupby(all_blocks, key=kind):
            blocks, (front, *_), pieces = zip(*alike, strict=True)
            values = [block.combine(own) for block, own in zip(blocks, pieces, strict=True)]
            combined = np.vstack(values) if len(values) > 1 else values[0]
            sent = (
                front.as_sent(np.vstack([np.hstack(own) for own in pieces])) if front else combined
            )
            yield _Batch(blocks[0], len(blocks), front, combined, sent)

    def _scaled(self, batch: _Batch) -> tuple[SoftBytes, Decoded | None]:
        """The bytes for the port, and the model's result if that was needed to choose them."""
        block, front = batch.block, batch.front
        if self.scale is not None:
            port = quantise(batch.sent, self.scale)
            return port if front else block.mark_fillers(port), None
        options, model = options_of(self.core), partial(self._model, batch)
        sent = AsSent(batch.sent, 2**front.shift) if front else None
        return decode_scaled(options, block, batch.combined, model, self.check, sent)

    def _model(self, batch: _Batch, port: SoftBytes) -> Decoded:
        options, block = options_of(self.core), batch.block
        soft = batch.front.codewords(port) if batch.front else port
        halves = self._halves
        return decode(options, block.code, block.k, soft, half_iterations=halves, check=self.check)

    def _simulate(self, batch: _Batch, port: SoftBytes) -> Decoded:
        block, front, halves = batch.block, batch.front, self._halves
        if front:
            return self._rtl.receive(front.packets(port, half_iterations=halves, check=self.check))
        return self._rtl.decode(block.code, block.k, port, half_iterations=halves, check=self.check)

    @cached_property
    def _rtl(self) -> "RtlDecoder":
        """A simulation is built only when it is needed, after the request has been checked."""
        from turbogen.tb.engine import RtlDecoder

        return RtlDecoder(cast(Core, self._simulated))
