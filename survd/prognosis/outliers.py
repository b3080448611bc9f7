"""Tell a wild sample from a real jump, using only the samples that came before it.

A sample far from the recent median is dropped. If several in a row are far on the same side,
the signal really has jumped, and the last of them is kept and marked.
"""

from typing import NamedTuple

import numpy as np

from survd.arrays import Bools, Floats, row_median

NEVER_WILD = 0.02  # of b: finer steps than this are noise, even on a steady signal
LOOKBACK = 32
JUMP_RUN = 4
_MEDIAN_OF = 2 * JUMP_RUN + 1
_FEWEST_TO_JUDGE = 5


class Screened(NamedTuple):
    keep: Bools
    jump: Bools
    value: Floats


def screen(recent: Floats, tolerance: Floats) -> Screened:
    """Judge the last value of each row. A departure within `tolerance` is never wild."""
    value, usual = recent[:, -1].copy(), row_median(recent[:, -_MEDIAN_OF:])
    keep, jump = ~np.isnan(recent[:, -_FEWEST_TO_JUDGE]), np.zeros(len(value), dtype=bool)
    if len(far := np.flatnonzero(np.abs(value - usual) > tolerance)):
        steps = np.diff(recent[far], axis=1)
        # The median step of white noise is 0.95σ, so the first term is about 5σ. The second
        # allows for a drift, which leaves the median four steps behind the newest sample.
        reach = 5 * row_median(np.abs(steps)) + 6 * np.abs(row_median(steps)) + tolerance[far]
        away = recent[far, -JUMP_RUN:] - usual[far, None]
        keep[far] &= np.abs(away[:, -1]) <= reach
        # A steep ramp drags the median along, so a run's start is held against what came before.
        before = row_median(recent[far, -_MEDIAN_OF:-JUMP_RUN])
        away[:, :2] += (usual[far] - before)[:, None]
        jump[far] = jumped = (away.min(axis=1) > reach) | (away.max(axis=1) < -reach)
        # The sample that confirms a jump may itself be wild, so hold it near the rest of its run.
        run, reach = row_median(recent[jump, -JUMP_RUN:-1]), reach[jumped]
        value[jump] = np.clip(value[jump], run - reach, run + reach)
    return Screened(keep | jump, jump, value)
