"""From a control word's code and K to the block's shape."""

from operator import or_
from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from hdl.geometry import Geometry, Size
from hdl.logic import fold
from hdl.memory import READ_LATENCY, rom
from hdl.pipeline import delayed, gather, register
from spec.words import CONTROL_WORD, Check


class SizeLookup(wiring.Component):
    """The outputs describe the `word` of `latency` clocks ago."""

    latency = 2 + READ_LATENCY

    word: Any
    supported: Signal
    block: Any
    beats: Signal

    def __init__(self, geometry: Geometry) -> None:
        self._geometry = geometry
        super().__init__(
            {
                "word": In(CONTROL_WORD),
                "supported": Out(1),
                "block": Out(geometry.block_shape),
                "beats": Out(range(max(map(self._beats, geometry.sizes)) + 1)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        geometry, word = self._geometry, self.word
        size_bits = len(self.block["size"])
        hits, numbers, first = [], [], 0
        for code in geometry.options.codes:
            for run in code.size_runs:
                spacing = exact_log2(run.step)
                within = (
                    word.k == run[0] if len(run) == 1 else (word.k >= run[0]) & (word.k <= run[-1])
                )
                hit = (word.code == code.id) & within & (word.k[:spacing] == run[0] % run.step)
                number = Const(first, size_bits)
                if len(run) > 1:
                    number = (word.k[spacing:] + (first - run[0] // run.step))[:size_bits]
                hits.append(register(m, hit, f"is_{code.name}_{run[0]}"))
                numbers.append(register(m, number, f"number_{first}"))
                first += len(run)
        size = fold(or_, [Mux(hit, n, 0) for hit, n in zip(hits, numbers, strict=True)])
        size = register(m, size[:size_bits], "size")

        members = {**geometry.block_shape.members, "beats": self.beats.shape()}
        del members["size"]
        entry = rom(
            m, "shape", data.StructLayout(members), [*map(self._entry, geometry.sizes)], size
        )
        sound = (word.half_iterations != 0) & (word.check <= max(Check)) & (word.reserved == 0)
        supported = Cat(hits).any() & register(m, sound, "sound")
        size = delayed(m, size, READ_LATENCY, "found")
        m.d.comb += [
            self.supported.eq(delayed(m, supported, 1 + READ_LATENCY, "supported")),
            self.block.eq(gather(m, geometry.block_shape, "described", entry, size=size)),
            self.beats.eq(entry.beats),
        ]
        return m

    def _beats(self, size: Size) -> int:
        return -(-size.code.length(size.k) // self._geometry.options.llr_bytes)

    def _entry(self, size: Size) -> dict[str, int]:
        options = self._geometry.options
        rows = size.cut.segment // options.pt
        prelude_rows = size.cut.prelude // options.pt if self._geometry.siso.has_prelude else 0
        return {
            "code": options.codes.index(size.code),
            "tail_biting": size.code.tail_biting,
            "log_segments": exact_log2(size.cut.segments),
            "rows": rows,
            "prelude_rows": prelude_rows,
            "clocks": rows + prelude_rows * options.bip,
            "beats": self._beats(size),
        }
