"""The self-checking test bench, in plain Verilog, with its vectors inside it."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from hashlib import shake_128
from itertools import count, cycle
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from turbogen.gen.emit.render import render
from turbogen.sim.model.crc import attach_crc, crc_bits
from turbogen.sim.model.encoder import encode
from turbogen.sim.scaling.quantiser import channel_level, quantise
from turbogen.spec.codes.code import Code
from turbogen.spec.codes.lte import REDUNDANCY_VERSIONS, buffer_sizes
from turbogen.spec.cores.encoder import encoder_control
from turbogen.spec.cores.framing import header_beats
from turbogen.spec.cores.ports import streams
from turbogen.spec.cores.rate_matching import harq_bytes, soft_buffer_bytes
from turbogen.spec.cores.siso import SMALLEST_K, SisoControl, count_steps, step_bytes
from turbogen.spec.options.options import Options
from turbogen.spec.widths import Widths
from turbogen.spec.words import CRCS, STATUS_WORD, Check, Error, pack_word
from turbogen.tb.adapters.catalogue import adapter_for
from turbogen.tb.blocks import Block, Result, input_packets
from turbogen.tb.stimulus import codeword_block

_ROW_BYTES = 32

# The model takes a SISO's steps one by one, so these bound the time that emitting takes.
_MOST_STEPS = {"max-log": 3072, "log-map": 1024}
_MOST_STEPS_OF_EACH_CODE = 256
# One for each rate. The first goes round the ring of survivors, under all three pointers.
_CONV_SIZES = (520, 1, 17, 40)

# The noise on ±1. A block that never settles shows every wrong step of a core in its bits.
_MILD_NOISE = 0.85
_HOPELESS_NOISE = 2.0


class Vector(NamedTuple):
    """One block: its packet on each of the core's streams, in their order, or no bytes."""

    about: str
    packets: tuple[bytes, ...]


class _Memory(NamedTuple):
    """The array in which the bench holds one stream's packets."""

    row_bytes: int
    rows: list[list[tuple[int, str]]]  # for each packet, its rows' addresses and hex digits


def selftest(options: Options) -> str:
    ports, (blocks, patience) = streams(options), make_vectors(options)
    packets = zip(*(block.packets for block in blocks), strict=True)
    memories = [_memory(port.width, own) for port, own in zip(ports, packets, strict=True)]
    return render(
        "selftest.v", options, streams=ports, memories=memories, blocks=blocks, patience=patience
    )


