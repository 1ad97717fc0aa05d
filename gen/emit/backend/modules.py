"""Statements sorted into the design's modules, with ports between them and names for their nets."""

import re
import textwrap
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import groupby
from typing import NamedTuple

from turbogen.gen.emit.backend.nets import CELL, Netlist, Nets, identifier
from turbogen.gen.emit.backend.statements import Lowering, Statement
from turbogen.hdl.lib.hierarchy import KEPT_SUFFIX
from turbogen.hdl.lib.ram import RamShape

_COLUMNS = 100
_LONGEST_INLINED = 8  # operands


class Port(NamedTuple):
    name: str
    is_input: bool
    nets: Nets
    before: Sequence[str] = ()  # lines of comments and attributes


def write_modules(
    netlist: Netlist,
    name: str,
    ports: list[Port],
    ram_module: Callable[[RamShape], str] | None,
    *,
    kept: bool = False,
) -> str:
    """The module `name` with these ports, and then those inside it. If it is `kept`, synthesis is
    told not to flatten it."""
    outputs = tuple(net for port in ports if not port.is_input for net in port.nets)
    statements = Lowering(netlist, ram_module).statements(outputs)
    return "\n".join(_Hierarchy(netlist, name, statements, outputs, kept).write(0, ports)[1])


def _sentence(text: str) -> str:
    """A docstring's first sentence, in ASCII."""
    first = re.split(
        r"(?<=[^A-Z]{3}\.) (?=[A-Z`])", " ".join(text.strip().split("\n\n")[0].split())
    )[0]
    plain = first.translate(str.maketrans("×−–·′’", "x--*''", "`"))
    return unicodedata.normalize("NFKD", plain).encode("ascii", "ignore").decode()


class _Hierarchy:
    """The design's modules. One whose outputs nothing uses is left out."""

    def __init__(
        self, netlist: Netlist, top: str, statements: list[Statement], outputs: Nets, kept: bool
    ) -> None:
        self._netlist, self._top, self._kept = netlist, top, kept
        # For each module, those that hold it, from the top down to itself.
        self._chains: list[tuple[int, ...]] = []
        for number, module in enumerate(netlist.modules):
            self._chains.append((*(self._chains[module.parent] if number else ()), number))
        self._statements: dict[int, list[Statement]] = defaultdict(list)
        used: dict[int, set[int]] = defaultdict(set, {0: set(outputs)})
        for statement in statements:
            self._statements[statement.module].append(statement)
            used[statement.module].update(*statement.operands)
        # By a module, the nets that cross its boundary, and whether inwards.
        self._crossing: dict[int, dict[int, bool]] = defaultdict(dict)
        for user, nets in used.items():
            for net in sorted(nets - {0, 1}):
                source = self._chains[netlist.cells[net >> CELL].module_idx]
                for module in {*source} ^ {*self._chains[user]}:
                    self._crossing[module][net] = module not in source

    def write(self, number: int, ports: list[Port] | None = None) -> tuple[list[Port], list[str]]:
        """A module's ports, and the text of it and of those inside it."""
        statements, inner, passing = list(self._statements[number]), [], []
        for child in self._netlist.modules[number].submodules:
            if self._crossing[child]:
                own, texts = self.write(child)
                name = identifier(self._netlist.modules[child].name[-1])
                statements.append(instance := Statement(number))
                instance.instantiate(self._name(child), name, {p.name: p.nets for p in own})
                instance.drives = [(f"{name}_{p.name}", p.nets) for p in own if not p.is_input]
                inner += texts
                passing += [(port.name, port.nets) for port in own]
        signals = list(self._netlist.named_nets(number))
        if ports is None:
            ports = self._ports(number, statements, [*signals, *passing])
        body = _Module(self._netlist, ports, statements, signals).text()
        return ports, [f"{self._heading(number)}module {self._name(number)}{body}", *inner]

    def _ports(
        self, number: int, statements: list[Statement], signals: list[tuple[str, Nets]]
    ) -> list[Port]:
        """Named after the first signal that has their nets, or else after their source."""
        left, names, ports = dict(self._crossing[number]), _Names(statements), []

        def claim(name: str, nets: Iterable[int]) -> None:
            for way, own in groupby(dict.fromkeys(n for n in nets if n in left), left.get):
                ports.append(Port(names.fresh(name), bool(way), tuple(own)))
                for net in ports[-1].nets:
                    del left[net]

        clocking = (each for each in self._netlist.named_nets(0) if each[0] in ("clk", "rst"))
        for name, nets in (*sorted(clocking), *signals):
            claim(name, nets)
        for cell, own in groupby(sorted(left), lambda net: net >> CELL):
            nets = tuple(own)
            source = self._netlist.modules[self._netlist.cells[cell].module_idx].name[-1]
            claim((self._netlist.name_of(nets) or [f"{source}_term"])[0], nets)
        return ports

    def _name(self, number: int) -> str:
        path = (self._netlist.modules[each].name[-1] for each in self._chains[number][1:])
        return "__".join([self._top, *map(identifier, path)])

    def _heading(self, number: int) -> str:
        """A comment begins with a word of ours: tools take some others for a directive."""
        name, part = self._name(number), self._netlist.parts[number]
        is_kept = name.endswith(KEPT_SUFFIX) if number else self._kept
        kept = '(* keep_hierarchy = "yes" *)\n' * is_kept
        return f"// Module {name}: {_sentence(part.__doc__ or type(part).__name__)}\n{kept}"


