"""A checked request for error rates, its curves, and what is reported of each point."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import NamedTuple

from turbogen.gen.link.links import Each, Signal, comma_list
from turbogen.gen.link.requests import halves_for, require_check, require_ebn0, stop_check
from turbogen.gen.measure.trial import Trial, signal_fingerprint
from turbogen.gen.sweep.tally import Limits, Tally, reached
from turbogen.sim.link.channel import Channel
from turbogen.sim.link.front_end import FrontEnd
from turbogen.sim.link.transmission import Transmission
from turbogen.sim.measure.error_rate import ber_interval, fer_interval
from turbogen.spec.errors import RequestError
from turbogen.spec.options.options import Options
from turbogen.spec.words import Check

_YARDSTICK = "yardstick"
BLOCKS, BLOCKS_WITH_ERRORS = 1000, 100_000


class Curve(NamedTuple):
    """One decoder on one link, at one block size."""

    decoder: str
    options: Options | None  # None for the yardstick, the floating-point reference
    transmission: Transmission
    signal: Signal

    @property
    def name(self) -> str:
        block = f"{self.transmission.code.name} K={self.transmission.k}"
        return ", ".join(filter(None, (self.decoder, block, str(self.signal))))


def _core_curves(
    name: str, options: Options, code: str | None, sizes: Sequence[int], signals: Sequence[Signal]
) -> list[Curve]:
    try:
        chosen = options.find_code(code)
        curves = [
            Curve(name, options, signal.transmission(chosen, k), signal)
            for signal, k in product(signals, sizes)
        ]
        for curve in curves if options.rate_matching else ():
            FrontEnd.of(options, curve.transmission.parts or [curve.transmission])
    except RequestError as error:
        raise RequestError(f"{name}: {error}") from None
    return curves


def _yardstick_curves(curves: Sequence[Curve]) -> list[Curve]:
    """The floating-point reference for each signal. Cores may differ in interleaver or trellis."""
    firsts: dict[object, Curve] = {}
    for curve in curves:
        firsts.setdefault((signal_fingerprint(curve.transmission), curve.signal.channel), curve)
    alike = len({(c.transmission.k, str(c.signal)) for c in firsts.values()}) == len(firsts)
    return [
        curve._replace(
            decoder=_YARDSTICK if alike else f"{_YARDSTICK} for {curve.decoder}", options=None
        )
        for curve in firsts.values()
    ]


class Point(NamedTuple):
    """The error rates at one Eb/N0, named as in the CSV and the JSON. New fields go last."""

    decoder: str
    code: str
    k: int
    n: int
    ebn0_db: float
    blocks: int
    block_errors: int
    bit_errors: int
    fer: float
    ber: float
    mean_iterations: float
    fer_low: float
    fer_high: float
    ber_low: float
    ber_high: float
    rate: str | None
    modulation: str
    channel: str
    e: str | None
    rv: str | None


def _make_point(curve: Curve, tally: Tally) -> Point:
    sent, signal, count = curve.transmission, curve.signal, tally.count
    place = (curve.decoder, sent.code.name, sent.k, sent.length, tally.trial.ebn0_db)
    counts = (count.blocks, count.block_errors, count.bit_errors)
    means = (count.fer, count.ber, count.mean_iterations)
    link = (signal.rate, signal.channel.modulation, signal.channel.fading)
    harq = (comma_list(signal.e), comma_list(signal.rv))
    intervals = (*fer_interval(count), *ber_interval(count))
    return Point._make((*place, *counts, *means, *intervals, *link, *harq))


@dataclass(frozen=True)
class Sweep:
    """Error-rate curves, each to be measured at the same values of Eb/N0."""

    curves: Sequence[Curve]
    levels: Sequence[float]  # of Eb/N0, in dB
    limits: Limits
    seed: int
    half_iterations: int
    check: Check

    @property
    def most_bits(self) -> int:
        sizes = (curve.transmission.k for curve in self.curves)
        return len(self.levels) * sum(self.limits.most_blocks(k) * k for k in sizes)

    def tallies(self, folder: Path | None) -> list[list[Tally]]:
        """For each curve and level, starting from the counts that are kept in `folder`."""
        return [[self._tally(curve, db, folder) for db in self.levels] for curve in self.curves]

    def points(self, tallies: Sequence[Sequence[Tally]]) -> list[list[Point]]:
        return [
            [_make_point(curve, tally) for tally in reached(row, self.limits)]
            for curve, row in zip(self.curves, tallies, strict=True)
        ]

    def _tally(self, curve: Curve, ebn0_db: float, folder: Path | None) -> Tally:
        link = (curve.transmission, curve.signal.channel, ebn0_db)
        trial = Trial(curve.options, *link, self.seed, self.half_iterations, self.check)
        return Tally(f"{curve.name}, {ebn0_db:g} dB", trial, self.limits, folder)


def plan_sweep(
    cores: Mapping[str, Options],
    sizes: Sequence[int],
    levels: Sequence[float],
    limits: Limits,
    *,
    code: str | None,
    rates: Sequence[str | None],
    e: Each | None,
    rv: Each | None,
    modulations: Sequence[str],
    channels: Sequence[str],
    iterations: float | None,
    stop: str,
    yardstick: bool,
    seed: int | None,
) -> Sweep:
    """A curve for each core, link and size. An empty list stands for the default."""
    links = dict.fromkeys(product(modulations or ["bpsk"], channels or ["awgn"], rates or [None]))
    signals = [Signal(rate, e, rv, Channel(kind, fading)) for kind, fading, rate in links]
    curves = [c for core in cores.items() for c in _core_curves(*core, code, sizes, signals)]
    if yardstick:
        curves += _yardstick_curves(curves)
    for level in levels:
        require_ebn0(level)
    check, codes = stop_check(stop), [curve.transmission.code for curve in curves]
    for each in codes:
        require_check(each, check)
    return Sweep(curves, levels, limits, seed or 0, halves_for(codes, iterations), check)


def plan_limits(
    blocks: int | None, bits: float | None, errors: int | None, until_ber: float | None
) -> Limits:
    if bits is not None and not 1 <= bits < math.inf:
        raise RequestError(f"--bits {bits:g} must be a finite number, 1 or more")
    if until_ber is not None and not 0 < until_ber < 1:
        raise RequestError(f"--until-ber {until_ber:g} must be between 0 and 1, such as 1e-5")
    if not blocks and not bits:
        blocks = BLOCKS_WITH_ERRORS if errors else BLOCKS
    return Limits(blocks, bits, errors, until_ber)
