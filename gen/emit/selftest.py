"""The self-checking test bench, in plain Verilog, with its vectors inside it."""

from collections.abc import Iterator, Sequence
from itertools import count

from turbogen.gen.emit.layout import file_names, selftest_module
from turbogen.gen.emit.template import fill
from turbogen.gen.emit.vectors import Vector, make_vectors
from turbogen.spec.cores.ports import Stream, streams
from turbogen.spec.options.options import Options

_ROW_BYTES = 32


def selftest(options: Options) -> str:
    ports, (blocks, patience) = streams(options), make_vectors(options)
    packets = list(zip(*(block.packets for block in blocks), strict=True))
    signals = [(f"{p.name}_{suffix}", bits) for p in ports for suffix, bits in p.signals()]
    bench = selftest_module(options)
    return fill(
        "selftest.v",
        options,
        **file_names(options)._asdict(),
        bench=bench,
        blocks=len(blocks),
        patience=patience,
        streams=len(ports),
        wires="\n".join(f"  wire [{bits - 1}:0] {name};" for name, bits in signals),
        connections=",\n".join(f"    .{name}({name})" for name, _ in signals),
        ends="\n".join(_end(bench, n, port, packets[n]) for n, port in enumerate(ports)),
        vectors="\n".join(f"    {line}" for line in _assignments(ports, blocks)),
    )


def _end(bench: str, number: int, port: Stream, packets: Sequence[bytes]) -> str:
    """The instance at the far end of a port: a source or a sink."""
    parameters = {
        "NAME": f'"{port.name}"',
        "SEED": f"16'd{1 + 12345 * number}",
        "BYTES": port.width,
        "ROW_BYTES": _row_bytes(port, packets),
        "ROWS": sum(-(-len(packet) // _row_bytes(port, packets)) for packet in packets),
        "PACKETS": len(packets),
    }
    absent = {"tlast": ""} if port.is_input else {"tkeep": f"{{{port.width}{{1'b1}}}}"}
    wires = {
        **{name: name for name in ("clk", "rst")},
        **absent,
        **{suffix: f"{port.name}_{suffix}" for suffix, _ in port.signals()},
        **{flag: f"{flag}[{number}]" for flag in ("moved", "done", "failed")},
    }
    settings = ", ".join(f".{name}({value})" for name, value in parameters.items())
    connections = ",\n".join(f"    .{name}({wire})" for name, wire in wires.items())
    kind = "source" if port.is_input else "sink"
    return f"  {bench}__{kind} #(\n    {settings}\n  ) {port.name} (\n{connections}\n  );\n"


def _row_bytes(port: Stream, packets: Sequence[bytes]) -> int:
    """A row is a whole number of beats. Words get a row each, so that they can be read."""
    one_beat = all(len(packet) <= port.width for packet in packets)
    return port.width * (1 if one_beat else max(1, _ROW_BYTES // port.width))


def _assignments(ports: Sequence[Stream], blocks: Sequence[Vector]) -> Iterator[str]:
    sizes = [_row_bytes(port, [b.packets[n] for b in blocks]) for n, port in enumerate(ports)]
    rows = [count() for _ in ports]
    for number, block in enumerate(blocks):
        yield f"// block {number}: {block.about}"
        for port, packet, size, row in zip(ports, block.packets, sizes, rows, strict=True):
            yield f"{port.name}.list.length[{number}] = {len(packet)};"
            for start in range(0, len(packet), size):
                digits = packet[start : start + size][::-1].hex()
                yield f"{port.name}.list.row[{next(row)}] = {8 * size}'h{digits};"
