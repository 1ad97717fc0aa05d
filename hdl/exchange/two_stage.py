"""The extrinsic memory behind a first and a second interleaving stage (FIS and SIS)."""

from typing import Any

import numpy as np
from amaranth import Cat, Module, Value
from amaranth.lib import data
from amaranth.utils import ceil_log2
from numpy.typing import NDArray

from turbogen.hdl.exchange.store import ScatteringStore
from turbogen.hdl.lib.memory import READ_LATENCY, Write, buffer_address, ram, rom
from turbogen.hdl.lib.pipeline import Taps, delayed, delayed_all, drive
from turbogen.hdl.lib.switch import Switching
from turbogen.hdl.plan.core import CorePlan
from turbogen.spec.interleaver.two_stage import split_table

_SWITCHING = Switching(stages_per_clock=3)


class TwoStageStore(ScatteringStore):
    """The two-stage parallel interleaver of Dobkin et al., Figs. 9 and 18. It never stalls.

    Reading, each memory has its own address (the second interleaving stage, SIS), and a finite
    permutation network (the first, FIS) brings each SISO its values of a delay packet. Writing runs
    the two backwards. The first decoder takes the same way, with the identity for a permutation.
    """

    def __init__(self, core: CorePlan, delay: int) -> None:
        (size,), self._delay = core.sizes.blocks, delay
        self._segments = size.cut.segments
        order = size.cut.with_padding(size.code.permutation(size.k))
        by_half = [split_table(each, self._segments, delay) for each in (np.sort(order), order)]
        tables = map(np.array, zip(*by_half, strict=True))
        self._addresses, self._read_slots, self._write_slots = tables
        self._packet = 1 << ceil_log2(self._segments * delay)  # slots of the network
        self._network = delay + _SWITCHING.latency(self._packet)
        self.read_latency = 2 * READ_LATENCY + self._network
        self.settles_at = READ_LATENCY + self._network
        super().__init__(core, ("opposite",))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        core, reading, writing = self._core, self.reading, self.writing
        slots, segments = core.memory.slots, range(self._segments)

        at = Cat(writing.second, writing.opposite)
        results = [self._packed(m, siso, 0) for siso in segments]
        results = delayed_all(m, results, READ_LATENCY, "result")
        results = self._permute(m, "back", results, writing.valid, at, self._write_slots, True)
        lines = self._look_up(m, "write_lines", self._addresses, at, self._network)
        valid = delayed(m, writing.valid, self.settles_at, "stored_valid", reset=True)
        writing = delayed(m, writing, self.settles_at, "stored")

        at = Cat(reading.second, reading.lines[0])
        wanted = self._look_up(m, "read_lines", self._addresses, at, 0)
        reading = delayed(m, reading, READ_LATENCY, "looked_up")
        words = []
        for n in segments:
            value, decision = self._unpacked(m, n, valid, lines[n], results[n], writing)
            m.d.comb += self.decisions[n].eq(decision)
            write = Write(valid, buffer_address(lines[n], writing.slot, slots), value)
            address = buffer_address(wanted[n], reading.slot, slots)
            depth = slots * core.memory.scattered_lines[n]
            words.append(ram(m, f"stored_{n}", depth, write, address, blank=reading.blank))
        at, falling = delayed(m, at, READ_LATENCY, "read_at"), core.siso.warms_up
        priors = self._permute(m, "out", words, reading.valid, at, self._read_slots, falling)
        drive(m, [own[0] for own in self.priors[: len(priors)]], priors)
        return m

    def _look_up(
        self, m: Module, name: str, table: NDArray[np.int64], at: Value, wait: int
    ) -> list[Value]:
        """The controls for Cat(second, row), `wait` + `READ_LATENCY` clocks after it."""
        lanes = data.ArrayLayout(range(int(table.max()) + 1), table.shape[-1])
        rows = [{"lanes": row} for row in table.swapaxes(0, 1).reshape(-1, lanes.length).tolist()]
        at = delayed(m, at, wait, f"{name}_at")
        return list(rom(m, name, data.StructLayout({"lanes": lanes}), rows, at).lanes)

    def _permute(
        self,
        m: Module,
        name: str,
        values: list[Value],
        valid: Value,
        at: Value,
        table: NDArray[np.int64],
        falling: bool,
    ) -> list[Value]:
        """The FIS. `valid` and `at` come `READ_LATENCY` clocks before the `values`.

        A packet gathers in a shift register, and stands in a second buffer while the next does.
        """
        delay = self._delay
        last = np.arange(table.shape[1]) % delay == (0 if falling else delay - 1)
        ends = np.tile(last[:, None].astype(np.int64), (2, 1, 1))
        (complete,) = self._look_up(m, f"{name}_ends", ends, at, 0)
        complete &= delayed(m, valid, READ_LATENCY, f"{name}_valid")
        gathered = Taps(m, values, f"{name}_gathering")
        ages = range(delay) if falling else reversed(range(delay))
        packet = [value for age in ages for value in gathered[age]]
        with m.If(complete):
            buffer = delayed_all(m, packet, 1, f"{name}_packet")
        buffer += buffer[-1:] * (self._packet - len(buffer))
        slots = self._look_up(m, f"{name}_slots", table, at, delay)
        return [_SWITCHING.select(m, f"{name}_{n}", buffer, slot) for n, slot in enumerate(slots)]
