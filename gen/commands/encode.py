"""``turbogen encode``: message bits to code bits, or to noisy soft values."""

from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

import click

from gen.commands.block_flags import (
    core_files,
    file_flags,
    k_option,
    require_ebn0,
    seed_option,
    transmission_flags,
)
from gen.commands.report import counted, json_option, report
from gen.files.forms import BITS, SOFT
from gen.files.output import require_distinct
from gen.files.reader import BlockReader
from gen.files.writer import block_writer
from gen.requests import checked_bits
from sim.channel import noise_variance
from sim.decoder import batch_blocks
from sim.encoder import encode
from sim.quantiser import channel_level, quantise
from sim.source import Source
from sim.transmission import plan_transmission
from sim.types import Bits
from spec.errors import RequestError
from spec.manifest import load_core
from spec.words import CRCS, Check

_CRCS = {check.name.lower().removeprefix("crc"): check for check in CRCS}


@click.command()
@click.argument("folder", metavar="CORE", type=Path)
@click.argument("bits", type=Path, required=False)
@k_option
@file_flags
@click.option("--random", type=click.IntRange(1), metavar="BLOCKS", help="Make up the messages.")
@click.option(
    "--crc",
    type=click.Choice(list(_CRCS), case_sensitive=False),
    help="End each random message in this CRC.",
)
@click.option("--messages", type=Path, metavar="FILE", help="Also write the random messages.")
@click.option("--ebn0", type=float, metavar="DB", help="Add noise, and write soft values.")
@seed_option
@transmission_flags
@json_option
def command(
    *,
    folder: Path,
    bits: Path | None,
    k: int,
    out: Path,
    form: str | None,
    out_form: str | None,
    random: int | None,
    crc: str | None,
    messages: Path | None,
    ebn0: float | None,
    seed: int | None,
    code: str | None,
    rate: str | None,
    e: int | None,
    rv: int | None,
    as_json: bool,
) -> None:
    """Encode the messages in BITS (.bin, .u8 or .npy), or --random ones, for the core in CORE.

    OUT gets code bits (.bin, .u8 or .npy) or, with --ebn0, soft values: ±1 plus noise as floats
    (.f32 or .npy), or scaled to the core's best level as integers (.i8 or .i16). For a log-map
    core, those are true LLRs at its scale.
    """
    core = load_core(folder)
    transmission = plan_transmission(core.options.find_code(code), k, rate=rate, e=e, rv=rv)
    if (bits is None) == (random is None):
        raise RequestError("give either a file of message bits or --random BLOCKS")
    for flag, value, needs, applies in (
        ("--format", form, "a file of message bits", bits),
        ("--crc", crc, "--random", random),
        ("--messages", messages, "--random", random),
        ("--seed", seed, "--random or --ebn0", random or ebn0 is not None),
    ):
        if value is not None and not applies:
            raise RequestError(f"{flag} applies only with {needs}")
    out_form = _output_form(out, out_form, ebn0)
    require_distinct([out, messages], [bits, *core_files(core)])

    source = Source(seed or 0, k)
    size = transmission.limit_batch(batch_blocks(core.options, k))
    if bits is None:
        blocks = random or 0
        batches = _random_messages(source, blocks, size, _CRCS[crc] if crc else Check.NONE)
    else:
        form = BITS.form_of(bits, form, "--format")
        reader = BlockReader(bits, form, k, transmission.code.sizes, lambda k: k)
        blocks = reader.blocks
        batches = (checked_bits(rows, str(bits), first) for first, rows in reader.batches(size))

    integers = out_form in ("i8", "i16")
    level = 1.0
    if integers and ebn0 is not None:
        variance = noise_variance(ebn0, k, transmission.length)
        level = channel_level(core.options, variance, transmission.rate)
    with ExitStack() as outputs:
        write = outputs.enter_context(block_writer(out, out_form, blocks))
        if messages:
            keep = outputs.enter_context(block_writer(messages, BITS.form_of(messages), blocks))
        for batch in batches:
            if messages:
                keep(batch)
            sent = transmission.send(encode(transmission.code, batch))
            if ebn0 is None:
                write(sent)
            else:
                received = source.receive(sent, ebn0)
                write(quantise(received, level) if integers else received)

    name, length = transmission.code.name, transmission.length
    document = {"out": str(out), "code": name, "k": k, "n": length, "blocks": blocks}
    content = "code bits"
    if ebn0 is not None:
        document |= {"ebn0_db": ebn0, "level": level}
        content = f"soft values at Eb/N0 {ebn0:g} dB, signal ±{level:.3g}"
    text = f"Wrote {out}: {counted(blocks, 'block')} of {name} K={k}, each {length} {content}"
    report(as_json, document, text)


def _output_form(out: Path, given: str | None, ebn0: float | None) -> str:
    if ebn0 is None:
        return BITS.form_of(out, given, "--out-format", "soft values need --ebn0")
    require_ebn0(ebn0)
    return SOFT.form_of(out, given, "--out-format", "--ebn0 gives soft values")


def _random_messages(source: Source, blocks: int, size: int, check: Check) -> Iterator[Bits]:
    for first in range(0, blocks, size):
        yield source.messages(min(size, blocks - first), check)