def _memory(width: int, packets: Sequence[bytes]) -> _Memory:
    """A row is a whole number of beats. Words get a row each, so that they can be read."""
    one_beat = all(len(packet) <= width for packet in packets)
    size, addresses = width * (1 if one_beat else max(1, _ROW_BYTES // width)), count()
    rows = [
        [(next(addresses), packet[n : n + size][::-1].hex()) for n in range(0, len(packet), size)]
        for packet in packets
    ]
    return _Memory(size, rows)


def make_vectors(options: Options) -> tuple[list[Vector], int]:
    """The blocks with the model's answers, and the idle clocks after which the core has hung."""
    make = {"decoder": _decoder_blocks, "siso": _siso_blocks, "encoder": _encoder_blocks}
    adapter, blocks = adapter_for(options), list(make[options.top](options, _Draws()))
    pairs = zip(blocks, adapter.expected(blocks), strict=True)
    return [_vector(options, *pair) for pair in pairs], adapter.patience(blocks)


def _vector(options: Options, block: Block, result: Result) -> Vector:
    fields = ", ".join(f"{name} {int(value)}" for name, value in vars(block.control).items())
    about = f"{fields}; error {Error(result.status.error).name.lower()}"
    word = pack_word(STATUS_WORD, SimpleNamespace(**vars(result.status) | {"reserved": 0}))
    status = word.to_bytes(4, "little")
    results = [result.message + status] if options.inline else [result.message, status]
    further = [result.soft] * bool(result.soft) + [result.soft_buffer]
    inputs, outputs = iter(input_packets(options, block)), iter(results + further)
    ports = streams(options)
    return Vector(about, tuple(next(inputs if port.is_input else outputs) for port in ports))


class _Draws:
    """Random numbers from a hash: NumPy does not promise the same ones in its next release."""

    def __init__(self) -> None:
        self._seeds = count()

    def bytes(self, length: int) -> NDArray[np.uint8]:
        return np.frombuffer(shake_128(b"%d" % next(self._seeds)).digest(length), np.uint8)

    def noise(self, length: int) -> NDArray[np.float64]:
        """Nearly Gaussian, of variance 1."""
        return (self.bytes(12 * length).reshape(12, length).sum(axis=0, dtype=int) - 6 * 255) / 256

    def tag(self) -> int:
        return int.from_bytes(self.bytes(2).tobytes())

    def with_extremes(self, soft: NDArray[np.int8]) -> NDArray[np.int8]:
        """`soft` with a few values replaced by any byte, most of which the core must saturate."""
        chosen = self.bytes(len(soft)) < 8
        return np.where(chosen, self.bytes(len(soft)).view(np.int8), soft)


def _decoder_blocks(options: Options, draws: _Draws) -> Iterator[Block]:
    def block(code: Code, k: int, noise: float, **control: Any) -> Block:
        message = (draws.bytes(k)[None] & 1).astype(np.uint8)
        if (check := control.get("check")) in CRCS:
            message = attach_crc(message[:, : -crc_bits(check)], check)
        received = 2.0 * encode(code, message)[0] - 1 + noise * draws.noise(code.length(k))
        soft = quantise(received, channel_level(options, noise * noise))
        if noise == _HOPELESS_NOISE:
            soft = draws.with_extremes(soft)
        return codeword_block(options, soft, k=k, code=code.id, tag=draws.tag(), **control)

    first = (options.codes or options.conv_codes)[0]
    for check in first.checks:
        halves = 3 if check == Check.NONE else 6
        yield block(first, first.sizes[0], _MILD_NOISE, half_iterations=halves, check=check)
    stable = Check.STABLE if options.codes else Check.NONE
    short = block(first, first.sizes[0], _MILD_NOISE, half_iterations=3, check=stable)
    yield short.with_control(run_all=True)
    yield short.with_control(reserved=1, tag=draws.tag())
    for packet in _misframed(short.packet, options.llr_bytes):
        yield Block(short.with_control(tag=draws.tag()).control, packet)
    if options.inline:
        yield from (Block(short.control, short.packet, n) for n in (1, header_beats(options)))
    if options.rate_matching:
        yield from _transmissions(options, draws, partial(block, first, half_iterations=2))

    # The fourth half-iteration is the first by which both decoders have used stored metrics.
    for code in options.codes:
        k = _most_parallel_size(options, code)
        yield block(code, k, _HOPELESS_NOISE, half_iterations=4, check=Check.CRC24A)
    for code, k in zip(options.conv_codes, _CONV_SIZES, strict=False):
        yield block(code, min(k, options.max_k), _HOPELESS_NOISE, half_iterations=0)
    if options.codes:
        code, k = _largest_size(options)
        yield block(code, k, _HOPELESS_NOISE, half_iterations=2)


def _transmissions(options: Options, draws: _Draws, block: Callable[..., Block]) -> Iterator[Block]:
    """Each version, shift and number of dummies, with fillers, limits and repeats, and HARQ."""
    sizes = cycle(options.codes[0].sizes[:4])
    for rv, k in zip(REDUNDANCY_VERSIONS, sizes, strict=False):
        ncb = buffer_sizes(k)[-1 - 40 * rv]
        fields: dict[str, Any] = {"rv": rv, "shift": rv, "fillers": 13 * rv, "ncb": ncb}
        length = soft_buffer_bytes(options, k, ncb)
        if options.harq:
            fields |= {"keep": rv != 2, "soft_buffer": draws.bytes(length * bool(rv)).tobytes()}
        yield (last := block(k, _HOPELESS_NOISE, e=2 * k * rv + k + 1, **fields))
    yield last.with_control(ncb=1)
    if width := harq_bytes(options):
        yield from (replace(last, soft_buffer=b) for b in _misframed(last.soft_buffer, width))


def _most_parallel_size(options: Options, code: Code) -> int:
    """The smallest size that uses the most SISOs and, if any does, has several windows in each."""

    def merit(k: int) -> tuple[int, bool]:
        cut = options.cut(k, code)
        return cut.segments, len(cut.windows(0)) > 2

    quick = [k for k in code.sizes if options.cut(k, code).segment <= _MOST_STEPS_OF_EACH_CODE]
    return max(quick or code.sizes[:1], key=merit)


def _largest_size(options: Options) -> tuple[Code, int]:
    """The block that fills the memories furthest, of those that the model decodes in time."""
    sizes = sorted(((c, k) for c in options.codes for k in c.sizes), key=lambda each: -each[1])
    most = _MOST_STEPS[options.kernel]
    return next(((c, k) for c, k in sizes if options.cut(k, c).segment <= most), sizes[-1])


def _siso_blocks(options: Options, draws: _Draws) -> Iterator[Block]:
    widths, width = Widths.of(options), step_bytes(options)

    def block(k: int, terminated: bool, reserved: int = 0) -> Block:
        # Small values, so that few outputs saturate.
        noise = draws.noise(count_steps(options, k, terminated) * width)
        soft = draws.with_extremes(quantise(noise, min(widths.llr_max, widths.ext_max) / 3))
        control = SisoControl(k=k, terminated=terminated, reserved=reserved, tag=draws.tag())
        return Block(control, soft.tobytes())

    short = min(options.max_k, 40)
    yield block(SMALLEST_K, False)
    yield block(short, True)
    yield block(short, False, reserved=1)
    framed = block(short, False)
    yield from (Block(framed.control, each) for each in _misframed(framed.packet, width))
    yield block(short, False)
    yield block(min(options.max_k, _MOST_STEPS[options.kernel]), True)


def _encoder_blocks(options: Options, draws: _Draws) -> Iterator[Block]:
    def block(code: Code, k: int) -> Block:
        return Block(encoder_control(code, k, draws.tag()), draws.bytes(-(-k // 8)).tobytes())

    short = block(options.codes[0], options.codes[0].sizes[0])
    yield short
    yield short.with_control(reserved=1, tag=draws.tag())
    for packet in _misframed(short.packet, options.bits_bytes):
        yield Block(short.with_control(tag=draws.tag()).control, packet)
    for code in options.codes:
        # Sizes in a row leave different remainders, and so close their rings differently.
        yield from (block(code, k) for k in (*code.sizes[:3], code.sizes[-1]))


def _misframed(packet: bytes, width: int) -> list[bytes]:
    """`packet` with tlast a beat late and, if it has two beats, a beat early."""
    return [each for each in (packet + bytes(width), packet[:-width]) if each]
