"""Tell a wild sample from a real jump, using only the samples that came before it.

A sample far from the recent median is dropped. If several in a row are far on the same side,
the signal really has jumped, and the last of them is kept and marked. Bursts that keep coming
back are real too.
"""

from typing import NamedTuple

import numpy as np

from survd.arrays import Bools, Floats, row_median

NEVER_WILD = 0.02  # of b: finer steps than this are noise, even on a steady signal
LOOKBACK = 32
JUMP_RUN = 4
_MEDIAN_OF = 2 * JUMP_RUN + 1
_FEWEST_TO_JUDGE = 5
_BURSTS = 3  # of two samples or more within the lookback, which make a habit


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
        speeding = 6 * np.abs(steady_step(steps[:, -JUMP_RUN:]))
        away = recent[far, -JUMP_RUN:] - usual[far, None]
        alike = np.sign(away[:, -1:]) * (recent[far] - usual[far, None]) > reach[:, None]
        bursts = (alike[:, 2:] & alike[:, 1:-1] & ~alike[:, :-2]).sum(axis=1)
        keep[far] &= (np.abs(away[:, -1]) <= np.maximum(reach, speeding)) | (
            bursts >= _BURSTS
        ) & alike[:, -2]
        # A steep ramp drags the median along, so a run's start is held against what came before.
        before = row_median(recent[far, -_MEDIAN_OF:-JUMP_RUN])
        away[:, :2] += (usual[far] - before)[:, None]
        jump[far] = jumped = (away.min(axis=1) > reach) | (away.max(axis=1) < -reach)
        # The sample that confirms a jump may itself be wild, so it may not go far beyond its run.
        run, reach = row_median(recent[jump, -JUMP_RUN:-1]), np.maximum(reach, speeding)[jumped]
        ends = np.sort([usual[jump], run + np.sign(away[jumped, -1]) * reach], axis=0)
        value[jump] = np.clip(value[jump], *ends)
    return Screened(keep | jump, jump, value)


def steady_step(steps: Floats) -> Floats:
    """The smallest of each row, if all go one way, and else 0. One wild sample cannot raise it."""
    least, most = np.fmin.reduce(steps, axis=1), np.fmax.reduce(steps, axis=1)
    return np.where(least > 0, least, np.where(most < 0, most, 0.0))
