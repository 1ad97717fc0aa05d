"""How two metrics are merged: max, or max* with a correction table."""

from functools import cache
from itertools import count, takewhile
from math import exp, log1p

# Channel values reach about this many nats either way, whatever their width.
_CHANNEL_NATS = 8


def units_per_nat(llr_bits: int) -> int:
    """The scale that `log-map` needs: a soft value is this times ln(P(1) / P(0))."""
    return (1 << llr_bits - 1) // _CHANNEL_NATS


@cache
def correction_table(llr_bits: int) -> tuple[int, ...]:
    """max*(a, b) is max(a, b) plus this at |a − b|, or plus nothing beyond its end.

    It never falls by more than 1 from one entry to the next. So max* is monotonic, as max is, and
    the same bounds on the metrics hold for both.
    """
    unit = units_per_nat(llr_bits)
    return tuple(takewhile(bool, (round(unit * log1p(exp(-gap / unit))) for gap in count())))
