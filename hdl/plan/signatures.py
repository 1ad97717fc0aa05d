"""The interfaces between a decoder's parts."""

from amaranth import signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from turbogen.hdl.lib.streams import stream_of
from turbogen.hdl.plan.arithmetic import value_shapes
from turbogen.hdl.plan.core import CorePlan
from turbogen.hdl.plan.memory import MemoryPlan
from turbogen.hdl.plan.siso import WindowPlan
from turbogen.hdl.plan.sizes import Sizes
from turbogen.spec.options.options import Options
from turbogen.spec.widths import Widths
from turbogen.spec.words import CONTROL_WORD


class SizeQuery(wiring.Signature):
    """From the loader's side: a control word, and the shape and the length of its block."""

    def __init__(self, core: CorePlan) -> None:
        longest = max(code.length(code.sizes[-1]) for code in core.options.all_codes)
        members = {
            "word": Out(CONTROL_WORD),
            "supported": In(1),
            "block": In(core.records.block_shape),
            "beats": In(range(-(-longest // core.options.llr_bytes) + 1)),
            "decoded": In(core.records.job["decoded"].shape),
        }
        super().__init__(members)


class BlockFeed(wiring.Signature):
    """A block's saturated soft values, from the loader's side. After `start`, beats keep coming,
    as padding if the packet has ended, until the sink pulses `done`."""

    def __init__(self, options: Options) -> None:
        beats = stream_of(options.llr_bytes * options.llr_bits)
        super().__init__({"start": Out(1), "beats": Out(beats), "done": In(1)})


class ChannelWrite(wiring.Signature):
    """Skewed rows of `bits` a step: an enable for each RAM, and what the RAMs of a column get."""

    def __init__(self, memory: MemoryPlan, bits: int) -> None:
        columns, options = memory.load_rows, memory.options
        addresses = range(memory.sizes.lines[0] * memory.channel_buffers)
        members = {
            "enables": Out(1).array(options.ps),
            "addresses": Out(addresses).array(columns),
            "odd": Out(memory.sizes.direction_bits).array(columns),
            "steps": Out(bits).array(columns, options.pt),
        }
        super().__init__(members)


def parity_bits(memory: MemoryPlan) -> int:
    """Bits in all the parities that are stored for one step."""
    return (memory.sizes.step_values - 1) * memory.options.llr_bits


class TailWrite(wiring.Signature):
    """Beta at a block's end, for one of its two constituent decoders."""

    def __init__(self, widths: Widths, buffers: int) -> None:
        trellis = widths.trellis
        most = trellis.memory * trellis.outputs * widths.llr_max
        members = {
            "valid": Out(1),
            "buffer": Out(range(buffers)),
            "second": Out(1),
            "metrics": Out(range(-most, most + 1)).array(trellis.states),
        }
        super().__init__(members)


class Preparation(wiring.Signature):
    """Asks for a channel buffer to be set up for a block. The others hold from a clock before
    `start`, and until `busy` has fallen, if that rises in the clock after."""

    def __init__(self, memory: MemoryPlan) -> None:
        members = {
            "start": Out(1),
            "k": Out(range(memory.options.max_k + 1)),
            "buffer": Out(range(memory.channel_buffers)),
            "busy": In(1),
        }
        super().__init__(members)


class Place(wiring.Signature):
    """Where the values of one lane belong, in all SISOs at once.

    They share a row and a bank, and differ in the segment. Of a segment's number, only the bits
    below the block's `log_segments` mean anything.
    """

    def __init__(self, sizes: Sizes) -> None:
        options = sizes.options
        members = {
            "row": Out(sizes.row),
            "bank": Out(range(options.pt)),
            "segments": Out(range(options.ps)).array(options.ps),
        }
        super().__init__(members)


class Lanes(wiring.Signature):
    """What passes between the exchange and the SISOs, by SISO and lane, from the exchange's side.

    `systematic` has the a-priori value added. `valid` and `slot` go with results. So does `weak`:
    for each threshold, whether an a-posteriori magnitude of this half-iteration has been below it.
    """

    def __init__(self, plan: WindowPlan, sisos: int) -> None:
        widths, lanes = plan.widths, plan.lanes
        members = {
            "systematic": Out(value_shapes(widths)[0]).array(sisos, lanes),
            "extrinsic": In(signed(widths.ext_bits)).array(sisos, lanes),
            "decision": In(plan.decision_bits).array(sisos, lanes),
            "weak": In(len(plan.thresholds)),
            "valid": In(1),
            "slot": In(range(plan.slots)),
        }
        super().__init__(members)


def scattered_decision(memory: MemoryPlan) -> data.StructLayout:
    line, buffer = range(memory.scattered_lines[0]), range(memory.decision_buffers)
    bit = memory.decision_bits
    return data.StructLayout({"valid": 1, "line": line, "buffer": buffer, "bit": bit})


class DecisionWrite(wiring.Signature):
    """Decisions on their way to a buffer: for each bank a line, and each segment's bit. Those that
    went through the DBCF or the FIS come `scattered`, each bank's by themselves.

    `complete` comes with, or after, the last of a half-iteration that is to be checked. With that
    come the buffer that is `completed`, and `weak`: for each threshold, whether an a-posteriori
    magnitude was below it.
    """

    def __init__(self, core: CorePlan) -> None:
        options = core.options
        members = {
            "valid": Out(1),
            "buffer": Out(range(core.memory.decision_buffers)),
            "lines": Out(range(core.sizes.lines[0])).array(options.lanes),
            "bits": Out(core.memory.decision_bits).array(options.lanes, options.ps),
            "scattered": Out(scattered_decision(core.memory)).array(core.memory.scattered_banks),
            "complete": Out(1),
            "completed": Out(range(core.memory.decision_buffers)),
            "weak": Out(len(core.siso.thresholds)),
        }
        super().__init__(members)


class ResultWrite(wiring.Signature):
    """A row of every segment, for a result buffer. A segment's lanes count from bit 0."""

    def __init__(self, memory: MemoryPlan, lane_bits: int = 1) -> None:
        members = {
            "valid": Out(1),
            "buffer": Out(range(memory.result_buffers)),
            "row": Out(memory.sizes.row),
            "bits": Out(memory.options.pt * lane_bits).array(memory.options.ps),
        }
        super().__init__(members)


class SharedRam(wiring.Signature):
    """A second user's ports to a RAM, which are in force while it is `active`. `read` comes
    `READ_LATENCY` + 1 clocks after `read_at`."""

    def __init__(self, words: int, bits: int) -> None:
        self.words = words
        members = {
            "active": Out(1),
            "write": Out(1),
            "write_at": Out(range(words)),
            "written": Out(bits),
            "read_at": Out(range(words)),
            "read": In(bits),
        }
        super().__init__(members)
