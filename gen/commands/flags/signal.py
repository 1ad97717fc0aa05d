"""The flags with which ber, explore and encode say how blocks are sent and what they meet."""

from collections.abc import Callable
from typing import Any

import click

from turbogen.gen.commands.flags.block import list_option
from turbogen.gen.commands.flags.decorators import Callback, together
from turbogen.sim.link.channel import CHANNELS
from turbogen.sim.link.modulation import MODULATIONS

harq_flags = together(
    list_option("--e", "E", "lte: rate matching to E bits a block; a list is for HARQ."),
    list_option("--rv", "0..3", "lte: the redundancy version; a list is for HARQ. Default: 0."),
)


def channel_flags(*, multiple: bool = False) -> Callable[[Callback], Callback]:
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
