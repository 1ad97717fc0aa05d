"""The compiled harness and its stimulus, for a user's own tests; see docs/verification.md."""

from turbogen.tb.blocks import first_mismatch
from turbogen.tb.harness import Harness
from turbogen.tb.stimulus import Stimulus
from turbogen.tb.throughput import clocks_per_block

__all__ = ["Harness", "Stimulus", "clocks_per_block", "first_mismatch"]
