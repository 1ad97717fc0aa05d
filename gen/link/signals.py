"""How blocks are sent when error rates are measured."""

from dataclasses import dataclass

import numpy as np

from turbogen.gen.link.links import Each, block_link
from turbogen.sim.link.channel import BPSK_AWGN, Channel
from turbogen.sim.link.transmission import Transmission, join_transmissions
from turbogen.spec.codes.code import Code
from turbogen.spec.errors import RequestError

# Far beyond any use, and well within what single precision can hold.
_LARGEST_DB = 100


@dataclass(frozen=True)
class Signal:
    """The flags as they were given. Lists in `e` and `rv` are the transmissions of HARQ."""

    rate: str | None = None
    e: Each | None = None
    rv: Each | None = None
    channel: Channel = BPSK_AWGN

    def transmission(self, code: Code, k: int) -> Transmission:
        (block,) = block_link(code, k, rate=self.rate, e=self.e, rv=self.rv).blocks
        return join_transmissions(block.transmissions)

    def __str__(self) -> str:
        """Empty for the whole codeword as BPSK over AWGN."""
        given = {"rate ": self.rate, "E=": comma_list(self.e), "rv ": comma_list(self.rv)}
        words = [f"{name}{value}" for name, value in given.items() if value]
        return ", ".join(words + [str(self.channel)] * (self.channel != BPSK_AWGN))


def require_ebn0(ebn0_db: float) -> None:
    if not -_LARGEST_DB <= ebn0_db <= _LARGEST_DB:
        raise RequestError(f"--ebn0 {ebn0_db:g} must be -{_LARGEST_DB} to {_LARGEST_DB} dB")


def comma_list(values: Each | None) -> str | None:
    return None if values is None else ",".join(map(str, np.ravel(values)))
