"""A sweep's error-rate curves, and what is reported of each point."""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

from turbogen.gen.link.links import Signal, comma_list
from turbogen.gen.measure.trial import signal_fingerprint
from turbogen.gen.sweep.tally import Tally
from turbogen.sim.link.transmission import Transmission
from turbogen.sim.measure.error_rate import ber_interval, fer_interval
from turbogen.spec.errors import RequestError
from turbogen.spec.options.options import Options

YARDSTICK = "yardstick"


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


def core_curves(
    name: str, options: Options, code: str | None, sizes: Sequence[int], signals: Sequence[Signal]
) -> list[Curve]:
    try:
        chosen = options.find_code(code)
        return [
            Curve(name, options, signal.transmission(chosen, k), signal)
            for signal, k in product(signals, sizes)
        ]
    except RequestError as error:
        raise RequestError(f"{name}: {error}") from None


def yardstick_curves(curves: Sequence[Curve]) -> list[Curve]:
    """The floating-point reference for each signal. Cores may differ in interleaver or trellis."""
    firsts: dict[object, Curve] = {}
    for curve in curves:
        firsts.setdefault((signal_fingerprint(curve.transmission), curve.signal.channel), curve)
    alike = len({(c.transmission.k, str(c.signal)) for c in firsts.values()}) == len(firsts)
    return [
        curve._replace(
            decoder=YARDSTICK if alike else f"{YARDSTICK} for {curve.decoder}", options=None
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


def make_point(curve: Curve, tally: Tally) -> Point:
    sent, signal, count = curve.transmission, curve.signal, tally.count
    place = (curve.decoder, sent.code.name, sent.k, sent.length, tally.trial.ebn0_db)
    counts = (count.blocks, count.block_errors, count.bit_errors)
    means = (count.fer, count.ber, count.mean_iterations)
    link = (signal.rate, signal.channel.modulation, signal.channel.fading)
    harq = (comma_list(signal.e), comma_list(signal.rv))
    intervals = (*fer_interval(count), *ber_interval(count))
    return Point._make((*place, *counts, *means, *intervals, *link, *harq))
