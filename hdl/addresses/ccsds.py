"""The address generator of the CCSDS code."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data
from amaranth.utils import ceil_log2, exact_log2

from turbogen.hdl.addresses.generator import TargetGenerator
from turbogen.hdl.lib.division import divided
from turbogen.hdl.lib.hierarchy import Copier, build_each
from turbogen.hdl.lib.logic import at_least, bits_of, pick, resized, times
from turbogen.hdl.lib.pipeline import Taps, delayed, drive, register
from turbogen.hdl.plan.memory import MemoryPlan
from turbogen.spec.codes.ccsds import ODD_OFFSET, PRIMES, QUARTERS, remainder_of
from turbogen.spec.codes.code import Code

_NUMBER_AT, _SPLIT_AT, _CONSTANTS_AT = 2, 4, 6


def _multiply_add(m: Module, name: str, a: Value, b: Value, c: Value) -> Value:
    """a·b + c, by a tree of adders with a clock for each level. An FPGA's multipliers lie in a few
    rows, and the way there and back takes longer than a clock."""
    terms = [(0, c), *((place, b & bit.replicate(len(b))) for place, bit in enumerate(bits_of(a)))]
    for level in range(ceil_log2(len(terms))):
        sums = []
        for n in range(0, len(terms), 2):
            (place, total), *other = terms[n : n + 2]
            for own, term in other:
                total = Cat(total[: own - place], total[own - place :] + term)
            sums.append((place, register(m, total, f"{name}_sum_{level}_{n // 2}")))
        terms = sums
    return terms[0][1][: len(a) + len(b)]


class CcsdsAddresses(TargetGenerator):
    """CCSDS interleaver and de-interleaver addresses, CCSDS 131.0-B, section 6.

    Both directions come to (a·factor + offset) mod K/8, with constants for each quarter of the
    block and for even and odd steps. It keeps no state, so the rows may come in any order.
    """

    def __init__(self, memory: MemoryPlan, code: Code, copy: Copier = build_each) -> None:
        super().__init__(memory, code, copy)
        self._pairs = [k // (2 * QUARTERS) for k in code.sizes]
        self._bits = self._pairs[-1].bit_length()
        self._sum_at = _CONSTANTS_AT + ceil_log2(self._bits + 1)
        self._position_at = self._sum_at + self._bits + 2
        self.latency = self._position_at + exact_log2(memory.options.ps)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        request, pt = self.request, self._memory.options.pt
        size = pick(request.buffer, self._prepared(m))
        shared = {
            "size": size,
            "pairs": pick(size, [Const(each) for each in self._pairs]),
            "length": times(request.rows, pt),
            "inverse": request.inverse,
            "padding": request.padding,
        }
        taps = {name: Taps(m, [value], name) for name, value in shared.items()}
        first = register(m, times(request.row, pt) - request.padding, "first")
        for siso, own in enumerate(self.targets):
            before = register(m, times(shared["length"], siso), f"before_{siso}")
            for lane, target in enumerate(own):
                name = f"lane_{siso}_{lane}"
                number = resized((before + first + lane).as_unsigned(), self._bits + 3)
                found = self._target(m, name, register(m, number, f"{name}_number"), taps)
                drive(m, [target.segment, target.offset], found)
        return m

    def _prepared(self, m: Module) -> list[Signal]:
        """For each channel buffer, its block's place among the sizes."""
        memory, prepare = self._memory, self.prepare
        held = []
        for buffer in range(memory.channel_buffers):
            size = Signal(range(len(self._code.sizes)), name=f"size_{buffer}", reset_less=True)
            held.append(size)
            with m.If(prepare.start & (prepare.buffer == buffer)):
                larger = (at_least(prepare.k, k) for k in self._code.sizes[1:])
                m.d[memory.load_domain] += size.eq(sum(larger))
        return held

    def _target(self, m: Module, name: str, number: Value, taps: dict[str, Taps]) -> Any:
        """The segment, and the offset in it, of step `number` in the other order."""

        def at(field: str, *clocks: int) -> list[Value]:
            return [taps[field][clock][0] for clock in clocks]

        quarter, pair = divided(m, f"{name}_split", number[1:], at("pairs", _NUMBER_AT, 3))
        number = delayed(m, number, _SPLIT_AT - _NUMBER_AT, f"{name}_waiting")
        (inverse,), (size,) = at("inverse", _SPLIT_AT), at("size", _SPLIT_AT)
        key = Cat(number[0], Mux(inverse, number[1:3], quarter), inverse, size)
        layout = data.StructLayout(
            {"factor": self._bits, "offset": self._bits, "base": self._bits + 3}
        )
        rows = [Const(layout.const(row).as_bits(), layout.size) for row in self._constants()]
        key = register(m, key, f"{name}_key")
        found = layout(register(m, pick(key, rows), f"{name}_constants"))
        operand = delayed(m, Mux(inverse, number[3:], pair)[: self._bits], 2, f"{name}_operand")

        total = _multiply_add(m, name, operand, found.factor, found.offset)
        reduced_at = self._sum_at + self._bits
        _, rest = divided(
            m, f"{name}_reduced", total, at("pairs", *range(self._sum_at, reduced_at))
        )
        base = delayed(m, found.base, reduced_at - _CONSTANTS_AT, f"{name}_base")
        scaled = Mux(at("inverse", reduced_at)[0], rest.shift_left(1), rest.shift_left(3))
        index = register(m, scaled + base, f"{name}_index")
        position = register(m, index + at("padding", reduced_at + 1)[0], f"{name}_position")
        lengths = at("length", *range(self._position_at, self.latency))
        return divided(m, f"{name}_placed", position, lengths)

    def _constants(self) -> list[dict[str, int]]:
        """By size; direction; the step's quarter, or the bit's remainder; and its lowest bit."""
        rows = []
        for pairs in self._pairs:
            inverse = {}
            for quarter in range(QUARTERS):
                remainder = remainder_of(quarter)
                prime, undo = PRIMES[remainder], pow(PRIMES[remainder], -1, pairs)
                for odd in range(2):
                    bit, offset = 2 * remainder + 1 - odd, ODD_OFFSET * odd
                    rows.append({"factor": prime, "offset": offset, "base": bit})
                    step = 2 * quarter * pairs + odd
                    inverse[bit] = {"factor": undo, "offset": -offset * undo % pairs, "base": step}
            rows += [inverse[bit] for bit in sorted(inverse)]
        return rows
