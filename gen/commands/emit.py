"""``turbogen [OPTIONS]``: emit a core."""

import json
import textwrap
from collections.abc import Sequence
from fractions import Fraction
from pathlib import Path

import click

from turbogen.gen.commands import COMMANDS
from turbogen.gen.commands.flags.generator import generator_flags
from turbogen.gen.commands.reports.report import counted, json_option, report, warn
from turbogen.gen.emit.core import emit_core
from turbogen.gen.emit.layout import file_names
from turbogen.sim.scaling.quantiser import core_level, lowest_rate, nat_level
from turbogen.spec.codes.code import Code
from turbogen.spec.cores.manifest import MANIFEST_NAME, Core
from turbogen.spec.cores.siso import SMALLEST_K, step_bytes
from turbogen.spec.errors import RequestError, listed
from turbogen.spec.kernel import units_per_nat
from turbogen.spec.options.exchange import two_stage_fault
from turbogen.spec.options.options import Options
from turbogen.spec.options.presets import PRESETS
from turbogen.spec.version import VERSION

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
        with formatter.section("Presets"):
            formatter.write_dl([(name, f"{preset.about}.") for name, preset in PRESETS.items()])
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
    """Emit a turbo or Viterbi decoder, a SISO or an encoder: one Verilog file, and core.json.

    Beside them go a datasheet, a self-test, a FuseSoC core file, a C header and clock constraints.
    A default that clashes with an option that you give takes the nearest valid value.
    """
    core = emit_core(options, out or Path("build", options.name))
    encoder = options.top == "encoder"
    if not encoder and options.most_sisos < options.ps:
        warn(
            f"no block of this core uses more than {options.most_sisos} of its {options.ps} "
            f"SISOs; --ps {options.most_sisos} decodes as fast"
        )
    if options.top == "decoder" and options.codes and options.ext_bits <= options.llr_bits:
        warn(
            f"extrinsic values of {options.ext_bits} bits clip before channel values of "
            f"{options.llr_bits} do; --ext-bits {options.llr_bits + 1} loses less"
        )
    document = {
        "folder": str(core.folder),
        **json.loads((core.folder / MANIFEST_NAME).read_bytes()),
        "input_level": core_level(options) if _has_level(options) else None,
    }
    report(as_json, document, _summary(core))


def _has_level(options: Options) -> bool:
    """Whether the core has a best input level, whatever the noise."""
    return options.top == "decoder" and options.kernel == "max-log"


def _summary(core: Core) -> str:
    options = core.options
    rows = {
        **(_encoder_rows(options) if options.top == "encoder" else _decoding_rows(options)),
        "datasheet": f"{file_names(options).datasheet}, which also tells of the self-test, "
        "C header and constraints",
    }
    lines = (
        textwrap.fill(text, 100, initial_indent=f"  {label:11}", subsequent_indent=" " * 13)
        for label, text in rows.items()
    )
    return "\n".join([f"Wrote {core.verilog} and {MANIFEST_NAME}", *lines])


def _encoder_rows(options: Options) -> dict[str, str]:
    return {
        "speed": "about a step a clock, while the next block loads",
        **({"encoders": _describe_encoders(options)} if options.interleaver else {}),
        **{code.name: _span(code.sizes) for code in options.codes},
        "streams": f"{counted(options.bits_bytes, 'byte')} of message in, and of code bits out",
    }


def _decoding_rows(options: Options) -> dict[str, str]:
    widths = f"{options.llr_bits}-bit channel values (±{options.llr_max})"
    widths += f", {options.ext_bits}-bit extrinsic values" * bool(options.codes)
    return {
        **(_turbo_rows(options) if options.codes else {}),
        **(_siso_rows(options) if options.top == "siso" else _decoder_rows(options)),
        "widths": widths + f", their sum within ±{options.sum_max}" * bool(options.sum_max),
        "level": _describe_level(options),
        **({"LLRs": _describe_llrs(options)} if _has_level(options) else {}),
    }


def _turbo_rows(options: Options) -> dict[str, str]:
    return {
        "SISOs": f"{options.ps}, each {counted(options.pt, 'step')} a clock, {options.acs} ACS"
        + (f", {options.bip} pipeline stages" if options.bip > 1 else "")
        + ", comparators in LUTs" * options.lut_compare,
        "algorithm": f"{options.kernel}, {'XMAP, ' * (options.schedule == 'xmap')}"
        f"window {options.window or 'the whole piece'}, boundary {options.boundary}"
        + ", extrinsic scale on a ramp"
        * options.ext_ramp,
    }


