"""The cells that a design's outputs depend on, each as a statement of Verilog.

A cell is only as wide as its highest bit in use, and all operands of an operator have its width.
"""

import json
import math
from bisect import bisect
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import groupby
from typing import Any, Literal

from amaranth.hdl import _nir

from turbogen.gen.emit.backend.nets import CELL, Netlist, Nets, nets_of
from turbogen.hdl.lib.ram import REGISTER_FILE_WORDS, SINGLE_PORT, RamShape

# Their low bits do not depend on their operands' higher ones.
_NARROWING = ("~", "-", "+", "*", "&", "|", "^")


@dataclass
class Statement:
    """Verilog in which `@n` stands for the nth of the `operands`, which have no names yet.

    An `expression` is the value of what it `drives`. A `register` goes into the module's clocked
    block, and drives a variable. A `block` stands by itself, and may own a name: an instance's or
    an array's.
    """

    module: int
    form: Literal["expression", "register", "block"] = "expression"
    text: str = ""
    operands: list[Nets] = field(default_factory=list)
    drives: list[tuple[str | None, Nets]] = field(default_factory=list)
    owns: str | None = None
    declaration: str = ""

    def __call__(self, nets: Any) -> str:
        self.operands.append((nets,) if isinstance(nets, int) else tuple(nets))
        return f"@{len(self.operands) - 1}"

    def instantiate(self, module: str, name: str, ports: dict[str, Any]) -> None:
        connections = ",\n".join(f"  .{port}({self(nets)})" for port, nets in ports.items())
        self.form, self.owns, self.text = "block", name, f"{module} {name} (\n{connections}\n);"


