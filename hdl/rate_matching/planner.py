"""From a control word to a job."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from turbogen.hdl.lib.division import divided
from turbogen.hdl.lib.logic import resized, times
from turbogen.hdl.lib.pipeline import delayed, gather, register, struct
from turbogen.hdl.lib.streams import AxiStream, stream_of
from turbogen.hdl.rate_matching.plan import COLUMN_BITS, FrontPlan, dummies, last_row
from turbogen.spec.codes.lte import COLUMNS, STREAMS, TAIL_STEPS
from turbogen.spec.cores.rate_matching import RATE_MATCHING_CONTROL_WORD
from turbogen.spec.words import CONTROL_WORD, Error

# Ncb is at most 48 times 2R.
_QUOTIENT_BITS = 6
# Four clocks lead to the division, and four follow it.
LATENCY = 4 + _QUOTIENT_BITS + 4


class Planner(wiring.Component):
    """The control word's decoder: it checks the fields, and finds the columns of k0 and Ncb.

    See TS 36.212, 5.1.4.1.2. `supported` is the decoder's own verdict on `word`, due within
    `lookup_latency` clocks. A job is offered `latency` + 2 clocks after its control word is taken.
    """

    ctrl: Any  # AXI4-Stream of control words
    word: Any  # the decoder's half of the control word
    supported: Signal
    o: Any  # stream of jobs

    def __init__(self, plan: FrontPlan, lookup_latency: int) -> None:
        self._plan, self.latency = plan, max(LATENCY, lookup_latency + 1)
        ports = {
            "ctrl": In(AxiStream(RATE_MATCHING_CONTROL_WORD.size, last=False)),
            "word": Out(CONTROL_WORD),
            "supported": In(1),
            "o": Out(stream_of(plan.job)),
        }
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m, plan, ctrl = Module(), self._plan, self.ctrl
        word = struct(RATE_MATCHING_CONTROL_WORD, "control", reset_less=True)
        buffer = Signal()
        busy = Signal()
        asked = ctrl.tvalid & ctrl.tready
        m.d.comb += self.word.eq(word.as_value()[: CONTROL_WORD.size])
        m.d.sync += ctrl.tready.eq(~busy & ~asked)
        with m.If(ctrl.tready):
            m.d.sync += [word.eq(ctrl.tdata), busy.eq(ctrl.tvalid)]
        with m.If(delayed(m, asked, self.latency + 1, "planned", reset=True)):
            m.d.sync += self.o.valid.eq(1)
        with m.If(self.o.valid & self.o.ready):
            m.d.sync += [self.o.valid.eq(0), busy.eq(0), buffer.eq(~buffer)]

        k = word.k[: plan.job["k"].width]
        rows = register(m, last_row(k) + 1, "rows")
        all_rows = register(m, times(rows, STREAMS), "all_rows")
        least, most = rows.shift_left(COLUMN_BITS), all_rows.shift_left(COLUMN_BITS)
        unlimited = register(m, word.ncb == 0, "unlimited")
        whole = register(m, unlimited | (word.ncb == most), "whole")
        # The whole buffer's last slot is always a dummy, so it ends a slot earlier.
        ends = register(m, most - 2, "whole_end"), register(m, word.ncb - 1, "limited_end")
        end = register(m, resized(Mux(whole, *ends), len(most)), "end")
        pairs, last_slot = divided(m, "columns", end, [rows.shift_left(1)] * _QUOTIENT_BITS)

        last_value = register(m, word.e - 1, "last_value")
        values = register(m, times(k, STREAMS), "values")
        faults = {
            "no_values": last_value[-1],
            "too_small": ~unlimited & register(m, word.ncb < least, "below"),
            "too_large": word.ncb > most,
            "only_fillers": word.fillers >= k,
            "reserved": word.reserved_high.any(),
        }
        if not plan.options.harq:
            faults["no_harq"] = word.combine | word.keep
        found = Cat(register(m, fault, name) for name, fault in faults.items())
        refused = register(m, found.any() | ~self.supported, "refused")
        fields = {
            "error": Mux(refused, Error.CONTROL.value, Error.NONE.value),
            "buffer": buffer,
            "last_value": last_value,
            "last_beat": register(m, values + (STREAMS * TAIL_STEPS - 1), "last")[plan.lane_bits :],
            "empty_steps": register(m, dummies(k) + word.fillers, "empty_steps"),
            "first_column": _first_column(m, pairs, word.rv),
            "last_column": register(m, pairs + COLUMNS // 2, "last_column"),
            "last_slot": last_slot,
        }
        m.d.comb += self.o.payload.eq(gather(m, plan.job, "job", word, **fields))
        return m


def _first_column(m: Module, pairs: Value, rv: Value) -> Value:
    """k0 is 2R times (ceil(Ncb / 8R)·rv + 1), so it starts a column. `pairs` is (Ncb - 1) // 2R."""
    quarter = register(m, pairs[2:] + 1, "quarter")
    terms = Mux(rv[0], quarter, 0), Mux(rv[1], quarter, 0).shift_left(1)
    product = register(m, terms[0] + terms[1], "product")
    start = register(m, product + 1, "start_pairs")
    in_parities = start[COLUMN_BITS - 1 :].any()
    return register(m, Mux(in_parities, start + COLUMNS // 2, start.shift_left(1)), "first_column")
