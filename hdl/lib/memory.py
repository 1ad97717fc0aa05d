"""RAMs and ROMs, in the plain forms that every synthesis tool infers."""

from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import Any, NamedTuple

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data
from amaranth.lib.memory import Memory
from amaranth.utils import ceil_log2, exact_log2

from turbogen.hdl.lib.hierarchy import keep_hierarchy
from turbogen.hdl.lib.logic import at_least, pick, resized
from turbogen.hdl.lib.pipeline import delayed, named, register
from turbogen.hdl.lib.ram import NO_BYPASS, REGISTER_FILE_WORDS, SINGLE_PORT
from turbogen.hdl.lib.stall import RUNNING, resting

# From an address to its data: the RAM's own register, and one more, as its output is slow.
READ_LATENCY = 2

# An FPGA's RAM block holds as many bytes. More would lie in several, behind a multiplexer.
PAGE_WORDS = 2048
# What one write enable of such a block covers.
BYTE_BITS = 9


class Write(NamedTuple):
    enable: Any
    address: Any
    data: Any
    domain: str = "sync"
    parts: int = 1  # of the data, each with its own bit of `enable`


def ram(
    m: Module,
    name: str,
    depth: int,
    write: Write,
    address: Any,
    *,
    blank: Any = None,
    single_ports: int = 0,
    paged: bool = False,
    sliced: bool = False,
    out_registers: int = 0,
) -> Any:
    """What is stored at `address`, `READ_LATENCY` clocks later; zero if `blank` came with it.

    A word can be read from the clock after it is written. Nothing may read it in the same clock.
    With `single_ports`, it is so many single-port RAMs, chosen by an address's low bits; one that
    is being written cannot be read. If `paged`, it takes a clock more, to choose between its pages.
    If `sliced`, it is RAMs of one block's width each, which need no multiplexer behind them.
    Any `out_registers` follow. The last blanks, so that the first can lie within a RAM block.
    """
    if out_registers:
        manner: dict[str, Any] = {"single_ports": single_ports, "paged": paged, "sliced": sliced}
        word = ram(m, name, depth, write, address, **manner)
        word = delayed(m, word, out_registers - 1, f"{name}_far")
        if blank is not None:
            wait = READ_LATENCY + paged + out_registers - 1
            word = Mux(delayed(m, blank, wait, f"{name}_blank"), 0, word)
        return register(m, word, f"{name}_out")
    if paged:
        return _read_paged(m, name, depth, write, address, blank)
    if single_ports:
        word = _read_single_port(m, name, depth, write, address, single_ports)
    elif sliced and 2 * depth > PAGE_WORDS:
        word = _read_sliced(m, name, depth, write, address)
    else:
        word = _read(m, name, depth, write, address, "sync")
    if blank is not None:
        word = Mux(register(m, blank, f"{name}_blank"), 0, word)
    return register(m, word, name)


def between_reads(m: Module, name: str, write: Write) -> Write:
    """For a single-port RAM in a part that stalls every other clock: `write`, in those clocks."""
    return write._replace(enable=write.enable & resting(m, name), domain=RUNNING)


def held_write(m: Module, name: str, write: Write) -> Write:
    """`write`, a clock later."""
    given = {n: Value.cast(getattr(write, n)) for n in ("enable", "address", "data")}
    held = {n: Signal(len(v), name=f"{name}_{n}", reset_less=True) for n, v in given.items()}
    m.d[write.domain] += [held[n].eq(value) for n, value in given.items()]
    return Write(held["enable"], held["address"], held["data"], write.domain, write.parts)


def relayed_write(m: Module, name: str, write: Write) -> Write:
    """`write` two clocks later, from registers that serve one RAM alone. The first stay near the
    source, with those of the other RAMs; the second can lie halfway."""
    own = keep_hierarchy(m, f"{name}_relay")
    return held_write(own, name, held_write(own, f"{name}_leaving", write))


def bypassed_ram(
    m: Module, name: str, depth: int, write: Write, address: Any, bypass: Value
) -> Any:
    """Like `ram`, but in the clock after `bypass` it gives what came to be written with that."""
    return register(m, Mux(bypass, write.data, _read(m, name, depth, write, address, "sync")), name)


def wide_ram(
    m: Module, name: str, depth: int, write: Write, address: Any, *, single_port: bool
) -> Any:
    """Like `ram`, for many bits that go to a register next.

    A few words make a register file, which is quick: its address waits, and its data is not held.
    """
    if depth > REGISTER_FILE_WORDS and single_port:
        return ram(m, name, depth, between_reads(m, name, write), address, single_ports=1)
    if depth > REGISTER_FILE_WORDS:
        return ram(m, name, depth, write, address)
    return _read(m, name, depth, write, delayed(m, address, READ_LATENCY, f"{name}_at"), "comb")


def register_file(m: Module, name: str, depth: int, write: Write, address: Any) -> Value:
    """What a few words hold at `address`, in the same clock."""
    return _read(m, name, depth, write, address, "comb")


