"""The files beside a core's Verilog: datasheet, self-test, C header, FuseSoC and constraints."""

import numpy as np

from turbogen.gen.emit.c_header import c_header
from turbogen.gen.emit.datasheet import datasheet
from turbogen.gen.emit.layout import file_names
from turbogen.gen.emit.render import render
from turbogen.gen.emit.selftest import selftest
from turbogen.gen.files.table import table_bytes
from turbogen.spec.options.options import Options

# No option names a clock, so the constraints hold one for the user to change.
_CLOCK_MHZ = 100


def companions(options: Options) -> dict[str, str]:
    """The text of each, by its name. The same options give the same texts."""
    names = file_names(options)
    table = options.interleaver and table_bytes(np.array(options.interleaver)).decode()
    return {
        **({names.table: table} if table else {}),
        names.datasheet: datasheet(options),
        names.selftest: selftest(options),
        names.fusesoc: render("fusesoc.core", options),
        names.header: c_header(options),
        names.sdc: render("clock.sdc", options, mhz=_CLOCK_MHZ),
        names.xdc: render("clock.xdc", options, mhz=_CLOCK_MHZ),
        names.lpf: render("clock.lpf", options, mhz=_CLOCK_MHZ),
    }
