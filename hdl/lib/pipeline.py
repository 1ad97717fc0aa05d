"""Registers for pipelines. Data has no reset; what says that data is valid asks for one."""

from collections.abc import Sequence
from typing import Any

from amaranth import Const, Module, Signal, Value
from amaranth.hdl import ValueCastable
from amaranth.lib import data

from turbogen.hdl.lib.hierarchy import keep_hierarchy


def struct(layout: data.Layout, name: str, *, reset_less: bool = False) -> Any:
    """A signal with fields."""
    return Signal(layout, name=name, reset_less=reset_less)


def named(m: Module, value: Any, name: str) -> Signal:
    """`value` on a wire of its own. Amaranth writes a bare expression out anew at every use."""
    wire = Signal(value.shape(), name=name)
    m.d.comb += wire.eq(value)
    return wire


def named_all(m: Module, values: Sequence[Any], name: str) -> list[Any]:
    return [named(m, value, f"{name}_{index}") for index, value in enumerate(values)]


def delayed(m: Module, value: Any, clocks: int, name: str, *, reset: bool = False) -> Any:
    """`value` as it was `clocks` clocks ago. A view comes back as a view."""
    if clocks < 0:
        raise ValueError(f"{name} is wanted {-clocks} clocks before it exists")
    if clocks == 0 or isinstance(value, Const):
        return value
    bits = Value.cast(value)
    for stage in range(clocks):
        label = name if clocks == 1 else f"{name}_d{stage + 1}"
        held = Signal(bits.shape(), name=label, reset_less=not reset)
        m.d.sync += held.eq(bits)
        bits = held
    return value.shape()(bits) if isinstance(value, ValueCastable) else bits


def flushed(m: Module, record: Any, clocks: int, name: str) -> Any:
    """A record, delayed. A reset clears its field `valid` alone, to keep the reset net small."""
    valid = delayed(m, record.valid, clocks, f"{name}_valid", reset=True)
    return gather(m, record.shape(), name, delayed(m, record, clocks, f"{name}_held"), valid=valid)


def register(m: Module, value: Any, name: str, *, reset: bool = False) -> Any:
    return delayed(m, value, 1, name, reset=reset)


def relayed(m: Module, value: Any, users: int, each: int, name: str) -> list[Any]:
    """`value` a clock later, for so many `users`. Every `each` of them have a register of their
    own, which can lie among them: a full device is too wide for a wire and logic in one clock."""
    names = [f"{name}_{n}" for n in range(-(-users // each))]
    relays = [register(keep_hierarchy(m, name) if names[1:] else m, value, name) for name in names]
    return [relays[user // each] for user in range(users)]


def delayed_all(m: Module, values: Sequence[Any], clocks: int, name: str) -> list[Any]:
    return [delayed(m, value, clocks, f"{name}_{index}") for index, value in enumerate(values)]


def drive(m: Module, targets: Sequence[Any], values: Sequence[Any]) -> None:
    """Connect two arrays of the same dimensions."""
    for target, value in zip(targets, values, strict=True):
        if isinstance(target, list):
            drive(m, target, value)
        else:
            m.d.comb += target.eq(value)


def gather(m: Module, layout: data.StructLayout, name: str, *sources: Any, **fields: Any) -> Any:
    """A struct whose fields are `fields`, or else those of the same name in the `sources`."""
    result = Signal(layout, name=name)
    for field in layout.members:
        owners = (source[field] for source in sources if field in source.shape().members)
        m.d.comb += result[field].eq(fields.pop(field) if field in fields else next(owners))
    if fields:
        raise ValueError(f"{name} has no field {next(iter(fields))}")
    return result


class Taps:
    """Values with their delayed copies, so that all who want a delay share its registers."""

    def __init__(self, m: Module, values: Sequence[Any], name: str) -> None:
        self._m, self._name = m, name
        self._copies = [named_all(m, values, name)]

    def __getitem__(self, clocks: int) -> list[Any]:
        while len(self._copies) <= clocks:
            name = f"{self._name}_d{len(self._copies)}"
            self._copies.append(delayed_all(self._m, self._copies[-1], 1, name))
        return self._copies[clocks]
