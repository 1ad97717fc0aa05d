"""The flags that describe a link: what is transmitted, and over which channel."""

from collections.abc import Iterator
from dataclasses import dataclass, fields
from typing import Any

import click

from turbogen.gen.commands.flags.block import code_option, list_option, rate_option
from turbogen.gen.commands.flags.decorators import Decorator, gathered, together
from turbogen.gen.link.links import block_link, transport_link
from turbogen.gen.link.requests import refuse_given
from turbogen.sim.link.channel import CHANNELS
from turbogen.sim.link.modulation import MODULATIONS
from turbogen.sim.link.transport import Link
from turbogen.spec.codes.conv import ConvCode
from turbogen.spec.errors import RequestError
from turbogen.spec.options.options import Options

harq_flags = together(
    list_option("--e", "E", "lte: rate matching to E bits a block; a list is for HARQ."),
    list_option("--rv", "0..3", "lte: the redundancy version; a list is for HARQ. Default: 0."),
)


def channel_flags(*, multiple: bool = False) -> Decorator:
    """`multiple` flags may be repeated, and arrive as `modulations` and `channels`."""

    def flag(name: str, choices: list[str], text: str) -> Any:
        return click.option(
            f"--{name}",
            name + "s" * multiple,
            type=click.Choice(choices, case_sensitive=False),
            multiple=multiple,
            help=f"{text} Default: {choices[0]}." + " Repeat the flag to compare." * multiple,
        )

    return together(
        flag("modulation", [*MODULATIONS], "Gray-mapped as in LTE, with exact LLRs."),
        flag(
            "channel", [*CHANNELS], "rayleigh fades each symbol by a gain that the receiver knows."
        ),
    )


Numbers = tuple[int, ...]


@dataclass(frozen=True)
class LinkFlags:
    """The flags of encode and decode for a code block or a transport block, as given."""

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
        of_block: dict[str, Any] = {n: vars(self)[n] for n in ("rate", "e", "ncb", "fillers")}
        of_transport: dict[str, Any] = {n: vars(self)[n] for n in ("g", "qm", "layers", "nir")}
        if self.tbs is not None:
            refuse_given(
                of_block, "describes one code block; with --tbs, it follows from --g and --nir"
            )
            return transport_link(code, self.tbs, rv=self.rv, **of_transport)
        refuse_given(of_transport, "describes a transport block, so it needs --tbs in place of --k")
        return block_link(code, self.k or 0, rv=self.rv, **of_block)

    def other_lengths(self, link: Link) -> Iterator[tuple[int, int]]:
        """Each K, and the values sent of it, where that depends on K."""
        if self.tbs is None and self.e is None:
            for k in link.code.sizes:
                if isinstance(link.code, ConvCode):  # it has too many sizes to plan each
                    yield k, link.code.length(k)
                else:
                    yield k, sum(block_link(link.code, k, rate=self.rate).lengths)


def _number(flag: str, metavar: str, text: str) -> Any:
    return click.option(flag, type=int, metavar=metavar, help=text)


# A command receives these as `sending`.
link_flags = together(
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
    gathered("sending", LinkFlags, [field.name for field in fields(LinkFlags)]),
)
