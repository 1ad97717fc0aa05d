"""The adapter of the turbo and Viterbi decoders."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import cycle, islice, zip_longest

import numpy as np

from turbogen.sim.model.decoder import decode
from turbogen.spec.codes.code import Code
from turbogen.spec.codes.conv import BANK, FINAL_BANKS, ConvCode
from turbogen.spec.cores.framing import header_beats, message_bytes, trailer_bytes
from turbogen.spec.words import CONTROL_WORD, Check, Control, Status
from turbogen.tb.adapters.base import Adapter
from turbogen.tb.blocks import Block, Result, pass_clocks
from turbogen.tb.stimulus import Stimulus

# Of conv's sizes, those up to here meet the survivors' ring in every way; longer ones go round it.
_DISTINCT_CONV_SIZES = 9 * BANK
# A few steps, about a bank, the first to use the three pointers, and the first to fill their ring.
_TELLING_CONV_SIZES = (1, 2, 8, 9, BANK, BANK + 1, 30, FINAL_BANKS * BANK + 1, 8 * BANK + 1)
_SHORT_CONV_SIZES = (1, 9, 3, 16, 2, 7)


class DecoderAdapter(Adapter, Stimulus):
    """Its packets are soft values, and its results are messages."""

    many = 4

    def _code(self, control: Control) -> Code | None:
        """The code that a control word names, or None if the core must refuse the word."""
        code = next((code for code in self.options.all_codes if code.id == control.code), None)
        if not code or control.reserved or not _passes(code, control):
            return None
        sized = any(control.k in run for run in code.size_runs)
        return code if sized and control.check in code.checks else None

    def packet_bytes(self, block: Block) -> int | None:
        code = self._code(block.control)
        return code.length(block.control.k) if code else None

    def expected(self, blocks: Sequence[Block]) -> list[Result]:
        options = self.options
        results: dict[int, Result] = {}
        batches: dict[tuple[Code, Control], list[int]] = defaultdict(list)
        for index, block in enumerate(blocks):
            code, error = self._code(block.control), self.error(block)
            if code and not error:
                batches[code, replace(block.control, tag=0)].append(index)
            else:
                has_tag = block.header_only in (0, header_beats(options))
                status = Status(error=int(error), tag=block.control.tag if has_tag else 0)
                nothing = bytes(message_bytes(options, 1))
                results[index] = Result(nothing, status, soft=bytes(options.soft_output))
        for (code, _), indices in batches.items():
            decoded = self._decoded(code, [blocks[index] for index in indices])
            results.update(zip(indices, decoded, strict=True))
        return [results[index] for index in range(len(blocks))]

    def _decoded(self, code: Code, blocks: Sequence[Block]) -> Iterator[Result]:
        """The model's answers to valid blocks whose control words differ only in their tags."""
        control, length = blocks[0].control, code.length(blocks[0].control.k)
        # Values that a packet leaves to the bench's garbage would make the answer unknowable.
        soft = np.stack([np.frombuffer(block.packet, np.int8, length) for block in blocks])
        decoded = decode(
            self.options,
            code,
            control.k,
            soft,
            half_iterations=control.half_iterations,
            check=Check(control.check),
            run_all=control.run_all,
        )
        for row, block in enumerate(blocks):
            halves, met = int(decoded.half_iterations[row]), bool(decoded.check_met[row])
            status = Status(half_iterations=halves, check_met=met, tag=block.control.tag)
            values = b"" if decoded.soft is None else decoded.soft[row].tobytes()
            message = np.packbits(decoded.bits[row]).tobytes()
            message = message.ljust(message_bytes(self.options, control.k), b"\0")
            yield Result(message, status, soft=values)

    def describe(self, block: Block) -> str:
        control = block.control
        named = (c.label for c in self.options.all_codes if c.id == control.code)
        code = next(named, f"code {control.code}")
        check = next((c.name.lower() for c in Check if c == control.check), control.check)
        return (
            f"{code}, K={control.k}, {control.half_iterations} half-iterations, check {check}"
            f"{', run all' if control.run_all else ''}"
        )

    def run_clocks(self, block: Block) -> int:
        control, code = block.control, self._code(block.control)
        decoding = _passes(code, control) * pass_clocks(self.options, control.k, code)
        return decoding + control.k // (8 * self.options.bits_bytes)

    def patience(self, blocks: Sequence[Block]) -> int:
        controls = {replace(block.control, tag=0) for block in blocks}
        valid = [(code, control) for control in controls if (code := self._code(control))]
        # Interlaced blocks wait for each other: the longest pass and the most passes may combine.
        longest = max((pass_clocks(self.options, each.k, code) for code, each in valid), default=0)
        most = max((_passes(*each) for each in valid), default=0)
        return 6 * longest * (most + 4) + self.options.max_k + 1000

    def longest_result(self) -> int:
        return message_bytes(self.options, self.options.max_k) + trailer_bytes(self.options)

    def telling_sizes(self, codes: Sequence[Code] | None = None) -> list[tuple[Code, int]]:
        """Every code and size, the most revealing first. The codes take turns."""
        codes = self.options.all_codes if codes is None else codes
        by_code = [[(c, k) for k in self._telling(c)] for c in codes if not isinstance(c, ConvCode)]
        if rates := [code for code in codes if isinstance(code, ConvCode)]:
            by_code.append(list(zip(cycle(rates), self._telling_conv())))
        return [each for turn in zip_longest(*by_code) for each in turn if each]

    def _telling(self, code: Code) -> list[int]:
        first_by_sisos = {self.options.cut(k, code).segments: k for k in reversed(code.sizes)}
        firsts = [first_by_sisos[sisos] for sisos in sorted(first_by_sisos, reverse=True)]
        shuffled = self.rng.permutation(code.sizes).tolist()
        return list(dict.fromkeys([code.sizes[0], firsts[0], code.sizes[-1], *firsts, *shuffled]))

    def _telling_conv(self) -> list[int]:
        largest = self.options.max_k
        shuffled = self.rng.permutation(range(1, _DISTINCT_CONV_SIZES + 1)).tolist()
        sizes = (*_TELLING_CONV_SIZES, largest, *shuffled)
        return list(dict.fromkeys(min(k, largest) for k in sizes))

    def short_sizes(self, codes: Sequence[Code] | None = None) -> Iterator[tuple[Code, int]]:
        """Without end, sizes that cost little. Each differs from the last if the core allows."""
        codes = self.options.all_codes if codes is None else codes
        turbo = [code for code in codes if not isinstance(code, ConvCode)]
        rates = cycle(code for code in codes if isinstance(code, ConvCode))
        for turn in cycle(range(6)):
            for code in turbo:
                short = [k for k in code.sizes if k <= 2 * code.sizes[0]]
                yield code, short[turn % len(short)]
            if rate := next(rates, None):
                yield rate, _SHORT_CONV_SIZES[turn]

    def smallest(self) -> list[Block]:
        return [self.undecodable(c, c.sizes[0], half_iterations=2) for c in self.options.all_codes]

    def short(self) -> Iterator[Block]:
        return (self.undecodable(*size, half_iterations=3) for size in self.short_sizes())

    def varied(self) -> Iterator[Block]:
        """Blocks that stop at various times."""
        for code, k in self.short_sizes():
            halves, check = int(self.rng.integers(1, 6)), int(self.rng.choice(code.checks))
            make = (self.clean, self.undecodable, self.noisy)[self.rng.integers(3)]
            yield make(code, k, half_iterations=halves, check=check)

    def every_size(self) -> tuple[Iterable[Block], int]:
        """Three half-iterations use both address orders, and stored metrics and extrinsics."""
        blocks = (self.undecodable(*size, half_iterations=3) for size in self.telling_sizes())
        return blocks, 2 * len(self.options.all_codes)

    def extremes(self) -> list[Block]:
        def blocks() -> Iterator[Block]:
            for code, k in self.telling_sizes():
                yield self.saturated(code, k, half_iterations=6)
                check = Check.CRC24A if Check.CRC24A in code.checks else Check.NONE
                yield self.empty(code, k, half_iterations=2, check=check)
                yield self.saturated(code, k, wrong=0, half_iterations=4)

        return self.afford(blocks(), 0.15, 3)

    def suspect_fields(self, block: Block) -> Iterator[dict[str, int]]:
        code = next(code for code in self.options.all_codes if code.id == block.control.code)
        k, smallest, largest = block.control.k, code.sizes[0], code.sizes[-1]
        beyond = (size for run in code.interleaver.size_runs for size in run if size > largest)
        sizes = [0, 41, 1723, 6145, smallest // 2, max(0, smallest - 8), k + 4]
        sizes += [2 * largest % 0xFFFF, *islice(beyond, 1)]
        # A core that drops a field's upper bits would take these for valid.
        sizes += [k | 1 << 13, k | 1 << 15, 0xFFFF]
        yield from ({"k": size} for size in sizes)
        yield from ({"code": code.id ^ 1 << bit} for bit in range(CONTROL_WORD["code"].width))
        yield {"half_iterations": 0}
        yield from ({"check": check} for check in range(1 << CONTROL_WORD["check"].width))
        yield from ({"reserved": 1 << bit} for bit in range(CONTROL_WORD["reserved"].width))


def _passes(code: Code | None, control: Control) -> int:
    """The passes over the block: its half-iterations, or the Viterbi decoder's one."""
    return 1 if isinstance(code, ConvCode) else control.half_iterations