def _describe_conv(options: Options) -> str:
    rates = listed((f"1/{code.step_values}" for code in options.conv_codes), "and")
    where = "the SISO's recursions" if options.codes else "16 ACS"
    return f"Viterbi decoding on {where}: rates {rates}, any K=1..{options.max_k}"


def _decoder_rows(options: Options) -> dict[str, str]:
    return {
        "blocks": ("two interlaced" if options.interlace else "one at a time")
        + (", one more loading meanwhile" if options.prefetch else ""),
        **({"encoders": _describe_encoders(options)} if options.interleaver else {}),
        **{code.name: _describe_sizes(options, code) for code in options.codes},
        **({"conv": _describe_conv(options)} if options.conv_codes else {}),
        **({"exchange": _describe_exchange(options)} if options.exchange or options.delay else {}),
        "streams": f"{counted(options.llr_bytes, 'byte')} of soft values in, "
        f"{counted(options.bits_bytes, 'byte')} of message out"
        + (f", {options.soft_bytes} of a-posteriori values" if options.soft_output else "")
        + ("; the words go inline, as header and trailer" if options.inline else ""),
    }


def _describe_exchange(options: Options) -> str:
    if not options.exchange:
        return f"none, as one lane never collides; --delay {options.delay} builds nothing"
    if (sizes := options.dbcf) is None:
        return f"FIS/SIS with a delay of {options.delay}, which never stalls"
    reason = options.interleaver and two_stage_fault(options.as_dict())
    return (
        f"DBCF: {sizes.lanes} lanes with FIFOs of {sizes.fifo}; {sizes.banks} banks, each taking "
        f"{sizes.select} a clock into a buffer of {sizes.buffer}"
    ) + (f". The FIS and SIS cannot serve: {reason}" if reason else "")


def _describe_encoders(options: Options) -> str:
    ends = "with tails" if options.termination == "tail" else "tail-biting"
    return f"{options.polynomials} in octal, {options.trellis.states} states, {ends}"


def _siso_rows(options: Options) -> dict[str, str]:
    return {
        "blocks": f"any K={SMALLEST_K}..{options.max_k} of one {options.code[0]} encoder, "
        "terminated or open",
        "streams": f"a step a beat, in {counted(step_bytes(options), 'byte')}: soft values in, "
        "extrinsic values out",
    }


def _describe_level(options: Options) -> str:
    if options.kernel == "log-map":
        unit = units_per_nat(options.llr_bits)
        return (
            f"true LLRs, {unit} × ln(P(1) / P(0)): scale ±1 with noise of variance v "
            f"by {2 * unit} / v"
        )
    if options.top == "siso":
        return "any unit that fills the width; the extrinsic values have the same"
    low = lowest_rate(options)
    if options.rates:
        rates = options.codes[0].rates
        levels = (f"±{core_level(options, float(Fraction(r))):.3g} at rate {r}" for r in rates)
        return f"scale a noiseless ±1 to {', '.join(levels)}"
    lower = f"±{core_level(options, float(low)):.3g} at rate {low}, " * (low < Fraction(1, 3))
    return (
        f"scale a noiseless ±1 to {lower}±{core_level(options):g} at rate 1/3, "
        f"rising to ±{core_level(options, _HIGH_RATE):g} at rate {_HIGH_RATE}"
    )


def _describe_llrs(options: Options) -> str:
    return f"or multiply LLRs in nats by {nat_level(options):.3g}, for any modulation and rate"


def _span(sizes: Sequence[int]) -> str:
    if len(sizes) == 1:
        return f"K={sizes[0]}"
    return f"{len(sizes)} sizes, K={sizes[0]}..{sizes[-1]}"


def _describe_sizes(options: Options, code: Code) -> str:
    by_sisos: dict[int, list[int]] = {}
    for k in code.sizes:
        by_sisos.setdefault(options.cut(k, code).segments, []).append(k)

    return "; ".join(
        f"{counted(sisos, 'SISO')} for {_span(sizes)}"
        for sisos, sizes in sorted(by_sisos.items(), reverse=True)
    )