def _read(m: Module, name: str, depth: int, write: Write, address: Any, domain: str) -> Value:
    parts = split(Value.cast(write.data), write.parts)
    if write.parts > 1:  # Vivado infers write enables only for columns of 8 or 9 bits
        write = write._replace(data=Cat(resized(part, max(len(part), 8)) for part in parts))
    reader = _written(m, name, depth, write).read_port(domain=domain)
    m.d.comb += reader.addr.eq(address)
    return Cat(column[: len(parts[0])] for column in split(reader.data, write.parts))


def _read_sliced(m: Module, name: str, depth: int, write: Write, address: Any) -> Value:
    """Left whole, a depth between two powers of two may be given wider blocks, stacked."""
    word = Value.cast(write.data)
    bits = max(1, BYTE_BITS * PAGE_WORDS >> ceil_log2(depth))
    ports = (write._replace(data=word[low : low + bits]) for low in range(0, len(word), bits))
    return Cat(
        _read(m, f"{name}_{n}", depth, port, address, "sync") for n, port in enumerate(ports)
    )


def _read_single_port(
    m: Module, name: str, depth: int, write: Write, address: Any, rams: int
) -> Value:
    bits, words = exact_log2(rams), []
    for number in range(rams):
        chosen = write.address[:bits] == number if bits else 1
        writing = named(m, write.enable & chosen, f"{name}_{number}_writing")
        shared = named(m, Mux(writing, write.address, address)[bits:], f"{name}_{number}_at")
        port = write._replace(enable=writing, address=shared)
        reader = _written(m, f"{name}_{number}", -(-depth // rams), port, True).read_port()
        m.d.comb += [reader.addr.eq(shared), reader.en.eq(~writing)]
        words.append(reader.data)
    return pick(register(m, address[:bits], f"{name}_chosen"), words)


def _read_paged(m: Module, name: str, depth: int, write: Write, address: Any, blank: Any) -> Any:
    bits, words = exact_log2(PAGE_WORDS), []
    firsts = range(0, depth, PAGE_WORDS)
    pages = slice(bits, bits + ceil_log2(len(firsts)))
    for page, first in enumerate(firsts):
        enable = Mux(write.address[pages] == page, write.enable, 0) if firsts[1:] else write.enable
        port = write._replace(enable=enable, address=write.address[:bits])
        words.append(ram(m, f"{name}_{page}", min(depth - first, PAGE_WORDS), port, address[:bits]))
    word = pick(delayed(m, address[pages], READ_LATENCY, f"{name}_page"), words)
    if blank is not None:
        word = Mux(delayed(m, blank, READ_LATENCY, f"{name}_blank"), 0, word)
    return register(m, word, name)


def _written(m: Module, name: str, depth: int, write: Write, single_port: bool = False) -> Memory:
    bits = len(Value.cast(write.data))
    attrs = NO_BYPASS | ({SINGLE_PORT: 1} if single_port else {})
    memory = Memory(shape=bits, depth=max(depth, 2), init=[], attrs=attrs)
    m.submodules[f"{name}_ram"] = memory
    writer = memory.write_port(domain=write.domain, granularity=bits // write.parts or None)
    m.d.comb += [
        writer.en.eq(write.enable),
        writer.addr.eq(write.address),
        writer.data.eq(write.data),
    ]
    return memory


def segment_ram(
    m: Module, name: str, depths: Sequence[int], write: Write, address: Any, **manner: Any
) -> list[Value]:
    """RAMs side by side at one address, a column for each of the `depths`, which may fall.

    `write.data` is a list. Columns of one depth share a RAM. The keywords are `ram`'s.
    """
    words: list[Value] = []
    for tier, (depth, run) in enumerate(groupby(depths)):
        columns = write.data[len(words) : len(words) + len(list(run))]
        enable = write.enable & ~at_least(write.address, depth) if tier else write.enable
        tier_write = Write(enable, write.address, Cat(columns), write.domain)
        stored = ram(m, f"{name}_{tier}", depth, tier_write, address, **manner)
        words += split(stored, len(columns))
    return words


def rom(
    m: Module, name: str, layout: data.Layout, rows: Sequence[Mapping[str, Any]], address: Any
) -> Any:
    """`rows[address]`, `READ_LATENCY` clocks later."""
    words = [layout.const(row).as_bits() for row in rows]
    memory = Memory(shape=layout.size, depth=max(len(words), 2), init=words)
    m.submodules[f"{name}_rom"] = memory
    reader = memory.read_port()
    m.d.comb += reader.addr.eq(address)
    return layout(register(m, reader.data, name))


def buffer_address(row: Value, buffer: Value, buffers: int) -> Value:
    """A row's address in a RAM that holds several buffers. Rows are the slower index, so that RAMs
    of different depths can share an address."""
    if buffers.bit_count() > 1:
        # One adder does for (2ⁿ + 1)·row + buffer: n bits fit below 2ⁿ·row, and one is carried in.
        bits = exact_log2(buffers - 1)
        low, last = buffer[:bits], buffer[bits]
        return (Cat(last, low | last.replicate(bits), row) + Cat(last, row))[1:]
    return Cat(buffer[: exact_log2(buffers)], row)


def split(word: Value, parts: int) -> list[Value]:
    """A word as equal parts, from bit 0 upwards."""
    width = len(word) // parts
    return [word[part * width : (part + 1) * width] for part in range(parts)]
