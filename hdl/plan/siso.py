"""The dimensions and the timetables of the SISOs."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from amaranth import Shape, Value
from amaranth.lib import data
from amaranth.utils import ceil_log2

from turbogen.hdl.lib.memory import READ_LATENCY
from turbogen.hdl.lib.reorder import Ring, Stack, shortest_reversal
from turbogen.hdl.plan.arithmetic import (
    AcsForm,
    branch_metric_latency,
    extrinsic_latency,
    llr_latency,
    ramp_bits,
)
from turbogen.spec.widths import Widths

# From the order to start a recursion to its start.
START_LEAD = READ_LATENCY + 1


def start_layout(depth: int) -> data.StructLayout:
    """The control of a `Boundary`. `write` and `write_at` come with the result to be stored."""
    fields = {
        "load": 1,
        "read_at": range(depth),
        "unused": 1,  # nothing is stored there yet: all states are equally likely
        "across": 1,  # the metrics are the neighbour's
        "write": 1,
        "write_at": range(depth),
    }
    return data.StructLayout(fields)


@dataclass(frozen=True, kw_only=True)
class WindowPlan:
    """The sliding window. Times are in clocks after a row's values arrive.

    With a warm-up, each window arrives backwards. The warm-up runs over it at once, alpha one
    window later and beta with the LLR unit one more. Without, it arrives forwards and alpha runs at
    once. Results leave with each window backwards.
    """

    widths: Widths
    pt: int
    acs: str
    bip: int
    boundary: str
    window: int  # rows
    windows: int  # in the longest piece
    slots: int
    phases: int = 1  # blocks that take turns in the ACS loop
    lut_compare: bool = False
    out_registers: int = 0  # further registers behind a window's RAMs
    packed: bool = False  # the array turns the windows' values round, for several SISOs in a ring
    parity_outputs: bool = False  # extrinsic values for the parity bits too
    single_port: bool = False  # it rests every other clock, in which stored metrics are written
    decision_bits: int = 1
    thresholds: tuple[int, ...] = ()  # a-posteriori magnitudes below each of these are reported
    directions = 1  # rows that come, and go, in a clock

    @property
    def lanes(self) -> int:
        return self.pt * self.directions

    @property
    def pieces(self) -> int:
        return self.bip // self.phases

    @property
    def form(self) -> AcsForm:
        return AcsForm(
            trellis=self.widths.trellis,
            lanes=self.pt,
            acs=self.acs,
            bip=self.bip,
            corrections=self.widths.corrections,
            lut_compare=self.lut_compare,
        )

    @cached_property
    def metric_bits(self) -> int:
        return self.widths.metric_bits(self.form.steps, parity_outputs=self.parity_outputs)

    @property
    def parities_given(self) -> int:
        """The parities of a step that get an extrinsic value."""
        return len(self.widths.trellis.parities) if self.parity_outputs else 0

    @property
    def edge_bits(self) -> int:
        return self.widths.trellis.states * self.metric_bits

    @property
    def warms_up(self) -> bool:
        """Whether beta has a warm-up run, for which each window's values must arrive backwards."""
        return self.boundary != "nii"

    @property
    def has_acquisition(self) -> bool:
        """Whether alpha has a warm-up too, on rows that are sent before the first window."""
        return self.boundary == "warmup"

    @property
    def brief(self) -> bool:
        return self.pt > 1

    @property
    def reach(self) -> int:
        """The most clocks by which reversing a window moves a row."""
        return (self.window - 1) * self.bip

    @property
    def reversal(self) -> Ring:
        """The buffer that reverses a window's values and alphas, for beta."""
        delay = shortest_reversal(self.reach) + self.out_registers
        return Ring(delay, self.reach, self.out_registers)

    @property
    def arrival(self) -> Ring:
        """The buffer that reverses an arriving window for alpha, during the next's warm-up."""
        handed_over = 2 * self.window * self.bip + 1 + START_LEAD
        least = self.reversal.delay
        return Ring(max(least, handed_over - least), self.reach, self.out_registers)

    @property
    def forwards_at(self) -> int:
        return self.arrival.delay if self.warms_up else 0

    @property
    def backwards_at(self) -> int:
        return self.forwards_at + self.reversal.delay

    @cached_property
    def starts_at(self) -> dict[str, int]:
        """When each of the recursions takes a row."""
        values_at = {"alpha": self.forwards_at, "beta": self.backwards_at}
        if self.warms_up:
            values_at["warmup"] = 0
        gamma = branch_metric_latency(self.widths.trellis, self.form.steps)
        return {name: time + gamma for name, time in values_at.items()}

    @property
    def alphas_at(self) -> int:
        return self.starts_at["alpha"] + self.form.latency

    @property
    def posterior_at(self) -> int:
        tree = llr_latency(self.widths, self.form.steps, lut_compare=self.lut_compare)
        return self.starts_at["beta"] + self.form.latency + tree

    @property
    def latency(self) -> int:
        """Clocks from a row's soft values to its extrinsic values and decisions."""
        return self.posterior_at + extrinsic_latency(self.widths, brief=self.brief)

    @property
    def weak_lead(self) -> int:
        """Clocks by which a SISO's flags of weak values come before its results."""
        return 1 if self.brief else 2 + self.widths.ramps

    @property
    def stores(self) -> dict[str, tuple[Ring | Stack, int]]:
        """The buffers that reverse windows, and when each takes a row."""
        stores: dict[str, tuple[Ring | Stack, int]] = {
            "values": (self.reversal, self.forwards_at),
            "alphas": (self.reversal, self.alphas_at),
        }
        return stores | ({"arrival": (self.arrival, 0)} if self.warms_up else {})

    def gives_results(self, step: Any) -> Value:
        return step.valid & ~step.acquisition

    @property
    def remembered_beta(self) -> str:
        """The recursion that starts from the last iteration's beta, if any is kept."""
        return "warmup" if self.warms_up else "beta"

    def feeder(self, recursion: str) -> str:
        """The recursion from whose results `recursion` starts."""
        return {"alpha": "alpha", "beta": self.remembered_beta, "warmup": "beta"}[recursion]

    @property
    def handover_bits(self) -> int:
        """Bits of a window's number that tell apart the warm-up results waiting for beta."""
        waiting = -(-self.backwards_at // (self.window * self.bip)) - 1
        return min(ceil_log2(waiting), ceil_log2(self.windows))

    @property
    def spare_entry(self) -> bool:
        """Whether a first window's beta may be stored before the last iteration's has been used."""
        return self.windows > (2 if self.bip <= 2 else 1)

    @cached_property
    def depths(self) -> dict[str, int]:
        """Entries in the store that each recursion starts from."""
        pieces = self.slots << Shape.cast(range(self.pieces)).width
        remembered = 0 if self.boundary == "warmup" else 2 * pieces
        kept = self.windows + self.spare_entry
        depths = {"alpha": remembered, self.remembered_beta: remembered * kept}
        if self.warms_up:
            depths["beta"] = pieces * ((1 << self.handover_bits) + 1)
        return depths

    @cached_property
    def step(self) -> data.StructLayout:
        """A clock's place in a half-iteration, whichever way the window's rows are going."""
        fields = {
            "valid": 1,
            "slot": range(self.slots),
            "second": 1,
            "first_iteration": 1,
            "odd_iteration": 1,
            "share": ramp_bits(self.widths),
            "piece": range(self.pieces),
            "acquisition": 1,
            "window": range(self.windows),
            "first_window": 1,
            "last_window": 1,
            "head": 1,  # the piece's first clock in this window
            "foot": 1,  # and its last
            "mirror": range(-self.reach, self.reach + 1),  # clocks to the opposite row
        }
        return data.StructLayout(fields)

    @cached_property
    def control(self) -> data.StructLayout:
        """What every SISO is told, a clock before it acts on it."""
        stores = {name: store.layout for name, (store, _) in self.stores.items()}
        starts = {name: start_layout(depth) for name, depth in self.depths.items()}
        return data.StructLayout({**stores, **starts, "share": ramp_bits(self.widths)})


@dataclass(frozen=True, kw_only=True)
class XmapPlan(WindowPlan):
    """Alpha and beta start from a window's two ends at once, and cross in its middle.

    Each clock brings a row for either, alpha's first. After the crossing, both give results.
    """

    directions = 2

    @property
    def backwards_at(self) -> int:
        return 0

    @property
    def crossing(self) -> Stack:
        """Keeps each recursion's metrics for the other."""
        return Stack(self.window // 2)

    @property
    def stores(self) -> dict[str, tuple[Ring | Stack, int]]:
        return {"crossing": (self.crossing, self.alphas_at)}

    def gives_results(self, step: Any) -> Value:
        return step.valid & step.mirror[-1]
