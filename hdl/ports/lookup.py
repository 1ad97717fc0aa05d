"""From a control word's code and K to the block's shape: `spec.cut`, in hardware."""

from collections.abc import Callable, Sequence
from functools import partial
from operator import add, or_
from typing import Any

from amaranth import Cat, Const, Module, Mux, Shape, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In
from amaranth.utils import exact_log2

from turbogen.hdl.lib.division import divided
from turbogen.hdl.lib.logic import at_least, fold, pick, resized, times
from turbogen.hdl.lib.pipeline import gather, register
from turbogen.hdl.plan.core import CorePlan
from turbogen.hdl.plan.signatures import SizeQuery
from turbogen.spec.codes.code import Code

FIND_LATENCY = 2


class SizeLookup(wiring.Component):
    """The control word's decoder: it checks the code and K, and works out how the block is cut.

    The answers to `query` are valid once its word has been held for `latency` clocks.
    """

    query: Any  # a `SizeQuery`

    def __init__(self, core: CorePlan, **further: wiring.Member) -> None:
        self._core, options = core, core.options
        self._row_bits = Shape.cast(core.sizes.row_count).width
        self.latency = 4 + 2 * bool(core.sizes.most_padding) + core.sizes.has_acquisition
        self.latency += self._row_bits if options.pieces == 3 else 0
        super().__init__({"query": In(SizeQuery(core)), **further})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        block = self.query.block
        core, options, word = self._core, self._core.options, self.query.word
        known, size = find_size(m, options.codes, word, len(block["size"]))
        sound = [word.half_iterations != 0, word.check <= max(options.checks), word.reserved == 0]
        supported = self._supported(m, known & register(m, Cat(sound), "sound").all())
        m.d.comb += self.query.supported.eq(register(m, supported, "supported"))

        places = [Mux(word.code == code.id, n, 0) for n, code in enumerate(options.codes)]
        code = register(m, resized(fold(or_, places or [Const(0)]), len(block.code)), "code")
        k = word.k[: options.max_k.bit_length()]

        of_code = partial(self._of_code, code)
        values = register(m, self._values(m, code, k), "values")
        spare = of_code(lambda c: Const(c.tail_values + options.llr_bytes - 1))
        beats = (values + spare).shift_right(exact_log2(options.llr_bytes))
        beats = register(m, resized(beats, len(self.query.beats)), "beat_count")
        m.d.comb += self.query.beats.eq(beats)

        tail_biting = of_code(lambda c: Const(c.tail_biting, 1))
        padded = of_code(lambda c: Const(c.padded, 1))
        fields = {"size": size, "code": code, "tail_biting": tail_biting} | self._cut(m, k, padded)
        m.d.comb += block.eq(gather(m, core.records.block_shape, "described", **fields))
        return m

    def _supported(self, m: Module, turbo: Value) -> Value:
        """A hook, as are the next two, for a subclass that knows further codes."""
        return turbo

    def _of_code(self, code: Value, figure: Callable[[Code], Any]) -> Any:
        return pick(code, [figure(each) for each in self._core.options.codes] or [Const(0)])

    def _values(self, m: Module, code: Value, k: Value) -> Value:
        """The soft values of a block's K steps."""
        return self._of_code(code, lambda each: times(k, each.step_values))

    def _cut(self, m: Module, k: Value, padded: Value) -> dict[str, Any]:
        core, options = self._core, self._core.options
        lane_bits = exact_log2(options.lanes)
        fits = []
        for n in range(1, exact_log2(options.ps) + 1):
            long_enough = at_least(k, options.pieces * options.min_piece << n)
            divisible = padded | (k[: lane_bits + n] == 0)
            fits.append(register(m, long_enough & divisible, f"fits_{1 << n}"))
        log_segments = resized(fold(add, fits or [Const(0)]), len(self.query.block.log_segments))
        log_segments = register(m, log_segments, "log_segments")
        padding: Value = Const(0)
        if core.sizes.most_padding:
            padding = register(m, -k & Cat(Const(options.lanes - 1, lane_bits), *fits), "padding")
            k = register(m, k + padding.as_unsigned(), "steps")
        rows = resized(k[exact_log2(options.pt) :] >> log_segments, self._row_bits)
        rows = register(m, rows, "rows")

        if options.pieces == 3:
            piece_rows, longer = divided(m, "thirds", rows, [Const(3)] * self._row_bits)
        else:
            piece_bits = exact_log2(options.pieces)
            piece_rows, longer = rows[piece_bits:], rows[:piece_bits]
        acquisition: Value = Const(0)
        clocks = rows
        if core.sizes.has_acquisition:
            window = core.sizes.window
            acquisition = Mux(at_least(piece_rows, window), window, piece_rows)
            acquisition = resized(acquisition, len(self.query.block.acquisition_rows))
            acquisition = register(m, acquisition, "acquisition_rows")
            clocks = register(m, rows + times(acquisition, options.pieces), "clocks")
        return {
            "log_segments": log_segments,
            "padding": padding,
            "rows": rows,
            "piece_rows": piece_rows,
            "longer_pieces": longer,
            "acquisition_rows": acquisition,
            "clocks": clocks,
        }


def find_size(m: Module, codes: Sequence[Code], word: Any, size_bits: int) -> tuple[Value, Value]:
    """Whether the word's code has its K, and if so the size's number, after `FIND_LATENCY`."""
    hits, numbers, first = [], [Const(0)], 0
    for code in codes:
        for run in code.size_runs:
            spacing = exact_log2(run.step)
            within = word.k == run[0] if len(run) == 1 else (word.k >= run[0]) & (word.k <= run[-1])
            hit = word.code == code.id
            if spacing:
                hit &= word.k[:spacing] == run[0] % run.step
            hits.append(register(m, Cat(hit, within), f"is_{code.name}_{run[0]}").all())
            if code.contention_free:
                number = Const(first, size_bits)
                if len(run) > 1:
                    number = (word.k[spacing:] + (first - run[0] // run.step))[:size_bits]
                numbers.append(Mux(hits[-1], register(m, number, f"number_{first}"), 0))
                first += len(run)
    return Cat(hits).any(), register(m, resized(fold(or_, numbers), size_bits), "size")
