"""A core's implementation loss against the yardstick, the floating-point reference."""

from bisect import bisect_left
from typing import NamedTuple

import numpy as np

from turbogen.gen.measure.errors import Decibels, MeasuredLink
from turbogen.gen.measure.store import Store
from turbogen.sim.link.channel import BPSK_AWGN, Channel
from turbogen.sim.link.source import Source
from turbogen.sim.link.transmission import Transmission
from turbogen.sim.model.encoder import encode
from turbogen.spec.options.options import Options

# These only decide where a search begins.
_GAP_DB = 1  # roughly what a long block needs above the capacity limit
_SAMPLE_VALUES = 1 << 16
_LEVELS = [tenths / 10 for tenths in range(-20, 400)]


class Loss(NamedTuple):
    """Eb/N0 at FER 1e-2, or None for a decoder that never gets there."""

    core: Decibels | None
    yardstick: Decibels | None

    @property
    def loss(self) -> Decibels | None:
        return self.core and self.yardstick and self.core.minus(self.yardstick)


def kept_loss(
    store: Store,
    options: Options,
    sent: Transmission,
    half_iterations: int,
    channel: Channel = BPSK_AWGN,
) -> Loss:
    near_db = capacity_limit(sent, channel) + _GAP_DB
    yardstick = MeasuredLink(store, None, sent, half_iterations, channel).crossing(near_db)
    core = MeasuredLink(store, options, sent, half_iterations, channel)
    return Loss(core.crossing(yardstick.value if yardstick else near_db), yardstick)


def capacity_limit(sent: Transmission, channel: Channel) -> float:
    """An estimate of the Eb/N0 at which a block's LLRs hold K bits of information."""
    coded = encode(sent.code, Source(0, sent.k).messages(-(-_SAMPLE_VALUES // sent.length)))
    bits, signs = sent.send(coded), np.where(coded, 1, -1)

    def suffices(ebn0_db: float) -> bool:
        llrs = sent.recover(channel.llrs(bits, ebn0_db, sent.k, np.random.default_rng(0)))
        information = 1 - np.logaddexp(0, -signs * llrs) / np.log(2)
        return bool(information.sum() >= sent.k * len(coded))

    return _LEVELS[bisect_left(_LEVELS, True, hi=len(_LEVELS) - 1, key=suffices)]
