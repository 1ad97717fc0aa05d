"""From a control word's code and K to the block's shape: `spec.cut`, in hardware."""

from collections.abc import Callable, Sequence
from operator import add, or_
from typing import Any

from amaranth import Cat, Const, Module, Mux, Shape, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from turbogen.hdl.lib.division import divided
from turbogen.hdl.lib.logic import at_least, fold, pick, resized, times
from turbogen.hdl.lib.pipeline import gather, register
from turbogen.hdl.plan.geometry import Geometry
from turbogen.spec.codes.code import Code
from turbogen.spec.codes.conv import GENERATORS
from turbogen.spec.words import CONTROL_WORD, Check

FIND_LATENCY = 2


def _times_few(m: Module, k: Value, factor: Value) -> Value:
    """`k` times a `factor` of 2 to 6, by one adder. The factor is given a clock."""
    factor = register(m, factor, "factor")
    more = Mux(factor[0], k, Mux(factor == 6, k.shift_left(1), 0))
    return Mux(factor[2], k.shift_left(2), k.shift_left(1)) + more


class SizeLookup(wiring.Component):
    """The outputs describe a `word` that has stood for `latency` clocks."""

    word: Any
    supported: Signal
    block: Any
    beats: Signal
    conv: Signal  # these two only beside a Viterbi decoder
    rate: Signal

    def __init__(self, geometry: Geometry) -> None:
        self._geometry, options = geometry, geometry.options
        self._row_bits = Shape.cast(geometry.row_count).width
        self.latency = 4 + 2 * bool(geometry.most_padding) + geometry.has_prelude
        self.latency += self._row_bits if options.bip == 3 else 0
        longest = max(code.length(code.sizes[-1]) for code in options.all_codes)
        super().__init__(
            {
                "word": In(CONTROL_WORD),
                "supported": Out(1),
                "block": Out(geometry.block_shape),
                "beats": Out(range(-(-longest // options.llr_bytes) + 1)),
                **(
                    {"conv": Out(1), "rate": Out(range(len(GENERATORS)))}
                    if geometry.viterbi
                    else {}
                ),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        geometry, options, word = self._geometry, self._geometry.options, self.word
        known, size = find_size(m, options.codes, word, len(self.block["size"]))
        sound = (
            (word.half_iterations != 0) & (word.check <= max(options.checks)) & (word.reserved == 0)
        )
        supported = known & register(m, sound, "sound")
        if geometry.viterbi:
            supported |= self._find_conv(m)
        m.d.comb += self.supported.eq(register(m, supported, "supported"))

        places = [Mux(word.code == code.id, n, 0) for n, code in enumerate(options.codes)]
        code = register(m, resized(fold(or_, places or [Const(0)]), len(self.block.code)), "code")
        k = word.k[: options.max_k.bit_length()]

        def of_code(figure: Callable[[Code], Any]) -> Any:
            turbo = pick(code, [figure(each) for each in options.codes] or [Const(0)])
            if not geometry.viterbi:
                return turbo
            return Mux(self.conv, pick(self.rate, list(map(figure, options.conv_codes))), turbo)

        if geometry.viterbi:
            product = _times_few(m, k, of_code(lambda c: Const(c.step_values, 3)))
        else:
            product = of_code(lambda c: times(k, c.step_values))
        values = register(m, product, "values")
        spare = of_code(lambda c: Const(c.tail_values + options.llr_bytes - 1))
        beats = (values + spare).shift_right(exact_log2(options.llr_bytes))
        m.d.comb += self.beats.eq(register(m, resized(beats, len(self.beats)), "beat_count"))

        tail_biting = of_code(lambda c: Const(c.tail_biting, 1))
        padded = of_code(lambda c: Const(c.padded, 1))
        fields = {"size": size, "code": code, "tail_biting": tail_biting} | self._cut(m, k, padded)
        m.d.comb += self.block.eq(gather(m, geometry.block_shape, "described", **fields))
        return m

    def _find_conv(self, m: Module) -> Value:
        """Two clocks later, whether the word is a sound one for the Viterbi decoder."""
        word, options = self.word, self._geometry.options
        rates = [word.code == code.id for code in options.conv_codes]
        named = register(m, Cat(rates).any(), "is_conv")
        # A code's number ends in its values a step.
        places = [Mux(word.code[:3] == length, n, 0) for n, length in enumerate(GENERATORS)]
        m.d.comb += [
            self.conv.eq(named if options.codes else 1),
            self.rate.eq(register(m, resized(fold(or_, places), len(self.rate)), "conv_rate")),
        ]
        sized = register(m, word.k.any() & ~at_least(word.k, options.max_k + 1), "conv_sized")
        plain = register(m, (word.check == Check.NONE) & (word.reserved == 0), "conv_plain")
        return register(m, named & sized & plain, "conv_sound")

    def _cut(self, m: Module, k: Value, padded: Value) -> dict[str, Any]:
        geometry, options = self._geometry, self._geometry.options
        lane_bits = exact_log2(options.lanes)
        fits = [
            register(
                m,
                at_least(k, options.bip * options.min_piece << n)
                & (padded | (k[: lane_bits + n] == 0)),
                f"fits_{1 << n}",
            )
            for n in range(1, exact_log2(options.ps) + 1)
        ]
        log_segments = resized(fold(add, fits or [Const(0)]), len(self.block.log_segments))
        log_segments = register(m, log_segments, "log_segments")
        padding: Value = Const(0)
        if geometry.most_padding:
            padding = register(m, -k & Cat(Const(options.lanes - 1, lane_bits), *fits), "padding")
            k = register(m, k + padding.as_unsigned(), "steps")
        rows = resized(k[exact_log2(options.pt) :] >> log_segments, self._row_bits)
        rows = register(m, rows, "rows")

        if options.bip == 3:
            piece_rows, longer = divided(m, "thirds", rows, [Const(3)] * self._row_bits)
        else:
            piece_rows, longer = rows[exact_log2(options.bip) :], rows[: exact_log2(options.bip)]
        prelude: Value = Const(0)
        clocks = rows
        if geometry.has_prelude:
            plan = geometry.siso
            prelude = Mux(at_least(piece_rows, plan.window), plan.window, piece_rows)
            prelude = register(m, resized(prelude, len(self.block.prelude_rows)), "prelude_rows")
            clocks = register(m, rows + times(prelude, options.bip), "clocks")
        return {
            "log_segments": log_segments,
            "padding": padding,
            "rows": rows,
            "piece_rows": piece_rows,
            "longer_pieces": longer,
            "prelude_rows": prelude,
            "clocks": clocks,
        }


def find_size(m: Module, codes: Sequence[Code], word: Any, size_bits: int) -> tuple[Value, Value]:
    """Whether the word's code has its K, and if so the size's number, after `FIND_LATENCY`."""
    hits, numbers, first = [], [Const(0)], 0
    for code in codes:
        for run in code.size_runs:
            spacing = exact_log2(run.step)
            within = word.k == run[0] if len(run) == 1 else (word.k >= run[0]) & (word.k <= run[-1])
            hit = (word.code == code.id) & within
            if spacing:
                hit &= word.k[:spacing] == run[0] % run.step
            hits.append(register(m, hit, f"is_{code.name}_{run[0]}"))
            if code.contention_free:
                number = Const(first, size_bits)
                if len(run) > 1:
                    number = (word.k[spacing:] + (first - run[0] // run.step))[:size_bits]
                numbers.append(Mux(hits[-1], register(m, number, f"number_{first}"), 0))
                first += len(run)
    return Cat(hits).any(), register(m, resized(fold(or_, numbers), size_bits), "size")
