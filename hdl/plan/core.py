"""The plan of a decoder core."""

from functools import cached_property

from amaranth.lib import data

from turbogen.hdl.plan.memory import MemoryPlan
from turbogen.hdl.plan.records import Records
from turbogen.hdl.plan.siso import WindowPlan, XmapPlan
from turbogen.hdl.plan.sizes import Sizes
from turbogen.spec.options.options import Options
from turbogen.spec.stable import thresholds


class CorePlan:
    """All of a decoder's plans. A part that needs only one of them is given only that one."""

    def __init__(self, options: Options) -> None:
        self.options, self.sizes = options, Sizes(options)
        self.memory = MemoryPlan(self.sizes)
        self.records = Records(self.sizes, self.memory)

    @cached_property
    def siso(self) -> WindowPlan:
        options = self.options
        return (XmapPlan if options.schedule == "xmap" else WindowPlan)(
            widths=self.sizes.widths,
            pt=options.pt,
            acs=options.acs,
            bip=options.bip,
            boundary=options.boundary,
            window=self.sizes.window,
            windows=-(-self.sizes.longest_piece // self.sizes.window),
            slots=self.memory.slots,
            phases=options.phases,
            lut_compare=options.lut_compare,
            out_registers=self.memory.out_registers,
            packed=options.pack_rams,
            single_port=self.memory.single_port,
            decision_bits=self.memory.decision_bits,
            thresholds=thresholds(options.stable_min),
        )

    @cached_property
    def step(self) -> data.StructLayout:
        """One clock of a half-iteration, the same in every SISO. Rows rise within a run."""
        fields = {
            **self.records.half_iteration.members,
            **self.siso.step.members,
            "run": range(len(self.sizes.runs) or 1),
            "run_start": 1,
            "row": self.sizes.row,
            "opposite": self.sizes.row,  # as far from the window's end as `row` from its start
            "last": 1,  # of the half-iteration
        }
        return data.StructLayout(fields)
