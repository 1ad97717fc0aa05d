"""A checked `Link`, from the flags or keywords that say what is transmitted."""

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Required, TypedDict

import numpy as np

from turbogen.sim.link.channel import BPSK_AWGN, Channel
from turbogen.sim.link.rate_matching import LARGEST_E
from turbogen.sim.link.segmentation import segment
from turbogen.sim.link.transmission import Transmission, join_transmissions, plan_transmission
from turbogen.sim.link.transport import CodeBlock, Link
from turbogen.spec.codes.code import Code
from turbogen.spec.codes.lte import buffer_sizes
from turbogen.spec.errors import RequestError, listed, nearest

# One number for all transmissions, or one for each.
Each = int | Sequence[int]

# Both are beyond what LTE uses. They bound the memory that a message takes.
LARGEST_TBS = 1 << 20
MOST_TRANSMISSIONS = 32
MODULATION_ORDERS = (1, 2, 4, 6, 8, 10)
LAYERS = range(1, 5)


class BlockKeywords(TypedDict, total=False):
    """What is sent of a code block."""

    rate: str | None
    e: Each | None
    rv: Each | None
    ncb: int | None
    fillers: int | None


class TransportKeywords(TypedDict, total=False):
    """What is sent of an LTE transport block."""

    g: Required[Each]
    rv: Each | None
    qm: Each | None
    layers: int | None
    nir: int | None


def block_link(code: Code, k: int, given: BlockKeywords) -> Link:
    """Messages that are one code block each."""
    rate, ncb, fillers = given.get("rate"), given.get("ncb"), given.get("fillers")
    transmissions = tuple(
        plan_transmission(code, k, rate=rate, e=length, rv=version, ncb=ncb, fillers=fillers)
        for length, version in _by_transmission(e=given.get("e"), rv=given.get("rv"))
    )
    return Link((CodeBlock(transmissions, fillers or 0),))


def transport_link(code: Code, tbs: int, given: TransportKeywords) -> Link:
    """LTE's transport blocks of `tbs` bits."""
    g, rv, qm, layers, nir = given["g"], given["rv"], given["qm"], given["layers"], given["nir"]
    if not code.lte_transport:
        raise RequestError(f"--tbs is lte's transport channel; for {code.name}, use --k")
    if not 1 <= _whole("tbs", tbs) <= LARGEST_TBS:
        raise RequestError(f"--tbs {tbs} must be 1 to {LARGEST_TBS}")
    if layers is not None and _whole("layers", layers) not in LAYERS:
        raise RequestError(f"--layers {layers} must be {LAYERS[0]} to {LAYERS[-1]}")
    cut = segment(tbs)
    count, largest = len(cut.sizes), cut.sizes[-1]
    if largest not in code.sizes:
        raise RequestError(
            f"--tbs {tbs} needs code blocks of K={largest}, above this core's --max-k {code.max_k}"
        )
    if nir is not None and _whole("nir", nir) < (least := count * buffer_sizes(largest)[0]):
        raise RequestError(f"--nir {nir} must be at least {least}, to hold the systematic bits")

    turns = []
    for total, version, order in _by_transmission(g=g, rv=rv, qm=qm):
        if total is None:
            raise RequestError("--tbs needs --g, the number of values sent of a transport block")
        symbol_bits = _symbol_bits(order, layers, count)
        _require_g(total, symbol_bits, count)
        turns.append((cut.shares(total, symbol_bits), version))
    blocks = []
    for index, k in enumerate(cut.sizes):
        fillers = 0 if index else cut.fillers
        ncb = None if nir is None else min(nir // count, buffer_sizes(k)[-1])
        transmissions = tuple(
            plan_transmission(code, k, e=shares[index], rv=version, ncb=ncb, fillers=fillers)
            for shares, version in turns
        )
        blocks.append(CodeBlock(transmissions, fillers))
    return Link(tuple(blocks), cut)


def _symbol_bits(qm: int | None, layers: int | None, code_blocks: int) -> int:
    if qm is None and code_blocks > 1:
        raise RequestError(
            f"this --tbs has {code_blocks} code blocks, which share --g in whole symbols; "
            "give --qm: 2 for QPSK, 4 for 16QAM, 6 for 64QAM"
        )
    if qm is None and layers is not None:
        raise RequestError("--layers multiplies the bits of a symbol, so it needs --qm")
    if qm is not None and qm not in MODULATION_ORDERS:
        raise RequestError(f"--qm {qm} must be {listed(MODULATION_ORDERS)}, the bits of a symbol")
    return (qm or 1) * (layers or 1)


def _require_g(g: int, symbol_bits: int, code_blocks: int) -> None:
    least = symbol_bits * code_blocks
    most = min(LARGEST_E // symbol_bits * least, 4 * LARGEST_TBS // symbol_bits * symbol_bits)
    if not least <= g <= most:
        raise RequestError(f"--g {g} must be {least} to {most}")
    if spare := g % symbol_bits:
        raise RequestError(
            f"--g {g} must be a multiple of {symbol_bits}, which is --qm times --layers; "
            f"the {nearest(g, (g - spare, g - spare + symbol_bits))}"
        )


def _by_transmission(**given: Each | None) -> list[tuple[int | None, ...]]:
    """The values for each transmission. One that stands alone serves all."""
    lists: dict[str, list[int | None]] = {
        name: [None] if values is None else [_whole(name, v) for v in np.ravel(values).tolist()]
        for name, values in given.items()
    }
    longest = max(lists, key=lambda name: len(lists[name]))
    count = len(lists[longest])
    if count > MOST_TRANSMISSIONS:
        raise RequestError(
            f"--{longest} lists {count} transmissions; the most is {MOST_TRANSMISSIONS}"
        )
    for name, values in lists.items():
        if len(values) not in (1, count):
            raise RequestError(
                f"--{name} has {len(values)} values and --{longest} has {count}; "
                "give one value, or one for each transmission"
            )
    return list(zip(*(values * (count // len(values)) for values in lists.values()), strict=True))


def _whole(name: str, value: object) -> int:
    if not isinstance(value, Integral):
        raise RequestError(f"--{name} {value!r} must be a whole number")
    return int(value)


@dataclass(frozen=True)
class Signal:
    """The rate matching and channel on which error rates are measured.

    Lists in `e` and `rv` are the transmissions of HARQ.
    """

    rate: str | None = None
    e: Each | None = None
    rv: Each | None = None
    channel: Channel = BPSK_AWGN

    def transmission(self, code: Code, k: int) -> Transmission:
        (block,) = block_link(code, k, {"rate": self.rate, "e": self.e, "rv": self.rv}).blocks
        return join_transmissions(block.transmissions)

    def __str__(self) -> str:
        """Empty for the whole codeword as BPSK over AWGN."""
        given = {"rate ": self.rate, "E=": comma_list(self.e), "rv ": comma_list(self.rv)}
        words = [f"{name}{value}" for name, value in given.items() if value]
        return ", ".join(words + [str(self.channel)] * (self.channel != BPSK_AWGN))


def comma_list(values: Each | None) -> str | None:
    return None if values is None else ",".join(map(str, np.ravel(values)))
