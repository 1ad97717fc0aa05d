"""How much a regression runs, so that any core on any simulator takes a bearable time."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import cycle, zip_longest
from typing import Any

from turbogen.spec.codes.code import Code
from turbogen.spec.codes.conv import BANK, FINAL_BANKS, ConvCode
from turbogen.spec.options.options import Options
from turbogen.tb.blocks import Block, beats, count_passes, pass_clocks, supported_code
from turbogen.tb.stimulus import Stimulus

# Of conv's sizes, those up to here meet the survivors' ring in every way; longer ones go round it.
_DISTINCT_CONV_SIZES = 9 * BANK
# A few steps, about a bank, the first to use the three pointers, and the first to fill their ring.
_TELLING_CONV_SIZES = (1, 2, 8, 9, BANK, BANK + 1, 30, FINAL_BANKS * BANK + 1, 8 * BANK + 1)
_SHORT_CONV_SIZES = (1, 9, 3, 16, 2, 7)


class Plan(Stimulus):
    """A stimulus with a budget of `clocks` for the whole regression."""

    def __init__(
        self, options: Options, seed: Sequence[int], clocks: int = 0, all_sizes: bool = False
    ) -> None:
        super().__init__(options, seed)
        self.clocks, self.all_sizes = clocks, all_sizes

    def cost(self, block: Block) -> int:
        """Roughly the clocks that a block takes if it is alone in the core."""
        options, control = self.options, block.control
        clocks = beats(options, len(block.packet))
        if code := supported_code(options, control):
            clocks += count_passes(code, control) * pass_clocks(options, control.k, code)
            clocks += control.k // (8 * options.bits_bytes)
        return clocks

    def afford(self, blocks: Iterable[Block], share: float, least: int) -> list[Block]:
        """The first `least` blocks, and as many more as `share` of the budget pays for."""
        taken: list[Block] = []
        left = share * self.clocks
        for block in blocks:
            left -= self.cost(block)
            if left < 0 and len(taken) >= least:
                break
            taken.append(block)
        return taken

    def telling_sizes(self, codes: Sequence[Code] | None = None) -> list[tuple[Code, int]]:
        """Every code and size, in the order of what they can reveal. The codes take turns."""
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

    def assorted(self) -> Iterator[Block]:
        """Without end, short blocks that stop at various times, and now and then a faulty one."""
        for number, (code, k) in enumerate(self.short_sizes()):
            control: dict[str, Any] = {
                "half_iterations": int(self.rng.integers(1, 6)),
                "check": int(self.rng.choice(code.checks)),
            }
            make = (self.clean, self.undecodable, self.noisy)[self.rng.integers(3)]
            block = make(code, k, **control)
            if number % 4 == 2:
                faulty = self.misframed(block) if number % 8 == 2 else self.unsupported(block)
                block = faulty[self.rng.integers(len(faulty))]
            yield block
