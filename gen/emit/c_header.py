"""The C header: the control and status words, the sizes, and the scaling of soft values."""

import re

from turbogen.gen.emit.render import render
from turbogen.sim.scaling.quantiser import LEVEL_RATES
from turbogen.spec.options.options import Options


def c_header(options: Options) -> str:
    values = {"LEVEL_RATES": LEVEL_RATES, "identifier": _identifier, "k_is_in": _k_is_in}
    return render(f"header/{options.top}.h", options, **values)


def _identifier(label: str) -> str:
    return re.sub(r"\W", "_", label).upper()


def _k_is_in(run: range) -> str:
    if len(run) == 1:
        return f"k == {run[0]}"
    stepping = f" && k % {run.step} == {run[0] % run.step}" if run.step > 1 else ""
    return f"(k >= {run[0]} && k <= {run[-1]}{stepping})"
