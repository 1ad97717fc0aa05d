"""The tail's metrics, worked out while loading so that the SISOs need not run over it."""

from typing import Any

from amaranth import Const, Module, Signal, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from turbogen.hdl.lib.logic import bits_of, following, pick
from turbogen.hdl.lib.pipeline import delayed, delayed_all, register
from turbogen.hdl.plan.signatures import TailWrite
from turbogen.spec.widths import Widths


class TailMetrics(wiring.Component):
    """Trellis termination: from a block's tail values to the beta at its end.

    Each state has one path to state zero, so its beta is a plain sum of some of the tail's
    `values`. It adds one value a clock, for one encoder and then the other, and gives each one's
    metrics on `write`. `values` and `buffer` must hold from `start` until `done`.
    """

    start: Signal
    buffer: Signal
    values: list[list[Signal]]
    write: Any  # a `TailWrite`, once for each encoder
    done: Signal

    def __init__(self, widths: Widths, buffers: int) -> None:
        self._trellis = trellis = widths.trellis
        ports = {
            "start": In(1),
            "buffer": In(range(buffers)),
            "values": In(signed(widths.llr_bits)).array(2, trellis.memory * trellis.outputs),
            "write": Out(TailWrite(widths, buffers)),
            "done": Out(1),
        }
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        count = len(self.values[0])
        running = Signal()
        second = Signal()
        place = Signal(range(count + 1))  # the last is for storing the sums
        summed = running & (place == count)
        with m.If(running):
            m.d.sync += place.eq(following(place, count + 1))
        with m.If(summed):
            m.d.sync += [second.eq(~second), running.eq(~second)]
        with m.If(self.start):
            m.d.sync += running.eq(1)

        both = delayed_all(m, [pick(place, values) for values in self.values], 1, "either")
        late_second = register(m, second, "late_second")
        value = register(m, pick(late_second, both), "value")
        clear = delayed(m, ~running | summed, 2, "clear")
        for state, metric in enumerate(self.write.metrics):
            label = Const(self._trellis.tail_label(state), count)
            total = Signal.like(metric, name=f"beta_{state}", reset_less=True)
            sent = delayed(m, pick(place, bits_of(label)), 2, f"sent_{state}")
            with m.If(clear):
                m.d.sync += total.eq(0)
            with m.Elif(sent):
                m.d.sync += total.eq(total + value)
            m.d.comb += metric.eq(total if state else 0)

        m.d.comb += [
            self.write.valid.eq(delayed(m, summed, 2, "complete", reset=True)),
            self.write.second.eq(register(m, late_second, "encoder")),
            self.write.buffer.eq(delayed(m, self.buffer, 2, "near_buffer")),
            self.done.eq(delayed(m, summed & second, 2, "finished", reset=True)),
        ]
        return m
