"""The address generator of LTE."""

from collections.abc import Callable
from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data

from turbogen.hdl.addresses.generator import PlaceGenerator
from turbogen.hdl.lib.logic import resized, times
from turbogen.hdl.lib.memory import READ_LATENCY, rom
from turbogen.hdl.lib.pipeline import delayed, delayed_all, gather, register
from turbogen.hdl.plan.core import CorePlan
from turbogen.hdl.plan.sizes import Run
from turbogen.spec.codes.code import Code
from turbogen.spec.codes.lte import Qpp

_SUM_LATENCY = 3


class QppAddresses(PlaceGenerator):
    """QPP interleaver addresses by second differences, 3GPP TS 36.212, 5.1.3.2.

    It steps through each run from its first row, or if `backward` each window from its last. A
    small table holds each run's starting values. Addresses are kept as segment and row, so that
    nothing is divided. Only the first SISO's address is stepped: with segments of L steps, SISO w
    has the same row, (f1 + 2·f2·x)·w + f2·L·w² segments further on.
    """

    def __init__(self, core: CorePlan, code: Code, *, backward: bool = False) -> None:
        super().__init__(core, code, backward=backward)
        options = core.options
        self._leaps = backward and core.siso.windows > 1
        self._seeded_at = READ_LATENCY + 2 * _SUM_LATENCY * self._leaps
        self.latency = self._seeded_at + 2 * _SUM_LATENCY + 1
        segment = range(options.ps)
        self._address = data.StructLayout({"row": core.sizes.row, "segment": segment})
        lane = {
            "address": self._address,
            "gap": self._address,  # from the address before
            "slope": segment,
            "bank": range(options.pt),
        }
        seeds = {
            "lanes": data.ArrayLayout(data.StructLayout(lane), options.pt),
            "gap_growth": self._address,
            "slope_growth": segment,
            "curve": segment,
        }
        self._seeds = data.StructLayout(seeds)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        pt = self._core.options.pt
        if self._backward:
            seeds = self._table(m, "seeds", lambda run: run.start + run.rows - 1, -pt)
        else:
            seeds = self._table(m, "seeds", lambda run: run.start, pt)
        if self._leaps:
            seeds = self._window_seeds(m, seeds)
        seek = self.step.head if self._leaps else self.step.run_start
        seek = delayed(m, seek, self._seeded_at, "seek")
        rows = delayed(m, self.step.rows, self._seeded_at, "rows")
        late_seek = delayed(m, seek, _SUM_LATENCY, "late_seek")
        late_rows = delayed(m, rows, _SUM_LATENCY, "late_rows")
        curve = delayed(m, seeds.curve, 2 * _SUM_LATENCY - 2, "curve")
        ps = self._core.options.ps
        squares = sorted({w * w % ps for w in range(ps)})
        curves = {
            n: register(m, resized(times(curve, n), len(curve)), f"curve_{n}") for n in squares
        }

        for lane, place in enumerate(self.places):
            seed = seeds.lanes[lane]
            gap = self._sum(m, f"gap_{lane}", seek, seed.gap, seeds.gap_growth, rows)
            first = delayed(m, seed.address, _SUM_LATENCY, f"first_{lane}")
            address = self._sum(m, f"address_{lane}", late_seek, first, gap, late_rows)
            slope = self._loop(m, f"slope_{lane}", seek, seed.slope, seeds.slope_growth)
            slope = delayed(m, slope, 2 * _SUM_LATENCY - 3, f"late_slope_{lane}")
            for w, segment in enumerate(place.segments):
                linear = register(m, resized(times(slope, w), len(segment)), f"linear_{lane}_{w}")
                further = linear + curves[w * w % ps]
                further = register(m, further[: len(segment)], f"further_{lane}_{w}")
                total = (address.segment + further)[: len(segment)]
                m.d.comb += segment.eq(register(m, total, f"segment_{lane}_{w}"))
            m.d.comb += [
                place.row.eq(register(m, address.row, f"row_{lane}")),
                place.bank.eq(delayed(m, seed.bank, 2 * _SUM_LATENCY + 1, f"bank_{lane}")),
            ]
        return m

    def _window_seeds(self, m: Module, last: Any) -> Any:
        """Each window's starting values, stepped a window at a time. The `last` may be short."""
        window, pt = self._core.siso.window, self._core.options.pt
        leaps = self._table(m, "leaps", lambda _: window - 1, window * pt)
        first = self._table(m, "first_window", lambda _: window - 1, -pt, window * pt)
        step = delayed(m, self.step, READ_LATENCY, "leap")
        late = delayed(m, step, _SUM_LATENCY, "late_leap")

        def summed(name: str, at: Any, seed: Any, term: Any) -> Any:
            term = self._address(Mux(at.head, term, 0))
            return self._sum(m, name, at.run_start, seed, term, at.rows)

        last = delayed(m, last, 2 * _SUM_LATENCY, "last_seeds")
        lanes = []
        for n, (leap, own) in enumerate(zip(leaps.lanes, first.lanes, strict=True)):
            length = summed(f"leap_{n}", step, leap.gap, leaps.gap_growth)
            top = delayed(m, own.address, _SUM_LATENCY, f"first_top_{n}")
            gap = summed(f"top_gap_{n}", step, own.gap, first.gap_growth)
            growth = Mux(step.head, leaps.slope_growth, 0)
            slope = self._loop(m, f"top_slope_{n}", step.run_start, own.slope, growth)
            found = {
                "address": summed(f"top_{n}", late, top, length),
                "gap": delayed(m, gap, _SUM_LATENCY, f"late_top_gap_{n}"),
                "slope": delayed(m, slope, 2 * _SUM_LATENCY - 1, f"late_top_slope_{n}"),
            }
            lanes.append(gather(m, own.shape(), f"window_{n}", last.lanes[n], **found))
        is_last = delayed(m, late.last_window, _SUM_LATENCY, "is_last")
        chosen = Mux(is_last, last.lanes, Cat(lanes))
        return gather(m, self._seeds, "window_seeds", last, lanes=chosen)

    def _table(
        self, m: Module, name: str, row: Callable[[Run], int], stride: int, leap: int | None = None
    ) -> Any:
        """Seeds for going on from `row` by `stride` steps. The gap's growth is for that, or for
        moving the start by `leap`."""
        runs = self._core.sizes.runs
        table = [self._seeds_of(run, row(run), stride, leap or stride) for run in runs]
        return rom(m, name, self._seeds, table, self.step.run)

    def _loop(self, m: Module, name: str, seek: Value, seed: Value, *terms: Value) -> Value:
        """A running sum for each piece, a clock after its terms."""
        total = Signal(len(seed), name=name, reset_less=True)
        m.d.sync += total.eq(Mux(seek, seed, sum(terms, self._turn_before(m, total))))
        return total

    def _turn_before(self, m: Module, total: Signal) -> Value:
        return delayed(m, total, self._core.options.bip - 1, f"{total.name}_waiting")

    def _sum(self, m: Module, name: str, seek: Value, seed: Any, term: Any, rows: Value) -> Any:
        """A running sum modulo K, `_SUM_LATENCY` clocks after its term."""
        short = register(m, term.row - rows, f"{name}_short")
        seek, seed, term = delayed_all(m, [seek, seed, term], 1, f"{name}_operand")
        row = Signal(len(seed.row), name=f"{name}_row", reset_less=True)
        before = self._turn_before(m, row)
        wrapped = (before + short)[: len(row) + 1]
        m.d.sync += row.eq(Mux(seek, seed.row, Mux(wrapped[-1], before + term.row, wrapped)))

        late = Cat(seek, ~wrapped[-1], seed.segment, term.segment)
        late, bits = register(m, late, f"{name}_late"), len(seed.segment)
        seeking, carry, first, added = late[0], late[1], late[2 : 2 + bits], late[2 + bits :]
        segment = self._loop(m, f"{name}_segment", seeking, first, added, carry)
        return gather(m, self._address, name, row=register(m, row, f"{name}_held"), segment=segment)

    def _seeds_of(self, run: Run, row: int, stride: int, leap: int) -> dict[str, Any]:
        law, k, cut = run.size.code.interleaver, run.size.k, run.size.cut
        if not isinstance(law, Qpp):
            return {}
        pt = self._core.options.pt
        f1, f2 = law.coefficients(k)

        def pi(x: int) -> int:
            return f1 * x + f2 * x * x

        def address(value: int) -> dict[str, int]:
            segment, offset = divmod(value % k, cut.segment)
            return {"segment": segment, "row": offset // pt}

        return {
            "lanes": [
                {
                    "address": address(pi(x)),
                    "gap": address(pi(x) - pi(x - stride)),
                    "slope": (f1 + 2 * f2 * x) % cut.segments,
                    "bank": pi(x) % pt,
                }
                for x in range(pt * row, pt * row + pt)
            ],
            "gap_growth": address(2 * f2 * stride * leap),
            "slope_growth": 2 * f2 * stride % cut.segments,
            "curve": f2 * cut.segment % cut.segments,
        }
