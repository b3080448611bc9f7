"""The sum of a counter that is reset now and then, or rolls over."""

import numpy as np

from survd.arrays import Floats

STATE = 6  # what resets have taken away; the count before the last one; and the last four counts
_RESET_BELOW = 0.9  # of the last count; less of a fall is jitter


def add_up(counts: Floats, state: Floats) -> Floats:
    """For counts in order. `state` starts as `new_state()`, and is kept up to date."""
    (carried, before_reset), recent = state[:2].tolist(), state[2:].tolist()
    sums = []
    for count in counts.tolist():
        last = recent[-1]
        # A count that goes on from one just before the last shows that the last was wild.
        if count < _RESET_BELOW * last and not any(
            count / 2 <= one <= count for one in recent if one
        ):
            carried, before_reset = carried + last, last
        elif count >= before_reset > 2 * last:  # a PLC reads 0 while it boots, and then as before
            carried, before_reset = carried - before_reset, np.nan
        recent = [*recent[1:], count]
        sums.append(carried + count)
    state[:] = carried, before_reset, *recent
    return np.array(sums)


def new_state() -> Floats:
    return np.array([0, *[np.nan] * (STATE - 1)])


def start_at_zero(state: Floats) -> None:
    """For a new life, whether or not anyone resets the counter."""
    state[:2] = -np.nan_to_num(state[-1]), np.nan
