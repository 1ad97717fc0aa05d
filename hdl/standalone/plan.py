"""The dimensions of the SISO alone, and the records that pass between its parts."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from amaranth.lib import data

from turbogen.hdl.plan.siso import WindowPlan
from turbogen.spec.cores.siso import SISO_CONTROL_WORD, count_padding, count_steps, step_bytes
from turbogen.spec.options.options import Options
from turbogen.spec.widths import Widths
from turbogen.spec.words import STATUS_WORD

# On either side, the SISO has one buffer and the port has the other. Blocks take them in turn.
BUFFERS = 2


@dataclass(frozen=True)
class StandalonePlan:
    """The sizes of the stand-alone SISO core, and the layouts of its records."""

    options: Options

    @property
    def most_steps(self) -> int:
        return count_steps(self.options, self.options.max_k, terminated=True)

    @property
    def step_count(self) -> Any:
        return range(self.most_steps + 1)

    @property
    def beat_bits(self) -> int:
        return 8 * step_bytes(self.options)

    @cached_property
    def siso(self) -> WindowPlan:
        options = self.options
        cut = options.cut(self.most_steps + count_padding(options, self.most_steps))
        return WindowPlan(
            widths=Widths.of(options),
            pt=options.pt,
            acs=options.acs,
            bip=options.bip,
            boundary=options.boundary,
            window=cut.window,
            windows=len(cut.windows(0)),
            slots=BUFFERS,
            lut_compare=options.lut_compare,
            out_registers=options.ram_registers - 1,
            parity_outputs=True,
        )

    @cached_property
    def delivery(self) -> data.StructLayout:
        """What the output needs to know of a block."""
        fields = {
            "steps": self.step_count,
            "error": STATUS_WORD.members["error"],
            "tag": SISO_CONTROL_WORD.members["tag"],
        }
        return data.StructLayout(fields)

    @cached_property
    def job(self) -> data.StructLayout:
        """A loaded block."""
        plan = self.siso
        fields = {
            **self.delivery.members,
            "terminated": 1,
            "slot": range(BUFFERS),
            "rows": range(plan.windows * plan.window + 1),  # in a piece
            "last_window": range(plan.windows),
            "padding": range(plan.bip * plan.window + 1),
        }
        return data.StructLayout(fields)

    @cached_property
    def place(self) -> data.StructLayout:
        """Where a step's values lie, in the buffers of either side."""
        fields = {
            "valid": 1,  # it has an output: it is neither padding nor alpha's warm-up
            "address": range(BUFFERS * self.most_steps),
            "last": 1,  # of the block's steps to be taken
        }
        return data.StructLayout(fields)