class _Names:
    """The identifiers of one module."""

    def __init__(self, statements: list[Statement], taken: Iterable[str] = ()) -> None:
        self._taken = {*taken, *(each.owns for each in statements)}
        self._count: Counter[str] = Counter()

    def fresh(self, wanted: str) -> str:
        name = base = identifier(wanted)
        while name in self._taken:
            self._count[base] += 1
            name = f"{base}_n{self._count[base]}"
        self._taken.add(name)
        return name


class _Module:
    """An expression without a name that is used once, and whole, stands where it is used."""

    def __init__(
        self,
        netlist: Netlist,
        ports: list[Port],
        statements: list[Statement],
        signals: list[tuple[str, Nets]],
    ) -> None:
        self._ports, self._statements = ports, statements
        # For each net, the vector that holds it (a name, or an expression to inline) and its bit.
        self._places: dict[int, tuple[str | Statement, int, int]] = {}
        self._kinds: dict[str, str] = {}
        self._declarations = [each.declaration for each in statements if each.declaration]
        names, hints = _Names(statements, (port.name for port in ports)), _first_names(signals)
        outputs = {port.nets: port.name for port in reversed(ports) if not port.is_input}
        operands = [*(o for each in statements for o in each.operands), *outputs]
        uses = Counter(run for operand in operands for run in _runs(operand))
        cut = Counter(net for run in uses.elements() for net in run)
        for port in (port for port in ports if port.is_input):
            self._place(port.name, port.nets)
        sizes: dict[int, int] = {}
        for statement in statements:
            for given, nets in statement.drives:
                name, whole = netlist.name_of(nets) or (None, False)
                once = uses[nets] == 1 and all(cut[net] == 1 for net in nets)
                size = sum(sizes.get(operand[0], 1) for operand in statement.operands if operand)
                inlined = once and not whole and nets not in outputs and size <= _LONGEST_INLINED
                if statement.form == "expression" and inlined:
                    self._place(statement, nets)
                    sizes[nets[0]] = size
                    continue
                kind = "reg " if statement.form == "register" else "wire"
                if nets in outputs:
                    self._kinds[name := outputs[nets]] = kind
                else:
                    name = names.fresh(given or name or hints.get(nets, "t"))
                    self._declarations.append(f"{kind} {_range(nets)}{name};")
                self._place(name, nets)

    def _place(self, holder: str | Statement, nets: Nets) -> None:
        self._places.update({net: (holder, bit, len(nets)) for bit, net in enumerate(nets)})

    def text(self) -> str:
        lines = list(self._declarations)
        for each in self._statements:
            if each.form == "expression" and self._places[each.drives[0][1][0]][0] is not each:
                lines.append(f"assign {self._value(each.drives[0][1])} = {self._filled(each)};")
        for port in self._ports:
            if not port.is_input and port.name not in self._kinds:
                lines.append(f"assign {port.name} = {self._value(port.nets, bare=True)};")
        if registers := [each for each in self._statements if each.form == "register"]:
            (clock,) = {each.operands[-1] for each in registers}
            body = textwrap.indent("\n".join(map(self._filled, registers)), "  ")
            lines.append(f"always @(posedge {self._value(clock)}) begin\n{body}\nend")
        lines += (self._filled(each) for each in self._statements if each.form == "block")
        wrapped = (_wrap(f"  {line}") for line in "\n".join(lines).splitlines())
        return "(\n{}\n);\n{}\nendmodule\n".format(",\n".join(self._header()), "\n".join(wrapped))

    def _header(self) -> Iterator[str]:
        for name, is_input, nets, before in self._ports:
            kind = "input  wire" if is_input else f"output {self._kinds.get(name, 'wire')}"
            yield "\n".join(f"  {line}" for line in (*before, f"{kind} {_range(nets)}{name}"))

    def _filled(self, statement: Statement) -> str:
        def operand(found: re.Match[str]) -> str:
            bare = bool(found[1])
            return (found[1] or "") + self._value(statement.operands[int(found[2])], bare=bare)

        # Alone in brackets, or to the right of `<=`, an expression needs no parentheses.
        return re.sub(r"((?:[(\[]|<= )(?=@\d+[)\];]))?@(\d+)", operand, statement.text)

    def _value(self, nets: Nets, *, bare: bool = False) -> str:
        terms = []
        for term, same in groupby(self._terms(nets)):
            times = len(list(same))
            terms.append(f"{{{times}{{{term}}}}}" if times > 1 else term)
        if len(terms) > 1:
            return "{" + ", ".join(reversed(terms)) + "}"
        return terms[0][1:-1] if bare and terms[0][0] == "(" else terms[0]

    def _terms(self, nets: Nets) -> Iterator[str]:
        start = 0
        while start < len(nets):
            stop = start + 1
            if nets[start] < 2:
                while stop < len(nets) and nets[stop] < 2:
                    stop += 1
                value = sum(bit << place for place, bit in enumerate(nets[start:stop]))
                yield f"{stop - start}'{'h' if value > 9 else 'd'}{value:x}"
            else:
                holder, low, width = self._places[nets[start]]
                while stop < len(nets) and self._follows(nets[stop], holder, low + stop - start):
                    stop += 1
                high = low + stop - start - 1
                if isinstance(holder, Statement):
                    yield f"({self._filled(holder)})"
                elif stop - start == width:
                    yield holder
                else:
                    yield f"{holder}[{high}:{low}]" if high > low else f"{holder}[{low}]"
            start = stop

    def _follows(self, net: int, holder: str | Statement, bit: int) -> bool:
        return net > 1 and self._places[net][0] is holder and self._places[net][1] == bit


def _runs(nets: Nets) -> Iterator[Nets]:
    """Its stretches of rising bits of one cell."""
    for _, run in groupby(enumerate(nets), lambda pair: pair[1] - pair[0]):
        yield tuple(net for _, net in run)


def _first_names(signals: list[tuple[str, Nets]]) -> Mapping[Nets, str]:
    return {nets: name for name, nets in reversed(signals)}


def _range(nets: Nets) -> str:
    return f"[{len(nets) - 1}:0] " if len(nets) > 1 else ""


def _wrap(line: str) -> str:
    if len(line) <= _COLUMNS or line.endswith(" ("):  # an instance's first line stays whole
        return line
    indent = " " * (len(line) - len(line.lstrip()) + 4)
    return textwrap.fill(
        line, _COLUMNS, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False
    )
