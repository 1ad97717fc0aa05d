"""``turbogen encode``: message bits to code bits, or to noisy soft values."""

import math
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

import click
import numpy as np

from turbogen.gen.commands.flags.block import core_files, engine_option, file_flags, seed_option
from turbogen.gen.commands.flags.link import (
    LinkFlags,
    channel_flags,
    frames_of,
    link_flags,
    link_of,
)
from turbogen.gen.commands.reports.report import counted, json_option, report, warn
from turbogen.gen.files.blocks.layout import BlockShape
from turbogen.gen.files.blocks.reader import block_reader
from turbogen.gen.files.blocks.writer import block_writer
from turbogen.gen.files.forms import BITS, HEX, PACKED, SOFT
from turbogen.gen.files.output import require_distinct
from turbogen.gen.link.engines import choose_encoder
from turbogen.gen.link.links import Each, comma_list
from turbogen.gen.link.requests import CRC_NAMES, checked_bits, payload_bits, require_ebn0
from turbogen.sim.link.channel import BPSK_AWGN, Channel, noise_variance
from turbogen.sim.link.modulation import MODULATIONS
from turbogen.sim.link.source import Source
from turbogen.sim.link.transport import Link
from turbogen.sim.model.crc import attach_crc
from turbogen.sim.model.decoder import batch_blocks
from turbogen.sim.scaling.quantiser import channel_level, nat_level, quantise
from turbogen.sim.types import Bits
from turbogen.spec.cores.manifest import load_core
from turbogen.spec.errors import RequestError, listed
from turbogen.spec.options.kinds import ENCODER

_ENCODER_BATCH = 1024


