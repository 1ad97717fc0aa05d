"""A code block's transmissions as a core with `--rate-matching` takes them, and its model."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from turbogen.sim.link.transmission import Transmission, join_transmissions
from turbogen.sim.model.rate_matching import recover
from turbogen.sim.types import Floats, SoftBytes
from turbogen.spec.codes.lte import sent_places
from turbogen.spec.cores.rate_matching import MOST_FILLERS, SHIFTS, RateMatchingControl
from turbogen.spec.errors import RequestError
from turbogen.spec.options.options import Options

# Of a byte's bits, the sums keep this many above the decoder's, for what later values take back.
_HEADROOM_BITS = 1


@dataclass(frozen=True)
class FrontEnd:
    """A row of values holds the `transmissions` end to end, 2**`shift` times as large as the
    decoder wants them. A whole codeword goes in as one lap of redundancy version 0."""

    options: Options
    transmissions: tuple[Transmission, ...]
    shift: int

    @classmethod
    def of(
        cls, options: Options, transmissions: Sequence[Transmission], shift: int | None = None
    ) -> Self:
        """By default, values that will be added are sent as large as a byte allows."""
        if len(transmissions) > 1 and not options.harq:
            raise RequestError(
                f"this core undoes rate matching itself, and needs --harq to combine "
                f"{len(transmissions)} transmissions; emit it with that"
            )
        if (fillers := transmissions[0].fillers) > MOST_FILLERS:
            raise RequestError(f"--fillers {fillers} must be at most {MOST_FILLERS} for this core")
        if shift is None:
            summed = join_transmissions(transmissions).repeats > 1
            shift = summed * min(max(8 - _HEADROOM_BITS - options.llr_bits, 0), SHIFTS[-1])
        elif shift not in SHIFTS:
            raise RequestError(f"--shift {shift} must be {SHIFTS[0]} to {SHIFTS[-1]}")
        return cls(options, tuple(transmissions), int(shift))

    def as_sent(self, received: Floats) -> Floats:
        """The values in the order in which the core takes them."""
        first = self.transmissions[0]
        if first.rv is not None:
            return received
        return received.take(sent_places(first.k), axis=1)

    def packets(
        self, sent: SoftBytes, **fields: Any
    ) -> list[tuple[RateMatchingControl, SoftBytes]]:
        """Each transmission's control word, with these further `fields`, and its rows of values."""
        ends = np.cumsum([each.length for each in self.transmissions])
        controls = (
            RateMatchingControl(
                k=each.k,
                code=each.code.id,
                e=each.length,
                rv=each.rv or 0,
                fillers=each.fillers,
                ncb=each.ncb or 0,
                combine=turn > 0,
                keep=turn < len(ends) - 1,
                shift=self.shift,
                **fields,
            )
            for turn, each in enumerate(self.transmissions)
        )
        return list(zip(controls, np.hsplit(sent, ends[:-1]), strict=True))

    def codewords(self, sent: SoftBytes) -> SoftBytes:
        """What the decoder is given after the last transmission."""
        kept = None
        for control, values in self.packets(sent):
            codewords, kept = recover(self.options, control, values, kept)
        return codewords
