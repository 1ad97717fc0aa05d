"""The Viterbi engine's interfaces to its ACS units and its survivor memory."""

from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from turbogen.hdl.lib.memory import READ_LATENCY
from turbogen.hdl.plan.signatures import SharedRam
from turbogen.spec.codes.conv import BANK, FINAL_BANKS, STATES, ViterbiWidths
from turbogen.spec.options.options import Options

# States that are updated in a clock, and the clocks that a step therefore takes.
LANES = 16
TURNS = STATES // LANES
# From old metrics to new ones.
ACS_LATENCY = 1
# A recursion of an 8-state trellis has so many.
UNIT_BUTTERFLIES = 4

# A power of two, so that a column's place is the low bits of its number.
_RING_COLUMNS = BANK << (FINAL_BANKS - 1).bit_length()
# From a survivor word's address to the word: the address has a register of its own.
SURVIVOR_LATENCY = 1 + READ_LATENCY


def survivor_ram(options: Options) -> SharedRam:
    """The survivor memory: a word of decisions for each turn of each column."""
    return SharedRam(TURNS * min(options.max_k, _RING_COLUMNS), LANES)


def shares_adders(options: Options) -> bool:
    """Whether the core's SISO has a third recursion, which can add up the branch metrics."""
    return options.boundary not in (None, "nii")


def acs_ports(options: Options) -> wiring.Signature:
    """What the Viterbi engine needs of others: an ACS unit for either half of its lanes."""
    widths = ViterbiWidths(options.llr_bits)
    units = {"lower": Out(Butterflies(widths)), "upper": Out(Butterflies(widths))}
    if shares_adders(options):
        units["adders"] = Out(Adders(widths))
    return wiring.Signature(units)


class Butterflies(wiring.Signature):
    """One recursion's work, from the Viterbi engine's side. It answers a clock later.

    A butterfly leads from two `old` metrics to two new ones: `straight` is added between equal
    places, and `crossed` between the others. The `favoured` old place wins a tie, and `decisions`
    are the places that won. With those, `write` keeps the new metrics, in a RAM for each place;
    they are `stored` a clock after `read_at`.

    `active` comes some clocks early. Without it, the metrics, `favoured` and `write` are zero.
    """

    def __init__(self, widths: ViterbiWidths) -> None:
        members = {
            "active": Out(1),
            "old": Out(widths.metric_bits).array(UNIT_BUTTERFLIES, 2),
            "straight": Out(widths.branch_bits).array(UNIT_BUTTERFLIES),
            "crossed": Out(widths.branch_bits).array(UNIT_BUTTERFLIES),
            "favoured": Out(1).array(2),
            "decisions": In(1).array(UNIT_BUTTERFLIES, 2),
            "write": Out(1),
            "write_at": Out(range(TURNS)).array(2),
            "read_at": Out(range(TURNS)).array(2),
            "stored": In(widths.metric_bits).array(UNIT_BUTTERFLIES, 2),
        }
        super().__init__(members)


class Adders(wiring.Signature):
    """A recursion's sixteen adders, from the engine's side. For each butterfly, a clock later,
    `sums[i][j]` is `first[i] + second[j]`. Without `active`, those are zero."""

    def __init__(self, widths: ViterbiWidths) -> None:
        members = {
            "active": Out(1),
            "first": Out(widths.branch_bits - 1).array(UNIT_BUTTERFLIES, 2),
            "second": Out(widths.branch_bits - 1).array(UNIT_BUTTERFLIES, 2),
            "sums": In(widths.branch_bits).array(UNIT_BUTTERFLIES, 2, 2),
        }
        super().__init__(members)
