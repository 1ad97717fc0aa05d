"""A design as Amaranth's flat netlist, with the names that its signals give to the nets.

That netlist is private to Amaranth, which is why pyproject.toml allows only one minor version.
"""

import re
from collections.abc import Iterator, Mapping
from functools import cache
from typing import Any

from amaranth import ClockDomain, Fragment, Signal, Value
from amaranth.hdl import _ir, _nir, _xfrm
from amaranth.lib import wiring

from turbogen.spec.options.names import RESERVED

# A net is 0 or 1 for a constant, and otherwise a cell's number above the 16 bits of its output's.
Nets = tuple[int, ...]
CELL = 16


def nets_of(cell: int, start: int, stop: int) -> Nets:
    return tuple(range((cell << CELL) + start, (cell << CELL) + stop))


def identifier(name: str) -> str:
    """A plain identifier, which needs no escape and which no tool reserves."""
    plain = re.sub(r"[\W_]+", "_", name, flags=re.ASCII).strip("_") or "t"
    return f"{plain}_i" if plain in RESERVED else plain


def ports_of(component: wiring.Component) -> Iterator[tuple[str, bool, Any]]:
    """Each port's name, whether it is an input, and its signal."""
    for path, member, port in component.signature.flatten(component):
        if len(Value.cast(port)):
            yield identifier("_".join(map(str, path))), member.flow == wiring.In, Value.cast(port)


class Netlist:
    """`parts` has what each module was elaborated from: a component, or a bare `Module`."""

    def __init__(self, top: Any, ports: Mapping[str, Signal], domain: ClockDomain) -> None:
        fragment = Fragment.get(top, None)
        fragment.add_domains(domain)
        design = fragment.prepare(ports={name: (port, None) for name, port in ports.items()})
        self._nir = nir = _ir.build_netlist(design)
        self.cells: list[Any] = nir.cells
        self.modules: list[Any] = nir.modules
        origins = {info.name: fragment.origins for fragment, info in design.fragments.items()}
        self.parts = [next(filter(_is_part, origins[module.name])) for module in self.modules]
        self.source = cache(self._source)
        self._repeats = _repeated_operators(self.cells)
        # The signal that each cell drives itself, rather than through another signal.
        self._driven = {net: nir.late_to_signal[late] for late, net in nir.connections.items()}

    def resolve(self, nets: Any) -> Nets:
        return tuple(map(self.source, nets))

    def signal_nets(self, signal: Signal) -> Nets:
        return self.resolve(self._nir.signals[signal])

    def name_of(self, nets: Nets) -> tuple[str, bool] | None:
        """The name of the signal that a cell's output drives, and whether it drives all of it."""
        if nets[0] not in self._driven:
            return None
        signal, bit = self._driven[nets[0]]
        cells = {net >> CELL for net in self.signal_nets(signal) if net > 1}
        whole = bit == 0 and len(cells) == 1
        return (signal.name if whole else f"{signal.name}_{bit}"), whole

    def named_nets(self, module: int) -> Iterator[tuple[str, Nets]]:
        """A module's signals, a struct as its fields. Those of its signature come first."""
        part = self.parts[module]
        own = ports_of(part) if isinstance(part, wiring.Component) else ()
        named = [(name, port) for name, _, port in own if isinstance(port, Signal)]
        named += [(signal.name, signal) for signal in self.modules[module].signal_names]
        for name, signal in named:
            fields = self._nir.signal_fields.get(signal, {})
            paths = [path for path in fields if all(isinstance(key, str) for key in path)]
            inner = {path[:-1] for path in paths if path}
            for path in (path for path in paths if path not in inner):
                yield "_".join((name, *path)), self.resolve(fields[path].value)

    def _source(self, net: int) -> int:
        """The net that drives `net`, past any cell that only passes it on."""
        cell, bit = self.cells[net >> CELL], net & (1 << CELL) - 1
        if net >> CELL in self._repeats:
            return self.source((self._repeats[net >> CELL] << CELL) + bit)
        if isinstance(cell, _nir.Operator):
            return self._folded(cell, bit, int(net))
        if isinstance(cell, _nir.Matches) and len(cell.patterns) == 1:
            pattern = cell.patterns[0][::-1]
            if re.fullmatch("-*1?-*", pattern):
                return self.source(cell.value[pattern.index("1")]) if "1" in pattern else 1
        elif isinstance(cell, _nir.PriorityMatch) and bit == 0 and cell.en == 1:
            return self.source(cell.inputs[0])
        elif isinstance(cell, _nir.AssignmentList):
            covering = [a for a in cell.assignments if 0 <= bit - a.start < len(a.value)]
            if not covering:
                return self.source(cell.default[bit])
            if covering[-1].cond == 1:
                return self.source(covering[-1].value[bit - covering[-1].start])
        return int(net)

    def _folded(self, cell: Any, bit: int, net: int) -> int:
        """Fields of no bits, and options that are off, leave constants behind."""
        operator, inputs = cell.operator, cell.inputs
        if operator == "m" and (select := self.source(inputs[0][0])) < 2:
            return self.source(inputs[2 - select][bit])
        if operator == "m" and inputs[1][bit] == inputs[2][bit]:
            return self.source(inputs[1][bit])
        if operator == "~" and (constant := self.source(inputs[0][bit])) < 2:
            return 1 - constant
        if operator == "u>>" and {*(digits := self.resolve(inputs[1]))} <= {0, 1}:
            place = bit + sum(digit << n for n, digit in enumerate(digits))
            return self.source(inputs[0][place]) if place < len(inputs[0]) else 0
        if operator == "==" and not inputs[0]:
            return 1
        if operator in ("&", "|", "r&", "r|", "b"):
            neutral = int("&" in operator)
            terms = self.resolve([each[bit] for each in inputs] if inputs[1:] else inputs[0])
            if 1 - neutral in terms:
                return 1 - neutral
            if len(varying := {*terms} - {neutral}) < 2:
                return max(varying, default=neutral)
        return net


def _repeated_operators(cells: list[Any]) -> dict[int, int]:
    """Amaranth builds an expression anew at each use. For each such cell, the first like it."""
    firsts: dict[Any, int] = {}
    repeats: dict[int, int] = {}
    for number, cell in enumerate(cells):
        if isinstance(cell, _nir.Operator):
            places = ((divmod(net, 1 << CELL) for net in each) for each in cell.inputs)
            inputs = (tuple((repeats.get(n, n), bit) for n, bit in each) for each in places)
            first = firsts.setdefault((cell.module_idx, cell.operator, *inputs), number)
            if first != number:
                repeats[number] = first
    return repeats


def _is_part(origin: Any) -> bool:
    """Not a wrapper that adds an enable or renames a domain."""
    return not isinstance(origin, _xfrm.TransformedElaboratable)
