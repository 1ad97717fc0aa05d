"""``turbogen decode``: soft values to message bits."""

import json
from collections.abc import Callable
from functools import partial
from pathlib import Path

import click
from tqdm import tqdm

from gen.commands.block_flags import (
    core_files,
    decoding_flags,
    file_flags,
    k_option,
    transmission_flags,
)
from gen.commands.report import counted, json_option, warn
from gen.files.forms import BITS, SOFT
from gen.files.output import require_distinct
from gen.files.reader import BlockReader
from gen.files.writer import block_writer
from gen.requests import checked_floats, count_halves, port_bytes, require_scale, stop_check
from sim.decoder import Decoded, batch_blocks, decode
from sim.transmission import plan_transmission
from spec.errors import JobError, RequestError
from spec.manifest import Core, load_core
from spec.words import Check


@click.command()
@click.argument("folder", metavar="CORE", type=Path)
@click.argument("soft", type=Path)
@k_option
@file_flags
@transmission_flags
@decoding_flags
@click.option("--strict", is_flag=True, help="Exit with 1 if any block fails its --stop check.")
@click.option(
    "--scale",
    type=float,
    metavar="X",
    help="Multiply the values by X; 1 passes integers as they are. "
    "Default: bring each block to the core's best level; for log-map, by estimating its noise.",
)
@click.option(
    "--positive-is",
    type=click.Choice(["1", "0"]),
    default="1",
    help="The bit that a positive value stands for. Default: 1.",
)
@click.option(
    "--engine",
    type=click.Choice(["model", "rtl"]),
    default="model",
    help="The bit-exact model, or the core's Verilog in a simulator. Default: model.",
)
@json_option
def command(
    *,
    folder: Path,
    soft: Path,
    k: int,
    out: Path,
    form: str | None,
    out_form: str | None,
    code: str | None,
    rate: str | None,
    e: int | None,
    rv: int | None,
    iterations: float,
    stop: str,
    strict: bool,
    scale: float | None,
    positive_is: str,
    engine: str,
    as_json: bool,
) -> None:
    """Decode the soft values in SOFT (.i8, .i16, .f32 or .npy) with the core in CORE.

    OUT gets every block's message bits (.bin, .u8 or .npy), and each block's status is printed.
    """
    core = load_core(folder)
    chosen = core.options.find_code(code)
    plan = partial(plan_transmission, chosen, rate=rate, e=e, rv=rv)
    transmission, halves, check = plan(k), count_halves(iterations), stop_check(stop)
    require_scale(scale)
    if strict and check == Check.NONE:
        raise RequestError("--strict needs a check to be strict about; give --stop")
    require_distinct([out], [soft, *core_files(core)])
    form = SOFT.form_of(soft, form, "--format")
    out_form = BITS.form_of(out, out_form, "--out-format")
    reader = BlockReader(soft, form, k, chosen.sizes, lambda k: plan(k).length)

    size = transmission.limit_batch(batch_blocks(core.options, k))
    ran, met, signed = bytearray(), bytearray(), False
    with (
        block_writer(out, out_form, reader.blocks) as write,
        tqdm(total=reader.blocks, unit="block", disable=None, leave=False, delay=1) as progress,
    ):
        run = _engine(engine, core)
        for first, rows in reader.batches(size):
            received = checked_floats(rows, str(soft), first)
            signed = signed or bool((received < 0).any())
            if positive_is == "0":
                received = -received
            port = port_bytes(core.options, transmission, received, scale)
            decoded = run(chosen, k, port, half_iterations=halves, check=check)
            write(decoded.bits)
            ran.extend(decoded.half_iterations.tolist())
            met.extend(decoded.check_met.tolist())
            progress.update(len(rows))

    if not signed:
        warn(f"{soft} holds no negative value; soft values are signed, and 0 means no information")
    if as_json:
        _print_json(k, ran, met)
    else:
        _print_text(ran, met, None if check == Check.NONE else stop)
        click.echo(f"Wrote {out}: {counted(reader.blocks, 'block')} of {chosen.name} K={k}")
    if strict and not all(met):
        raise JobError(f"{met.count(False)} of {counted(len(met), 'block')} failed --stop {stop}")


def _engine(name: str, core: Core) -> Callable[..., Decoded]:
    if name == "model":
        return partial(decode, core.options)
    from tb.engine import RtlDecoder

    return RtlDecoder(core).decode


def _print_json(k: int, ran: bytearray, met: bytearray) -> None:
    """A line at a time: a long file's whole document would take far more memory than its blocks."""
    click.echo('{"blocks": [')
    for block, halves in enumerate(ran):
        status = {"k": k, "half_iterations": halves, "check_met": bool(met[block])}
        click.echo(f"  {json.dumps(status)}{',' if block + 1 < len(ran) else ''}")
    click.echo("]}")


def _print_text(ran: bytearray, met: bytearray, stop: str | None) -> None:
    for block, halves in enumerate(ran):
        verdict = f", {stop} {'met' if met[block] else 'NOT met'}" if stop else ""
        click.echo(f"block {block}: {counted(halves / 2, 'iteration')}{verdict}")
    if stop:
        click.echo(f"{sum(met)} of {counted(len(met), 'block')} met {stop}")
