"""The records that describe a block, from its control word to its status."""

from dataclasses import dataclass
from functools import cached_property

from amaranth.lib import data

from turbogen.hdl.plan.arithmetic import ramp_bits
from turbogen.hdl.plan.memory import MemoryPlan
from turbogen.hdl.plan.sizes import Sizes
from turbogen.spec.words import CONTROL_WORD, STATUS_WORD


@dataclass(frozen=True)
class Records:
    """Their layouts, in the order in which a block meets them."""

    sizes: Sizes
    memory: MemoryPlan

    @cached_property
    def block_shape(self) -> data.StructLayout:
        """What follows from a block's code and K."""
        sizes = self.sizes
        acquisition = sizes.window * sizes.options.pieces if sizes.has_acquisition else 0
        fields = {
            "size": range(len(sizes.numbered) or 1),
            "code": range(len(sizes.options.codes)),
            "tail_biting": 1,
            "log_segments": sizes.log_segments,
            "rows": sizes.row_count,  # in a segment
            "piece_rows": sizes.row_count,  # in a shorter piece
            "longer_pieces": range(sizes.options.pieces),
            "padding": sizes.padding,
            "acquisition_rows": range(sizes.window + 1) if acquisition else 0,
            "clocks": range(sizes.depths[0] + acquisition + 1),  # of a half-iteration, in its phase
        }
        return data.StructLayout(fields)

    @cached_property
    def job(self) -> data.StructLayout:
        """A loaded block."""
        asked = ("half_iterations", "check", "run_all", "tag")
        fields = {
            **self.block_shape.members,
            **{name: CONTROL_WORD.members[name] for name in asked},
            "error": STATUS_WORD.members["error"],
            "buffer": range(self.memory.channel_buffers),
            "decoded": 1 if self.sizes.options.conv_codes else 0,  # it needs no iterations
        }
        return data.StructLayout(fields)

    @cached_property
    def half_iteration(self) -> data.StructLayout:
        """An order to the array."""
        fields = {
            **self.block_shape.members,
            "slot": range(self.memory.slots),
            "buffer": range(self.memory.channel_buffers),
            "second": 1,  # the second constituent decoder: interleaved order
            "first_iteration": 1,
            "odd_iteration": 1,
            "share": ramp_bits(self.sizes.widths),
            "record": 1,  # its decisions are to be checked
            "decision_buffer": range(self.memory.decision_buffers),  # and go there
        }
        return data.StructLayout(fields)

    @cached_property
    def check_order(self) -> data.StructLayout:
        """An order to check a half-iteration's decisions."""
        fields = {
            **{name: self.job.members[name] for name in ("check", "run_all", "padding")},
            "scattered": 1,  # they came through the DBCF or the FIS
            "rows": self.sizes.row_count,
            "log_segments": self.sizes.log_segments,
            "slot": range(self.memory.slots),
            "result": range(self.memory.result_buffers),
            "half_iterations": STATUS_WORD.members["half_iterations"],  # this one included
            "first": 1,  # of the block's orders
            "final": 1,
        }
        return data.StructLayout(fields)

    @cached_property
    def verdict(self) -> data.StructLayout:
        """A block's result is complete."""
        fields = {
            "result": range(self.memory.result_buffers),
            "half_iterations": STATUS_WORD.members["half_iterations"],
            "check_met": 1,
        }
        return data.StructLayout(fields)

    @cached_property
    def delivery(self) -> data.StructLayout:
        """What the output needs to know of a block."""
        names = ("error", "tag", "rows", "log_segments", "padding", "decoded")
        return data.StructLayout({name: self.job.members[name] for name in names})
