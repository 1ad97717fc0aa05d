"""The timetable of a block of conv. Each has the Viterbi decoder to itself, so all are alike.

The small numbers are registers and states; tests/tb/codes/test_viterbi.py checks them.
"""

from turbogen.gen.timing.ports import unloading
from turbogen.hdl.cores.latencies import Latencies
from turbogen.hdl.plan.core import CorePlan
from turbogen.hdl.plan.sizes import Size
from turbogen.hdl.viterbi.engine import decision_latency, step_clocks
from turbogen.hdl.viterbi.traceback import COLUMN_CLOCKS
from turbogen.spec.codes.code import Code
from turbogen.spec.codes.conv import MEMORY, final_columns


def clocks_and_latency(core: CorePlan, latencies: Latencies, code: Code, k: int) -> tuple[int, int]:
    """Times count from the first beat."""
    options, step, length = core.options, step_clocks(core.memory), code.step_values
    first_step = length + 3
    admitted = first_step + step * (k + MEMORY) + decision_latency(options)
    admitted += COLUMN_CLOCKS * final_columns(k) + 5

    # A beat enters as the last value of the one before it is taken.
    taken = (code.length(k) - 1) // options.llr_bytes * options.llr_bytes - 1
    steps, place = divmod(taken, length)
    last_in = first_step + step * (steps - 1) + place + 1 if steps > 0 else taken + 1
    leaving = unloading(core, Size(code, k, options.cut(k, code)), latencies.readout)
    return admitted + latencies.lookup + 6, admitted + 5 + leaving.first_beat - last_in
