"""The flags with which encode and decode say what is transmitted."""

from collections.abc import Iterator
from dataclasses import dataclass, fields
from functools import wraps
from typing import Any

import click

from turbogen.gen.commands.flags.block import code_option, list_option, rate_option
from turbogen.gen.commands.flags.decorators import Callback, together
from turbogen.gen.commands.flags.signal import harq_flags
from turbogen.gen.link.links import block_link, transport_link
from turbogen.sim.link.transport import Link
from turbogen.spec.codes.conv import ConvCode
from turbogen.spec.errors import RequestError
from turbogen.spec.options.options import Options

Numbers = tuple[int, ...]


@dataclass(frozen=True)
class LinkFlags:
    code: str | None
    k: int | None
    rate: str | None
    e: Numbers | None
    rv: Numbers | None
    ncb: int | None
    fillers: int | None
    tbs: int | None
    g: Numbers | None
    qm: Numbers | None
    layers: int | None
    nir: int | None

    def __post_init__(self) -> None:
        if (self.k is None) == (self.tbs is None):
            raise RequestError(
                "give either --k, a code block's bits, or --tbs, a transport block's"
            )

    def link(self, options: Options, *, decoding: bool = True) -> Link:
        code = options.find_code(self.code, decoding=decoding)
        of_block = {"rate": self.rate, "e": self.e, "ncb": self.ncb, "fillers": self.fillers}
        of_transport = {"g": self.g, "qm": self.qm, "layers": self.layers, "nir": self.nir}
        if self.tbs is not None:
            _refuse(of_block, "one code block; with --tbs, it follows from --g and --nir")
            return transport_link(
                code, self.tbs, g=self.g, rv=self.rv, qm=self.qm, layers=self.layers, nir=self.nir
            )
        _refuse(of_transport, "a transport block, so it needs --tbs in place of --k")
        return block_link(
            code,
            self.k or 0,
            rate=self.rate,
            e=self.e,
            rv=self.rv,
            ncb=self.ncb,
            fillers=self.fillers,
        )

    def other_lengths(self, link: Link) -> Iterator[tuple[int, int]]:
        """Each K, and the values sent of it, where that depends on K."""
        if self.tbs is None and self.e is None:
            for k in link.code.sizes:
                if isinstance(link.code, ConvCode):  # it has too many sizes to plan each
                    yield k, link.code.length(k)
                else:
                    yield k, sum(block_link(link.code, k, rate=self.rate).lengths)


def _refuse(given: dict[str, Any], describes: str) -> None:
    for name, value in given.items():
        if value is not None:
            raise RequestError(f"--{name} describes {describes}")


def _number(flag: str, metavar: str, text: str) -> Any:
    return click.option(flag, type=int, metavar=metavar, help=text)


_FLAGS = together(
    _number("--k", "K", "Message bits in a block, CRC included."),
    code_option,
    rate_option,
    harq_flags,
    _number("--ncb", "N", "lte, with --e or --rate: the circular buffer's size. Default: all."),
    _number(
        "--fillers", "F", "lte, with --e or --rate: filler bits that open a block. Default: 0."
    ),
    _number("--tbs", "BITS", "lte, in place of --k: a transport block's size, without its CRC."),
    list_option("--g", "G", "With --tbs: the bits sent of a transport block in a transmission."),
    list_option("--qm", "BITS", "With --tbs: bits a symbol. Needed for --tbs above 6120."),
    _number("--layers", "1..4", "With --qm: the layers; 2 for transmit diversity. Default: 1."),
    _number("--nir", "N", "With --tbs: the soft buffer's size N_IR. Default: unlimited."),
)


def link_flags(callback: Callback) -> Callback:
    """Give a command these flags. It receives them as `sending`."""

    @wraps(callback)
    def with_sending(**arguments: Any) -> Any:
        given = {field.name: arguments.pop(field.name) for field in fields(LinkFlags)}
        return callback(sending=LinkFlags(**given), **arguments)

    return _FLAGS(with_sending)
