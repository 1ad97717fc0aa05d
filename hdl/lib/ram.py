"""The RAM that a user may replace: what is inside each RAM module of an emitted core."""

from typing import Any, NamedTuple

from amaranth import Module
from amaranth.lib import wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

# A memory of up to this many words is a register file, and stays inside its owner.
REGISTER_FILE_WORDS = 16
# That no read needs a write of the same clock, in the words of Yosys, Quartus and Synplify.
NO_BYPASS = {"no_rw_check": 1, "ramstyle": "no_rw_check", "syn_ramstyle": "no_rw_check"}
# The attribute of a memory whose reader and writer share an address, and take turns.
SINGLE_PORT = "single_port"


class RamShape(NamedTuple):
    """A word has `columns` equal parts, each with its own write enable."""

    depth: int
    width: int
    columns: int = 1
    single_port: bool = False

    @property
    def ports(self) -> dict[str, wiring.Member]:
        address = In(range(self.depth))
        write = {"write_enable": In(self.columns), "write_address": address}
        write |= {"write_data": In(self.width)}
        read = {"read_enable": In(1), "read_address": address, "read_data": Out(self.width)}
        if self.single_port:
            del write["write_address"], read["read_address"]
            return {"address": address, **write, **read}
        return write | read


class Ram(wiring.Component):
    """A synchronous RAM with a read latency of one clock, to be inferred or replaced by a macro.

    `read_data` holds until the next read. The core uses no word that it read while that word was
    being written, nor one from beyond `depth`. A single port is never asked for both at once.
    """

    def __init__(self, shape: RamShape) -> None:
        self._shape = shape
        super().__init__(shape.ports)

    def elaborate(self, platform: Any) -> Module:
        m, (depth, width, columns, single_port), ports = Module(), self._shape, vars(self)
        m.submodules.words = words = Memory(shape=width, depth=depth, init=[], attrs=NO_BYPASS)
        writer = words.write_port(granularity=width // columns)
        reader = words.read_port()
        # Tools take it for one port only if they see that a write excludes a read.
        reading = ports["read_enable"] & ~writer.en if single_port else ports["read_enable"]
        m.d.comb += [
            writer.en.eq(ports["write_enable"]),
            writer.addr.eq(ports["address" if single_port else "write_address"]),
            writer.data.eq(ports["write_data"]),
            reader.en.eq(reading),
            reader.addr.eq(ports["address" if single_port else "read_address"]),
            ports["read_data"].eq(reader.data),
        ]
        return m
