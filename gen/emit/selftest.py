"""The self-checking test bench, in plain Verilog, with its vectors inside it."""

from collections.abc import Sequence
from itertools import count
from typing import NamedTuple

from turbogen.gen.emit.render import render
from turbogen.gen.emit.vectors import make_vectors
from turbogen.spec.cores.ports import streams
from turbogen.spec.options.options import Options

_ROW_BYTES = 32


class _Memory(NamedTuple):
    """The array in which the bench holds one stream's packets."""

    row_bytes: int
    rows: list[list[tuple[int, str]]]  # for each packet, its rows' addresses and hex digits


def selftest(options: Options) -> str:
    ports, (blocks, patience) = streams(options), make_vectors(options)
    packets = zip(*(block.packets for block in blocks), strict=True)
    memories = [_memory(port.width, own) for port, own in zip(ports, packets, strict=True)]
    return render(
        "selftest.v", options, streams=ports, memories=memories, blocks=blocks, patience=patience
    )


def _memory(width: int, packets: Sequence[bytes]) -> _Memory:
    """A row is a whole number of beats. Words get a row each, so that they can be read."""
    one_beat = all(len(packet) <= width for packet in packets)
    size, addresses = width * (1 if one_beat else max(1, _ROW_BYTES // width)), count()
    rows = [
        [(next(addresses), packet[n : n + size][::-1].hex()) for n in range(0, len(packet), size)]
        for packet in packets
    ]
    return _Memory(size, rows)
