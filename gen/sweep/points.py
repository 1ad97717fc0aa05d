"""What is reported of each point."""

from typing import NamedTuple

from turbogen.gen.link.signals import comma_list
from turbogen.gen.sweep.curves import Curve
from turbogen.gen.sweep.tally import Tally
from turbogen.sim.measure.confidence import ber_interval, fer_interval


class Point(NamedTuple):
    """The names are those of the CSV's columns and of the JSON's keys. New ones go at the end."""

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