@click.command()
@click.argument("folder", metavar="CORE", type=Path)
@click.argument("bits", type=Path, required=False)
@link_flags
@file_flags
@click.option("--random", type=click.IntRange(1), metavar="BLOCKS", help="Make up the messages.")
@click.option(
    "--crc",
    type=click.Choice(list(CRC_NAMES), case_sensitive=False),
    help="End each message in this CRC. BITS then holds so many bits fewer a block. 16 is for "
    "ccsds, and conv takes none.",
)
@click.option("--messages", type=Path, metavar="FILE", help="Also write the random messages.")
@click.option("--ebn0", type=float, metavar="DB", help="Add noise, and write soft values.")
@channel_flags()
@seed_option
@engine_option("The model, or in a simulator the Verilog of a core from --top encoder.")
@json_option
def command(
    *,
    folder: Path,
    bits: Path | None,
    sending: LinkFlags,
    out: Path,
    form: str | None,
    layout: str | None,
    out_form: str | None,
    random: int | None,
    crc: str | None,
    messages: Path | None,
    ebn0: float | None,
    modulation: str | None,
    channel: str | None,
    seed: int | None,
    engine: str,
    as_json: bool,
) -> None:
    """Encode the messages in BITS, or --random ones, for the core in CORE.

    BITS is .bin, .u8, .npy, .hex or text (.txt, .csv, .tsv), or - for standard input. OUT gets code
    bits in such a form or, with --ebn0, soft values: ±1 plus noise as floats (.f32, .f64, .npy or
    text), or scaled to the core's best level as integers (.i8 or .i16). For a log-map core, those
    are true LLRs at its scale. With any --modulation or --channel but BPSK over AWGN, floats are
    true LLRs in nats, and integers are those times the core's factor for nats.

    With --tbs, the messages are LTE transport blocks, which get their CRCs and are segmented. With
    a list, as in --rv 0,2, each block's transmissions are written end to end.

    With --sync, OUT is a CCSDS pass: a marker before each randomised codeword. Random frames then
    end in their CRC-16.
    """
    core = load_core(folder)
    medium = BPSK_AWGN
    if modulation or channel:
        if ebn0 is None:
            flag = "--modulation" if modulation else "--channel"
            raise RequestError(f"{flag} applies only with --ebn0")
        # Spelling out a default changes nothing: BPSK over AWGN goes with any --qm.
        is_default = modulation in (None, "bpsk") and channel in (None, "awgn")
        if sending["tbs"] is not None and not is_default:
            modulation = _modulation(modulation, sending["qm"])
            sending["qm"] = sending["qm"] or (MODULATIONS[modulation],)
        medium = Channel(modulation or "bpsk", channel or "awgn")
    link, fillers = link_of(sending, core.options, decoding=False), sending["fillers"] or 0
    if (bits is None) == (random is None):
        raise RequestError("give either a file of message bits or --random BLOCKS")
    for flag, value, needs, applies in (
        ("--format", form, "a file of message bits", bits),
        ("--layout", layout, "a file of message bits", bits),
        ("--crc", crc, "--k: a transport block always gets its CRCs", sending["k"]),
        ("--messages", messages, "--random", random),
        ("--seed", seed, "--random or --ebn0", random or ebn0 is not None),
    ):
        if value is not None and not applies:
            raise RequestError(f"{flag} applies only with {needs}")
    frames, sync = frames_of(sending, link), sending["sync"]
    if sync and random:
        crc = crc or "16"
    payload = payload_bits(link, crc)
    spare = link.message_bits - payload
    out_form = _output_form(out, out_form, ebn0)
    if sync and frames.period % 8 and out_form in (PACKED, HEX):
        raise RequestError(
            f"a frame of {frames.period} bits does not fill whole bytes of .{out_form}; write .u8"
        )
    require_distinct([out, messages], [bits, *core_files(core)])

    source, length = Source(seed or 0, link.information_bits), sum(link.lengths)
    decodes, k = core.options.kind is not ENCODER, link.blocks[-1].k
    size = link.limit_batch(batch_blocks(core.options, k) if decodes else _ENCODER_BATCH)
    integers = out_form in ("i8", "i16")
    if integers and not decodes:
        raise RequestError(
            f"{out_form} values are scaled to a decoder's level, and this core is an encoder; "
            "write floats, such as .f32, which decode scales by itself"
        )
    encoder = choose_encoder(core, engine)
    level = 1.0
    if integers and medium != BPSK_AWGN:
        level = nat_level(core.options)
    elif integers and ebn0 is not None:
        variance = noise_variance(ebn0, link.information_bits, length)
        level = channel_level(core.options, variance, link.rate)
    with ExitStack() as stack:
        if bits is None:
            blocks = random or 0
            batches = _random_payloads(source, blocks, size, payload, fillers)
        else:
            name = f"a block of {link.size_name}" + (", before its CRC," if crc else "")
            sizes = [k for k in link.code.sizes if k > spare and sending["k"]]
            reader = stack.enter_context(
                block_reader(
                    bits,
                    BITS.form_of(bits, form, "--format"),
                    BITS,
                    BlockShape(name, payload),
                    layout=layout,
                    others=lambda: ((k, BlockShape("", k - spare)) for k in sizes),
                    warn=warn,
                )
            )
            blocks = reader.blocks
            batches = (
                checked_bits(rows, reader.origin, first, fillers)
                for first, rows in reader.batches(size)
            )
        write = stack.enter_context(block_writer(out, out_form, blocks))
        if messages:
            keep = stack.enter_context(block_writer(messages, BITS.form_of(messages), blocks))
        for payloads in batches:
            batch = attach_crc(payloads, CRC_NAMES[crc]) if crc else payloads
            if messages:
                keep(batch)
            sent = link.send(batch, encoder)
            if sync or frames.randomised:
                sent = frames.send(sent)
            if ebn0 is None:
                write(sent)
            else:
                # Eb/N0 does not count a marker's energy.
                marked = ebn0 + 10 * math.log10(sent.shape[1] / length)
                received = source.receive(sent, marked, medium)
                write(quantise(received, level) if integers else received)

    document = {"out": str(out), "code": link.code.name, **_sizes(link), "blocks": blocks}
    content = "code bits"
    if ebn0 is not None:
        document |= {"ebn0_db": ebn0, "level": level}
        content = f"soft values at Eb/N0 {ebn0:g} dB, signal ±{level:.3g}"
    if modulation or channel:
        document |= {"modulation": medium.modulation, "channel": medium.fading}
    if medium != BPSK_AWGN:
        content = f"LLRs of {medium} at Eb/N0 {ebn0:g} dB, {level:.3g} to a nat"
    if sync or frames.randomised:
        document |= {"marker_bits": len(frames.marker), "randomised": frames.randomised}
        content += f", behind a marker of {len(frames.marker)}" if sync else ", randomised"
    total = counted(blocks, "transport block" if link.segmentation else "block")
    text = f"Wrote {out}: {total} of {link.code.name} {link.size_name}, each {length} {content}"
    report(as_json, document, text)


def _modulation(given: str | None, qm: Each | None) -> str:
    """--qm names a modulation too, and the two must agree."""
    if qm is None:
        return given or "bpsk"
    names = [name for name, bits in MODULATIONS.items() if {bits} == set(np.ravel(qm))]
    if not names or given not in (None, *names):
        allowed = [MODULATIONS[given]] if given else MODULATIONS.values()
        raise RequestError(
            f"--qm {comma_list(qm)} must be {listed(allowed)} with "
            + (f"--modulation {given}" if given else "--channel, and alike in all transmissions")
        )
    return names[0]


def _sizes(link: Link) -> dict[str, object]:
    if not link.segmentation:
        return {"k": link.message_bits, "n": sum(link.lengths)}
    code_blocks = [
        {"k": block.k, "fillers": block.fillers, "e": [t.length for t in block.transmissions]}
        for block in link.blocks
    ]
    return {"tbs": link.message_bits, "code_blocks": code_blocks, "n": sum(link.lengths)}


def _output_form(out: Path, given: str | None, ebn0: float | None) -> str:
    if ebn0 is None:
        return BITS.form_of(out, given, "--out-format", "soft values need --ebn0")
    require_ebn0(ebn0)
    return SOFT.form_of(out, given, "--out-format", "--ebn0 gives soft values")


def _random_payloads(
    source: Source, blocks: int, size: int, length: int, fillers: int
) -> Iterator[Bits]:
    for first in range(0, blocks, size):
        drawn = source.messages(min(size, blocks - first))[:, : length - fillers]
        yield np.pad(drawn, ((0, 0), (fillers, 0)))
