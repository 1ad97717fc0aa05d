"""A core as a LiteX module, and Verilator for an SoC around it; see docs/driver.md.

It needs ``pip install 'turbogen[litex]'``.
"""

from turbogen.gen.soc.decoder import INCLUDE_FOLDER, DecoderDMA
from turbogen.tb.simulators.tools import find_verilator
from turbogen.tb.simulators.verilate import build_design

__all__ = ["INCLUDE_FOLDER", "DecoderDMA", "build_design", "find_verilator"]
