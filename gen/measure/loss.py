"""A core's loss against the floating-point yardstick."""

from typing import NamedTuple

from gen.measure.errors import Decibels, Link
from gen.measure.store import Store
from sim.transmission import Transmission
from spec.options import Options


class Loss(NamedTuple):
    """Eb/N0 at FER 1e-2, or None for a decoder that never gets there."""

    core: Decibels | None
    yardstick: Decibels | None

    @property
    def loss(self) -> Decibels | None:
        return self.core and self.yardstick and self.core.minus(self.yardstick)


def kept_loss(store: Store, options: Options, sent: Transmission, half_iterations: int) -> Loss:
    # Only where the search begins: roughly where long blocks of this rate start to decode.
    near_db = 7.5 * sent.rate - 2
    yardstick = Link(store, None, sent, half_iterations).crossing(near_db)
    core = Link(store, options, sent, half_iterations)
    return Loss(core.crossing(yardstick.value if yardstick else near_db), yardstick)
