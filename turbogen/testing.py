"""The compiled harness, its stimulus and the speed measurements; see docs/verification.md."""

from turbogen.tb.adapters.catalogue import first_mismatch
from turbogen.tb.blocks import Block
from turbogen.tb.engine import RtlEncoder, siso_clocks_per_block
from turbogen.tb.simulators.harness import Harness
from turbogen.tb.stimulus import Stimulus
from turbogen.tb.throughput import clocks_per_block, latency

__all__ = [
    "Block",
    "Harness",
    "RtlEncoder",
    "Stimulus",
    "clocks_per_block",
    "first_mismatch",
    "latency",
    "siso_clocks_per_block",
]