class Lowering:
    """With `ram_module`, a RAM above a register file's size is an instance of what that names."""

    def __init__(self, netlist: Netlist, ram_module: Callable[[RamShape], str] | None) -> None:
        self._netlist, self._cells, self._ram_module = netlist, netlist.cells, ram_module
        self._writers: dict[int, list[Any]] = {}
        for cell in self._cells:
            if isinstance(cell, _nir.SyncWritePort):
                self._writers.setdefault(cell.memory, []).append(cell)
        self._edges: dict[int, list[int]] = {}

    def statements(self, outputs: Nets) -> list[Statement]:
        """Those that `outputs` and the instances depend on, in the order of the design."""
        # By the first net of a cell, or of a part of one: the last net that is in use.
        last: dict[int, int] = {}
        found: dict[int, Statement] = {}
        waiting = {n << CELL for n, c in enumerate(self._cells) if isinstance(c, _nir.Instance)}

        def use(nets: Nets) -> None:
            for net in nets:
                if net >> CELL and net > last.get(first := self._first_net(net), -1):
                    last[first] = net
                    waiting.add(first)

        use(outputs)
        while waiting:
            first = waiting.pop()
            number, cell = first >> CELL, self._cells[first >> CELL]
            found[first] = statement = Statement(cell.module_idx)
            output = tuple(range(first, last.get(first, first) + 1))
            getattr(self, f"_lower_{type(cell).__name__}")(statement, number, cell, output)
            statement.operands[:] = map(self._netlist.resolve, statement.operands)
            for operand in statement.operands:
                use(operand)
            if hasattr(cell, "memory") and not statement.owns and self._writers.get(cell.memory):
                use((cell.memory << CELL,))
        return [found[first] for first in sorted(found)]

    def _first_net(self, net: int) -> int:
        """A match has a statement for each bit, and a list for each stretch that is alike."""
        number = net >> CELL
        cell = self._cells[number]
        if isinstance(cell, _nir.PriorityMatch):
            return net
        if not isinstance(cell, _nir.AssignmentList):
            return number << CELL
        if number not in self._edges:
            ends = (a.start + end for a in cell.assignments for end in (0, len(a.value)))
            self._edges[number] = sorted({(number << CELL) + end for end in (0, *ends)})
        return self._edges[number][bisect(self._edges[number], net) - 1]

    def _lower_Operator(self, s: Statement, number: int, cell: Any, output: Nets) -> None:
        operator = cell.operator
        inputs = [each or (0,) for each in cell.inputs]  # a field may have no bits
        if operator == "m":
            s.text = "{} ? {} : {}".format(s(inputs[0]), *(s(i[: len(output)]) for i in inputs[1:]))
        elif operator in _NARROWING:
            *left, right = (s(each[: len(output)]) for each in inputs)
            s.text = f"{left[0]} {operator} {right}" if left else f"{operator}{right}"
        elif operator == "<<":
            s.text = f"{s(inputs[0][: len(output)])} << {s(inputs[1])}"
        elif operator == "s>>":  # the braces keep an unsigned context from undoing the sign
            output = nets_of(number, 0, cell.width)
            s.text = f"{{$signed({s(inputs[0])}) >>> {s(inputs[1])}}}"
        elif operator[1:] in ("//", "%"):
            raise NotImplementedError("Verilog divides otherwise than Amaranth; use lib.division")
        elif operator == "r^":  # Verilator 5.052 miscompiles a parity that has a bit twice
            counts = Counter(self._netlist.resolve(inputs[0]))
            s.text = "^" + s([net for net, count in counts.items() if net and count % 2] or 0)
        elif len(inputs) == 1:
            s.text = ("|" if operator == "b" else operator[1]) + s(inputs[0])
        else:
            output = nets_of(number, 0, cell.width)
            cast = "$signed({})" if operator[0] == "s" else "{}"
            left_side, right = (cast.format(s(each)) for each in inputs)
            s.text = f"{left_side} {operator.lstrip('us')} {right}"
        s.drives = [(None, output)]

    def _lower_Part(self, s: Statement, number: int, cell: Any, output: Nets) -> None:
        if cell.value_signed or cell.stride != 1:
            raise NotImplementedError("only `bit_select` of an unsigned value can be emitted")
        width = max(len(cell.value), len(output))
        s.text = f"{s((*cell.value, *[0] * width)[:width])} >> {s(cell.offset or 0)}"
        s.drives = [(None, nets_of(number, 0, width))]

    def _lower_Matches(self, s: Statement, number: int, cell: Any, output: Nets) -> None:
        def matches(pattern: str) -> str:
            cared = [
                (net, int(b)) for net, b in zip(cell.value, pattern[::-1], strict=True) if b != "-"
            ]
            nets, bits = zip(*cared or [(1, 1)], strict=True)
            return f"!{s(nets)}" if bits == (0,) else f"{s(nets)} == {s(bits)}"

        s.text, s.drives = " || ".join(map(matches, cell.patterns)) or "1'b0", [(None, output)]

    def _lower_PriorityMatch(self, s: Statement, number: int, cell: Any, output: Nets) -> None:
        *earlier, own = cell.inputs[: output[0] - (number << CELL) + 1]
        terms = [s(net) for net in self._netlist.resolve((cell.en, own)) if net != 1]
        terms += [f"!{s(net)}" for net in earlier if not self._exclude(net, own)]
        s.text, s.drives = " && ".join(terms) or "1'b1", [(None, output)]

    def _exclude(self, one: int, other: int) -> bool:
        """Whether two cases of a switch are different constants."""
        cases = [self._cells[net >> CELL] for net in (one, other)]
        if not all(isinstance(case, _nir.Matches) for case in cases):
            return False
        first, second = (case.patterns for case in cases)
        return "-" not in "".join(first + second) and not set(first) & set(second)

    def _choices(self, net: int) -> tuple[Nets, Nets]:
        """For one bit of a list of assignments: the conditions, from that of the last assignment
        back to one that always holds, and the net that each gives."""
        cell, bit = self._cells[net >> CELL], net & (1 << CELL) - 1
        choices = [(1, cell.default[bit])]
        for each in cell.assignments:
            if 0 <= bit - each.start < len(each.value) and (
                when := self._netlist.source(each.cond)
            ):
                choices = [(when, each.value[bit - each.start]), *choices * (when != 1)]
        conditions, nets = zip(*choices, strict=True)
        return conditions, self._netlist.resolve(nets)

    def _lower_AssignmentList(self, s: Statement, number: int, cell: Any, output: Nets) -> None:
        conditions, nets = zip(*map(self._choices, output), strict=True)
        choices = zip(conditions[0], zip(*nets, strict=True), strict=True)
        s.text = " : ".join(f"{s(c)} ? {s(value)}" if c != 1 else s(value) for c, value in choices)
        s.drives = [(None, output)]

    def _lower_FlipFlop(self, s: Statement, number: int, cell: Any, output: Nets) -> None:
        """With no starting value: a core needs only its reset, as on an ASIC."""

        def choices(net: int) -> tuple[Nets, Nets]:
            source = self._cells[net >> CELL]
            own = isinstance(source, _nir.AssignmentList) and source.module_idx == cell.module_idx
            return self._choices(net) if own else ((1,), self._netlist.resolve([net]))

        bits = [(net, *choices(data)) for net, data in zip(output, cell.data, strict=False)]
        chains = []
        for conditions, alike in groupby(bits, lambda bit: bit[1]):
            target, _, nets = zip(*alike, strict=True)
            steps = list(zip(conditions, zip(*nets, strict=True), strict=True))
            if steps[1:] and steps[-1][1] == target:  # to hold needs no statement
                steps.pop()
            chains.append("\nelse ".join(f"{_if(s, c)}{s(target)} <= {s(v)};" for c, v in steps))
        s.form, s.text, s.drives = "register", "\n".join(chains), [(None, output)]
        s(cell.clk)

    def _lower_Instance(self, s: Statement, number: int, cell: Any, output: Nets) -> None:
        given = {name: nets_of(number, at, at + bits) for name, (at, bits) in cell.ports_o.items()}
        s.instantiate(cell.type, cell.name, cell.ports_i | given)
        s.drives = [(f"{cell.name}_{name}", nets) for name, nets in given.items()]

    def _lower_Memory(self, s: Statement, number: int, cell: Any, output: Nets) -> None:
        """An array. All of its write ports share one block, as ASIC tools demand."""
        marks = "".join(
            f"(* {name} = {json.dumps(value)} *)\n" for name, value in cell.attributes.items()
        )
        s.declaration = f"{marks}reg [{cell.width - 1}:0] {cell.name} [0:{cell.depth - 1}];"
        lines = []
        for port in self._writers[number]:
            for enable, low, high in _columns(port):
                bits = f"[{high - 1}:{low}]" * (high - low < cell.width)
                word = f"{cell.name}[{s(port.addr)}]{bits}"
                lines.append(f"  {_if(s, enable)}{word} <= {s(port.data[low:high])};\n")
        s.form, s.owns = "block", cell.name
        s.text = f"always @(posedge {s(self._writers[number][0].clk)}) begin\n{''.join(lines)}end"

    def _lower_AsyncReadPort(self, s: Statement, number: int, cell: Any, output: Nets) -> None:
        s.text = f"{self._cells[cell.memory].name}[{s(cell.addr)}]"
        s.drives = [(None, nets_of(number, 0, cell.width))]

    def _lower_SyncReadPort(self, s: Statement, number: int, cell: Any, output: Nets) -> None:
        if cell.transparent_for:
            raise NotImplementedError("no read may rely on a write in the same clock")
        memory, writers = self._cells[cell.memory], self._writers.get(cell.memory, [])
        word = nets_of(number, 0, cell.width) if writers else output
        s.drives = [(f"{memory.name}_data", word)]
        if writers and self._ram_module and memory.depth > REGISTER_FILE_WORDS:
            (writer,) = writers
            one_port = SINGLE_PORT in memory.attributes
            enables = [enable for enable, _, _ in _columns(writer)]
            shape = RamShape(memory.depth, memory.width, len(enables), one_port)
            ports = {"clk": cell.clk, "write_enable": enables, "write_address": writer.addr}
            ports |= {"write_data": writer.data, "read_enable": cell.en, "read_address": cell.addr}
            ports |= {"address": cell.addr, "read_data": word}
            own = {name: ports[name] for name in ("clk", *shape.ports)}
            s.instantiate(self._ram_module(shape), memory.name, own)
            return
        if writers:
            s.text = f"{_if(s, cell.en)}{s(word)} <= {memory.name}[{s(cell.addr)}];"
        else:  # a ROM: a case statement is one to every tool, and needs no `initial`
            target, bits, mask = s(word), len(word), (1 << len(word)) - 1
            rows = (
                f"{len(cell.addr)}'d{n}: {target} <= {bits}'h{each & mask:x};"
                for n, each in enumerate(memory.init)
            )
            body = "".join(f"  {row}\n" for row in (*rows, f"default: {target} <= {bits}'bx;"))
            s.text = f"{_if(s, cell.en)}case ({s(cell.addr)})\n{body}endcase"
        s.form = "register"
        s(cell.clk)


def _if(s: Statement, condition: int) -> str:
    return "" if condition == 1 else f"if ({s(condition)}) "


def _columns(port: Any) -> Iterator[tuple[int, int, int]]:
    """A word's equal parts, each with its write enable, and its lowest bit and that above it."""
    width = math.gcd(*(len(list(bits)) for _, bits in groupby(port.en)))
    return ((port.en[low], low, low + width) for low in range(0, len(port.en), width))
