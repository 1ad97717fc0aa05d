"""The adapter of a decoder with rate matching, and perhaps HARQ."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import fields, replace
from itertools import count, cycle, islice
from typing import Any

import numpy as np

from turbogen.sim.model.rate_matching import recover
from turbogen.spec.codes.code import Code
from turbogen.spec.codes.lte import COLUMNS, REDUNDANCY_VERSIONS, buffer_sizes
from turbogen.spec.cores.framing import header_beats
from turbogen.spec.cores.rate_matching import (
    MOST_FILLERS,
    RATE_MATCHING_CONTROL_WORD,
    SHIFTS,
    front_lanes,
    soft_buffer_bytes,
)
from turbogen.spec.options.options import Options
from turbogen.spec.words import Control, Error
from turbogen.tb.adapters.decoder import DecoderAdapter
from turbogen.tb.blocks import Block, Result

# What a pass over the columns of a circular buffer may cost beyond their words.
_COLUMN_CLOCKS = 8 * 2 * COLUMNS


class RateMatchingAdapter(DecoderAdapter):
    """Its packets are transmissions. The front end's model makes codewords of them."""

    many = 8

    def __init__(self, options: Options, seed: int | Sequence[int] = 0, clocks: int = 0) -> None:
        super().__init__(options, seed, clocks)
        self._lanes = front_lanes(options)
        self._decoder = DecoderAdapter(replace(options, rate_matching=False, harq=False))

    def packet_bytes(self, block: Block) -> int | None:
        control = block.control
        if not self._code(control) or control.reserved_high or control.fillers >= control.k:
            return None
        if (control.combine or control.keep) and not self.options.harq:
            return None
        sized = not control.ncb or control.ncb in buffer_sizes(control.k)
        return control.e if sized and control.e else None

    def soft_buffer_bytes(self, block: Block) -> int:
        return soft_buffer_bytes(self.options, block.control.k, block.control.ncb)

    def error(self, block: Block) -> Error:
        error = super().error(block)
        if block.header_only or error == Error.CONTROL or not block.control.combine:
            return error
        beats = -(-len(block.soft_buffer) // self._lanes)
        return error if beats * self._lanes == self.soft_buffer_bytes(block) else Error.SOFT_BUFFER

    def expected(self, blocks: Sequence[Block]) -> list[Result]:
        codewords, buffers = zip(*map(self._recovered, blocks), strict=True) if blocks else ((), ())
        results = []
        for block, result, kept in zip(
            blocks, self._decoder.expected(codewords), buffers, strict=True
        ):
            whole = block.header_only in (0, header_beats(self.options))
            tag, keeps = block.control.tag * whole, self.options.harq and block.control.keep
            status = replace(result.status, error=int(self.error(block)), tag=tag)
            results.append(replace(result, status=status, soft_buffer=kept * (keeps and whole)))
        return results

    def _recovered(self, block: Block) -> tuple[Block, bytes]:
        """What the decoder behind the front end is given, and the soft buffer that may be kept."""
        if self.error(block):
            return Block(Control(k=0), b"\0"), bytes(self._lanes)
        control = block.control
        received = np.frombuffer(block.packet, np.int8, control.e)[None]
        earlier = np.frombuffer(block.soft_buffer, np.int8)[None] if control.combine else None
        codeword, kept = recover(self.options, control, received, earlier)
        own = Control(**{field.name: getattr(control, field.name) for field in fields(Control)})
        return Block(own, codeword.tobytes()), kept.tobytes()

    def describe(self, block: Block) -> str:
        c = block.control
        asks = "".join(f", {name}" for name in ("combine", "keep") if getattr(c, name))
        sent = f"E={c.e}, rv {c.rv}, F={c.fillers}, Ncb={c.ncb}, shift {c.shift}"
        return f"{super().describe(block)}, {sent}{asks}"

    def _pass_clocks(self, k: int) -> int:
        return soft_buffer_bytes(self.options, k) // self._lanes

    def run_clocks(self, block: Block) -> int:
        return super().run_clocks(block) + 2 * self._pass_clocks(block.control.k) + 4 * COLUMNS

    def patience(self, blocks: Sequence[Block]) -> int:
        front = 4 * (self._pass_clocks(self.options.codes[0].sizes[-1]) + _COLUMN_CLOCKS)
        return super().patience(blocks) + front

    def longest_packets(self) -> dict[str, int]:
        longest = super().longest_packets()
        if self.options.harq:
            longest["m_axis_harq"] = soft_buffer_bytes(
                self.options, self.options.codes[0].sizes[-1]
            )
        return longest

    def drawn_fields(self, k: int, laps: float = 2.5) -> dict[str, Any]:
        """Random fields of a transmission, of up to so many `laps`, and any soft buffer."""

        def draw(bound: int) -> int:
            return int(self.rng.integers(bound))

        sizes = buffer_sizes(k)
        # Often at the very end of a column, or of the range.
        column_end = sizes[0] + sizes[0] // 16 * draw(COLUMNS)
        edges = (0, 0, sizes[0], sizes[-1], sizes[-1] - 1, column_end, column_end + 1)
        ncb = int(self.rng.choice(edges) if draw(2) else sizes[draw(len(sizes))])
        drawn: dict[str, Any] = {
            "e": 1 + draw(int(laps * (ncb or sizes[-1]))),
            "rv": int(self.rng.choice(REDUNDANCY_VERSIONS)),
            "fillers": draw(2) * draw(min(k, MOST_FILLERS + 1)),
            "ncb": ncb,
            "shift": int(self.rng.choice(SHIFTS)),
        }
        if self.options.harq:
            drawn["keep"] = bool(draw(4))
            drawn["soft_buffer"] = self.rng.bytes(draw(2) * soft_buffer_bytes(self.options, k, ncb))
        return drawn

    def transmission(self, code: Code, k: int, laps: float = 2.5, **control: Any) -> Block:
        """Random fields and values, which are small, or any byte at all. It cannot be decoded."""
        drawn = {"half_iterations": 2, **self.drawn_fields(k, laps), **control}
        block = self.empty(code, k, **drawn)
        values = np.frombuffer(self.rng.bytes(len(block.packet)), np.int8)
        return replace(block, packet=(values >> int(self.rng.choice([0, 2, 4]))).tobytes())

    def smallest(self) -> list[Block]:
        (code,) = self.options.codes
        k, harq = code.sizes[0], self.options.harq
        earlier = self.rng.bytes(harq * soft_buffer_bytes(self.options, k))
        return [self.undecodable(code, k, half_iterations=2, keep=harq, soft_buffer=earlier)]

    def short(self) -> Iterator[Block]:
        return (self.transmission(*size, half_iterations=3) for size in self.short_sizes())

    def varied(self) -> Iterator[Block]:
        """Whole codewords that stop at various times, between all kinds of transmissions."""
        for turn, codeword, other in zip(count(), super().varied(), self.short()):
            yield other if turn % 3 else codeword

    def every_size(self) -> tuple[Iterable[Block], int]:
        versions = zip(self.telling_sizes(), cycle(REDUNDANCY_VERSIONS))
        return (self.transmission(*size, half_iterations=3, rv=rv) for size, rv in versions), 2

    def extremes(self) -> list[Block]:
        """Also a single value, and sums that saturate again and again."""
        (code, k), (_, other) = islice(self.short_sizes(), 2)
        ends = [self.transmission(code, k, e=1), self.transmission(code, other, e=12 * other)]
        return super().extremes() + ends

    def suspect_fields(self, block: Block) -> Iterator[dict[str, int]]:
        yield from super().suspect_fields(block)
        k, sizes = block.control.k, buffer_sizes(block.control.k)
        yield {"e": 0}
        yield from ({"ncb": ncb} for ncb in (1, sizes[0] - 1, sizes[-1] + 1, sizes[0] | 1 << 15))
        yield from ({"fillers": min(fillers, MOST_FILLERS)} for fillers in (k, MOST_FILLERS))
        if not self.options.harq:
            yield from ({"combine": 1}, {"keep": 1})
        reserved = RATE_MATCHING_CONTROL_WORD["reserved_high"].width
        yield from ({"reserved_high": 1 << bit} for bit in range(reserved))

    def misframed(self, block: Block) -> list[Block]:
        """Also with a soft buffer of one beat, a beat short, a beat long and much too long."""
        due = len(block.soft_buffer) // self._lanes
        counts = (1, due - 1, due + 1, 3 * due) if due else ()
        buffers = [self.rng.bytes(beats * self._lanes) for beats in counts]
        return super().misframed(block) + [replace(block, soft_buffer=each) for each in buffers]
