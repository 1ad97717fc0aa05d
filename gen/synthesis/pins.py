"""A few pins around a design, which has more ports than a package has pins."""

import re
from typing import Any

from amaranth import Cat, ClockSignal, Instance, Module, ResetSignal, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from turbogen.hdl.lib.pipeline import delayed
from turbogen.spec.errors import RequestError


class Pins(wiring.Component):
    """Feeds every input from a shift register, and folds every output into another.

    So nothing can be optimised away, and each port's paths are timed from or to a flip-flop, as
    they would be in a user's design. It costs a LUT for each output bit.
    """

    serial_in: Signal
    serial_out: Signal

    def __init__(self, verilog: str, top: str) -> None:
        body = re.search(rf"(?ms)^module {re.escape(top)}\(.*?^endmodule", verilog)
        if body is None:
            raise RequestError(f"the Verilog has no module {top}; emit the core again")
        self._top = top
        self._ports = re.findall(
            r"(?m)^  (input|output) +(?:wire |reg +)?(?:\[(\d+):0\] )?(\w+)", body[0]
        )
        super().__init__({"serial_in": In(1), "serial_out": Out(1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        connections = [
            ("i", "clk", ClockSignal()),
            ("i", "rst", delayed(m, ResetSignal(), 2, "reset")),
        ]
        wires: dict[str, list[Signal]] = {"input": [], "output": []}
        for way, top_bit, name in self._ports:
            if name not in ("clk", "rst"):
                wires[way].append(Signal(int(top_bit or 0) + 1, name=name, reset_less=True))
                connections.append((way[0], name, wires[way][-1]))
        m.submodules.core = Instance(self._top, *connections)

        inputs, outputs = Cat(wires["input"]), Cat(wires["output"])
        signature = Signal(len(outputs), reset_less=True)
        m.d.sync += [
            inputs.eq(Cat(self.serial_in, inputs)),
            signature.eq(signature.shift_left(1) ^ outputs),
        ]
        m.d.comb += self.serial_out.eq(signature[-1])
        return m
