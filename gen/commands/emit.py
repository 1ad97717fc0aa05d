"""``turbogen [OPTIONS]``: emit a core."""

import json
import textwrap
from pathlib import Path

import click

from gen.cli import COMMANDS
from gen.commands.generator_flags import generator_flags
from gen.commands.report import counted, json_option, report, warn
from gen.emit import emit_core
from sim.quantiser import core_level
from spec.codes import Code
from spec.errors import RequestError
from spec.manifest import MANIFEST_NAME, Core, manifest_text
from spec.options import Options
from spec.version import VERSION
from spec.widths import Widths

_HIGH_RATE = 0.95


class _DefaultCommand(click.Command):
    """The command that runs when none is named, and so speaks for the others."""

    allow_extra_args = True

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        for word in super().parse_args(ctx, args):
            if word in COMMANDS:
                raise RequestError(f"the command comes before its options: turbogen {word} …")
            raise RequestError(f"{word!r} follows no option; the core's folder is given by --out")
        return []

    def format_epilog(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands (turbogen COMMAND --help tells more)"):
            formatter.write_dl(list(COMMANDS.items()))


@click.command(cls=_DefaultCommand)
@click.option(
    "-o", "--out", type=Path, metavar="DIR", help="The core's folder. Default: build/<name>."
)
@generator_flags
@json_option
@click.version_option(VERSION, message="turbogen %(version)s")
def command(options: Options, out: Path | None, as_json: bool) -> None:
    """Emit a parallel turbo decoder: one Verilog file, and its manifest core.json.

    A default that clashes with an option that you give takes the nearest valid value.
    """
    core = emit_core(options, out or Path("build", options.name))
    if options.most_sisos < options.ps:
        warn(
            f"no block of this core uses more than {options.most_sisos} of its {options.ps} "
            f"SISOs; --ps {options.most_sisos} decodes as fast"
        )
    document = {
        "folder": str(core.folder),
        **json.loads(manifest_text(options)),
        "input_level": core_level(options),
    }
    report(as_json, document, _summary(core))


def _summary(core: Core) -> str:
    options = core.options
    largest = Widths.of(options).llr_max
    rows = {
        "SISOs": f"{options.ps}, each {counted(options.pt, 'step')} a clock, {options.acs} ACS"
        + (f", {options.bip} pipeline stages" if options.bip > 1 else ""),
        "algorithm": f"{options.kernel}, window {options.window}, boundary {options.boundary}",
        "blocks": ("two interlaced" if options.interlace else "one at a time")
        + (", one more loading meanwhile" if options.prefetch else ""),
        **{code.name: _describe_sizes(options, code) for code in options.codes},
        "widths": f"{options.llr_bits}-bit channel values (±{largest}), "
        f"{options.ext_bits}-bit extrinsic values",
        "level": f"scale a noiseless ±1 to ±{core_level(options):g} at rate 1/3, "
        f"rising to ±{core_level(options, _HIGH_RATE):g} at rate {_HIGH_RATE}",
        "streams": f"{counted(options.llr_bytes, 'byte')} of soft values in, "
        f"{counted(options.bits_bytes, 'byte')} of message out",
    }
    lines = (
        textwrap.fill(text, 100, initial_indent=f"  {label:11}", subsequent_indent=" " * 13)
        for label, text in rows.items()
    )
    return "\n".join([f"Wrote {core.verilog} and {MANIFEST_NAME}", *lines])


def _describe_sizes(options: Options, code: Code) -> str:
    by_sisos: dict[int, list[int]] = {}
    for k in code.sizes:
        by_sisos.setdefault(options.cut(k).segments, []).append(k)

    def span(sizes: list[int]) -> str:
        if len(sizes) == 1:
            return f"K={sizes[0]}"
        return f"{len(sizes)} sizes, K={sizes[0]}..{sizes[-1]}"

    return "; ".join(
        f"{counted(sisos, 'SISO')} for {span(sizes)}"
        for sisos, sizes in sorted(by_sisos.items(), reverse=True)
    )
