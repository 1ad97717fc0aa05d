"""``turbogen [OPTIONS]``: emit a core."""

import json
import textwrap
from pathlib import Path

import click
from tabulate import tabulate

from turbogen.gen.commands import COMMANDS
from turbogen.gen.commands.flags.generator import generator_flags
from turbogen.gen.commands.flags.help import GroupedCommand
from turbogen.gen.commands.reports.report import counted, json_option, report, warn
from turbogen.gen.emit.core import emit_core
from turbogen.gen.emit.render import cells, render
from turbogen.sim.scaling.quantiser import core_level, takes_nats
from turbogen.spec.codes.conv import GENERATORS
from turbogen.spec.cores.manifest import MANIFEST_NAME, Core
from turbogen.spec.errors import RequestError, listed
from turbogen.spec.options.exchange import two_stage_fault
from turbogen.spec.options.kinds import TURBO
from turbogen.spec.options.options import Options
from turbogen.spec.options.presets import PRESETS
from turbogen.spec.version import VERSION

_MAIN_OPTIONS = ("top", "name", "code", "max_k", "ps", "pt", "llr_bits", "soft_output", "framing")


class _DefaultCommand(GroupedCommand):
    """The command that runs when none is named, and so speaks for the others."""

    allow_extra_args = True

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        for word in super().parse_args(ctx, args):
            if word in COMMANDS:
                raise RequestError(f"the command comes before its options: turbogen {word} …")
            raise RequestError(f"{word!r} follows no option; the core's folder is given by --out")
        return []

    def format_usage(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        super().format_usage(ctx, formatter)
        formatter.write_usage("turbogen", "COMMAND [ARGUMENTS]", prefix="   or: ")

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands (turbogen COMMAND --help tells more)"):
            formatter.write_dl(list(COMMANDS.items()))
        with formatter.section("Presets"):
            formatter.write_dl([(name, f"{preset.about}.") for name, preset in PRESETS.items()])
        super().format_options(ctx, formatter)


@click.command(cls=_DefaultCommand, featured=_MAIN_OPTIONS)
@click.option(
    "-o", "--out", type=Path, metavar="DIR", help="The core's folder. Default: build/<name>."
)
@generator_flags
@json_option
@click.version_option(VERSION, message="turbogen %(version)s")
def command(options: Options, out: Path | None, as_json: bool) -> None:
    """Emit a turbo or Viterbi decoder, a SISO or an encoder as one Verilog file, with a datasheet
    and a self-test.

    A default or a preset's value that clashes with an option that you give takes the nearest valid
    value, and a note says so.
    """
    core = emit_core(options, out or Path("build", options.name))
    if "ps" not in options.kind.lacks and options.most_sisos < options.ps:
        warn(
            f"no block of this core uses more than {options.most_sisos} of its {options.ps} "
            f"SISOs; --ps {options.most_sisos} decodes as fast"
        )
    if options.kind is TURBO and options.ext_bits <= options.llr_bits:
        warn(
            f"extrinsic values of {options.ext_bits} bits clip before channel values of "
            f"{options.llr_bits} do; --ext-bits {options.llr_bits + 1} loses less"
        )
    # Only a max-log decoder has a best input level that does not depend on the noise.
    has_level = takes_nats(options) and options.kernel == "max-log"
    document = {
        "folder": str(core.folder),
        **json.loads((core.folder / MANIFEST_NAME).read_bytes()),
        "input_level": core_level(options) if has_level else None,
    }
    report(as_json, document, _summary(core))


def _summary(core: Core) -> str:
    rows = render(
        "summary.txt",
        core.options,
        counted=counted,
        rates_of_conv=listed((f"1/{n}" for n in GENERATORS), "and"),
        two_stage_fault=two_stage_fault,
    )
    table = tabulate(cells(rows), tablefmt="plain", maxcolwidths=[None, 87])
    return f"Wrote {core.verilog} and {MANIFEST_NAME}\n{textwrap.indent(table, '  ')}"
