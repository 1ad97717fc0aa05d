"""The flags that describe a link: what is transmitted, and over which channel."""

from typing import Any

import click

from turbogen.gen.commands.flags.block import code_option, list_option, rate_option
from turbogen.gen.commands.flags.decorators import Decorator, gathered, together
from turbogen.gen.link.capture import bare_frames, sync_frames
from turbogen.gen.link.links import BlockKeywords, TransportKeywords, block_link, transport_link
from turbogen.gen.link.requests import refuse_given
from turbogen.sim.link.channel import CHANNELS
from turbogen.sim.link.modulation import MODULATIONS
from turbogen.sim.link.sync_frames import SyncFrames
from turbogen.sim.link.transport import Link
from turbogen.spec.codes.ccsds import RANDOMISERS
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


class LinkFlags(BlockKeywords, TransportKeywords):
    """The flags of encode and decode that say what is transmitted, as given."""

    code: str | None
    k: int | None
    tbs: int | None
    sync: bool
    randomiser: str | None


def _one_size(**sending: Any) -> dict[str, Any]:
    if (sending["k"] is None) == (sending["tbs"] is None):
        raise RequestError("give either --k, a code block's bits, or --tbs, a transport block's")
    return sending


def link_of(sending: LinkFlags, options: Options, *, decoding: bool = True) -> Link:
    code = options.find_code(sending["code"], decoding=decoding)
    if sending["tbs"] is not None:
        reason = "describes one code block; with --tbs, it follows from --g and --nir"
        refuse_given(sending, ("rate", "e", "ncb", "fillers"), reason)
        return transport_link(code, sending["tbs"], sending)
    reason = "describes a transport block, so it needs --tbs in place of --k"
    refuse_given(sending, ("g", "qm", "layers", "nir"), reason)
    return block_link(code, sending["k"] or 0, sending)


def frames_of(sending: LinkFlags, link: Link) -> SyncFrames:
    if sending["sync"]:
        return sync_frames(link, sending["rate"], sending["randomiser"] or "on")
    return bare_frames(link, sending["randomiser"] or "off")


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
    click.option(
        "--sync",
        is_flag=True,
        help="ccsds: a continuous capture, in which each codeword follows a sync marker.",
    ),
    click.option(
        "--randomiser",
        type=click.Choice(list(RANDOMISERS)),
        help="ccsds: the codewords' pseudo-randomiser. on has a period of 255 bits, and long of "
        "131,071. Default: on with --sync, else off.",
    ),
    gathered("sending", _one_size, LinkFlags.__annotations__),
)
