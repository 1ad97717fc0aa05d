"""Which curves a request asks for."""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

from turbogen.gen.link.signals import Signal
from turbogen.gen.sweep.batch import signal_fingerprint
from turbogen.sim.link.transmission import Transmission
from turbogen.spec.errors import RequestError
from turbogen.spec.options.options import Options

YARDSTICK = "yardstick"


class Curve(NamedTuple):
    decoder: str
    options: Options | None  # None for the yardstick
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
    """One for each signal. Cores may differ in a code's interleaver or trellis."""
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
