"""The files beside a core's Verilog: datasheet, self-test, C sources, FuseSoC and constraints."""

import re
from collections.abc import Sequence

import numpy as np

from turbogen.gen.emit.datasheet import datasheet
from turbogen.gen.emit.driver import driver_files
from turbogen.gen.emit.ecp5.script import ecp5_script
from turbogen.gen.emit.layout import file_names
from turbogen.gen.emit.memories import RamModule
from turbogen.gen.emit.render import render
from turbogen.gen.emit.selftest import selftest
from turbogen.gen.files.table import table_bytes
from turbogen.sim.scaling.quantiser import LEVEL_RATES
from turbogen.spec.options.options import Options

# No option names a clock, so the constraints hold one for the user to change.
_CLOCK_MHZ = 100


def companions(options: Options, rams: Sequence[RamModule]) -> dict[str, str]:
    """The text of each, by its name. The same options give the same texts."""
    names = file_names(options)
    table = options.interleaver and table_bytes(np.array(options.interleaver)).decode()
    return {
        **({names.table: table} if table else {}),
        names.datasheet: datasheet(options, rams),
        names.selftest: selftest(options),
        names.fusesoc: render("fusesoc.core", options),
        names.header: c_header(options),
        **(driver_files(options) if options.rate_matching else {}),
        names.sdc: render("clock.sdc", options, mhz=_CLOCK_MHZ),
        names.xdc: render("clock.xdc", options, mhz=_CLOCK_MHZ),
        names.lpf: render("clock.lpf", options, mhz=_CLOCK_MHZ),
        names.ecp5: ecp5_script(),
    }


def c_header(options: Options) -> str:
    """The control and status words, the sizes, and the scaling of soft values."""
    values = {"LEVEL_RATES": LEVEL_RATES, "identifier": _identifier, "k_is_in": _k_is_in}
    return render(f"header/{options.top}.h", options, **values)


def _identifier(label: str) -> str:
    return re.sub(r"\W", "_", label).upper()


def _k_is_in(run: range) -> str:
    if len(run) == 1:
        return f"k == {run[0]}"
    stepping = f" && k % {run.step} == {run[0] % run.step}" if run.step > 1 else ""
    return f"(k >= {run[0]} && k <= {run[-1]}{stepping})"
