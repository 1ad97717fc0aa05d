"""What the firmware receives: a demapper's LLRs for two transport blocks, as C."""

import json
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import turbogen

QPSK_BITS = 2
# The LLRs have two more bits than the decoder's, for HARQ's sums.
SHIFT = 2


class Transmission(NamedTuple):
    rv: int
    esn0_db: tuple[float, ...]  # for equal parts of it, in turn


class TransportBlock(NamedTuple):
    tbs: int
    g: int
    transmissions: tuple[Transmission, ...]


BLOCKS = (
    TransportBlock(12960, 17288, (Transmission(0, (6,)),)),
    # A fade takes its second code block, and the retransmission is too weak to decode alone.
    TransportBlock(6200, 8004, (Transmission(0, (7, 1)), Transmission(2, (1,)))),
)


def receive(
    core: turbogen.Core, block: TransportBlock, rng: np.random.Generator
) -> tuple[NDArray[Any], list[NDArray[np.int8]]]:
    """A random payload, and each transmission's LLRs in the core's unit."""
    payload = rng.integers(0, 2, block.tbs)
    level = json.loads((core.folder / "core.json").read_bytes())["nat_level"] * 2**SHIFT
    received = []
    for rv, esn0_db in block.transmissions:
        (bits,) = turbogen.encode_transport(
            core, [payload], block.tbs, g=block.g, qm=QPSK_BITS, rv=rv
        )
        variance = np.repeat(10 ** (-np.array(esn0_db) / 10), block.g // len(esn0_db))
        nats = 2 * rng.normal(2.0 * bits - 1, np.sqrt(variance)) / variance
        received.append(np.clip(np.rint(nats * level), -127, 127).astype(np.int8))
    return payload, received


def header(core: turbogen.Core) -> str:
    """The text of traffic.h, which fills the tables that firmware/main.c declares."""
    rng, arrays, rows = np.random.default_rng(0), [], []
    for number, block in enumerate(BLOCKS):
        payload, received = receive(core, block, rng)
        arrays.append(_array(f"uint8_t payload{number}", np.packbits(payload)))
        turns = []
        for (rv, _), llrs in zip(block.transmissions, received, strict=True):
            name = f"llrs{number}_rv{rv}"
            arrays.append(_array(f"int8_t {name}", llrs))
            fields = f".g = {block.g}, .qm = {QPSK_BITS}, .layers = 1, .rv = {rv}, .shift = {SHIFT}"
            turns.append(f"{{.llrs = {name}, {fields}}}")
        arrays.append(f"static uint8_t data{number}[RX_DATA_ROOM({block.tbs})];")
        arrays.append(f"static uint32_t soft{number}[RX_SOFT_ROOM({block.tbs}) / 4];")
        memory = f"data{number}, soft{number}"
        rows.append(
            f"{{{block.tbs}, payload{number}, {memory}, {len(turns)}, {{{', '.join(turns)}}}}}"
        )
    return "\n".join(
        [*arrays, "static const transport_block blocks[] = {", ",\n".join(rows), "};\n"]
    )


def _array(declaration: str, values: NDArray[Any]) -> str:
    return f"static const {declaration}[] = {{{','.join(map(str, values.tolist()))}}};"
