"""Every file that goes with a core's Verilog and manifest."""

import numpy as np

from turbogen.gen.emit.c_header import c_header
from turbogen.gen.emit.datasheet.page import datasheet
from turbogen.gen.emit.layout import file_names, selftest_module
from turbogen.gen.emit.selftest import selftest
from turbogen.gen.emit.template import fill
from turbogen.gen.files.table import table_bytes
from turbogen.spec.options.options import Options
from turbogen.spec.version import VERSION

# No option names a clock, so the constraints hold one for the user to change.
_CLOCK_MHZ = 100


def companions(options: Options) -> dict[str, str]:
    """The text of each, by its name. The same options give the same texts."""
    names = file_names(options)
    clock = {"mhz": _CLOCK_MHZ, "period": f"{1000 / _CLOCK_MHZ:.3f}"}
    table = options.interleaver and table_bytes(np.array(options.interleaver)).decode()
    return {
        **({names.table: table} if table else {}),
        names.datasheet: datasheet(options),
        names.selftest: selftest(options),
        names.fusesoc: fill(
            "fusesoc.core.in",
            options,
            version=VERSION,
            bench=selftest_module(options),
            **names._asdict(),
        ),
        names.header: c_header(options),
        names.sdc: fill("clock.sdc.in", options, **clock),
        names.xdc: fill("clock.xdc.in", options, **clock),
        names.lpf: fill("clock.lpf.in", options, **clock),
    }
