"""How much of an extrinsic value is passed on. Max-log overrates it, and most of all at first."""

# In eighths.
WHOLE, STEADY = 8, 6

# With `ext_ramp`: from each of these half-iterations on, where the first is number 0.
RAMP = {0: 5, 5: 6, 10: 7}


def ramp_eighths(half_iteration: int) -> int:
    return RAMP[max(first for first in RAMP if first <= half_iteration)]
