"""The flags that encode, decode and ber share."""

from pathlib import Path

import click

from turbogen.gen.commands.flags.decorators import Decorator, together
from turbogen.gen.files.blocks.layout import LAYOUTS
from turbogen.gen.link.requests import DEFAULT_ITERATIONS, STOP_RULES
from turbogen.spec.cores.manifest import MANIFEST_NAME, Core
from turbogen.spec.errors import RequestError

code_option = click.option(
    "--code", metavar="NAME", help="One of the core's codes. Default: its first."
)
RATE_HELP = (
    "The rate as sent. Default: the whole codeword, as the port takes it. lte: 1/3 for that, or "
    "any other, such as 3/4 or 0.93, by rate matching. umts: 1/3. ibp and custom: 1/3, 1/2, 2/3, "
    "3/4, or a pattern with the rows x, z and z′, such as 11,10,01. cdma2000: 1/2, 1/3, 1/4, 1/5, "
    "or 1/5-xxx for the tail that sends x three times. ccsds: 1/2, 1/3, 1/4 or 1/6. conv, which "
    "always needs it: 1/2, 1/3, 1/4, 1/6, or 1/2-umts for the order of UMTS."
)
rate_option = click.option("--rate", metavar="1/2", help=RATE_HELP)

decoding_flags = together(
    click.option(
        "--iterations",
        type=float,
        metavar="N",
        help="Most iterations to run; halves are allowed. Not for conv. "
        f"Default: {DEFAULT_ITERATIONS}.",
    ),
    click.option(
        "--stop",
        default="none",
        metavar="|".join(STOP_RULES),
        help="End a block once its CRC holds or its decisions are stable. crc16 is for ccsds, and "
        "conv has no stop. Default: none.",
    ),
)

file_flags = together(
    click.option("-o", "--out", type=Path, required=True, metavar="OUT", help="The file to write."),
    click.option("--format", "form", metavar="EXT", help="The input's form, if not its extension."),
    click.option(
        "--layout",
        type=click.Choice(list(LAYOUTS)),
        metavar="NAME",
        help="How the input is arranged, where its shape does not tell. "
        + "; ".join(f"{name}: {meaning}" for name, meaning in LAYOUTS.items())
        + ".",
    ),
    click.option(
        "--out-format", "out_form", metavar="EXT", help="The output's form, if not its extension."
    ),
)

seed_option = click.option(
    "--seed", type=click.IntRange(0), metavar="N", help="Seeds messages and noise. Default: 0."
)


def engine_option(text: str) -> Decorator:
    engines = click.Choice(["model", "rtl"])
    return click.option("--engine", type=engines, default="model", help=f"{text} Default: model.")


def list_option(flag: str, metavar: str, text: str) -> Decorator:
    """A flag that takes a whole number for each transmission."""
    return click.option(flag, callback=_numbers, metavar=f"{metavar},…", help=text)


def _numbers(
    context: click.Context, option: click.Parameter, text: str | None
) -> tuple[int, ...] | None:
    try:
        return None if text is None else tuple(map(int, text.split(",")))
    except ValueError:
        raise RequestError(
            f"{option.opts[0]} {text} must be a whole number, or a comma list with one for each "
            "transmission"
        ) from None


def core_files(core: Core) -> list[Path]:
    """The files that no output may replace."""
    return [core.folder / MANIFEST_NAME, core.folder / f"{core.options.name}.v"]
