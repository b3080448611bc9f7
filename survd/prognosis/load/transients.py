"""Readings that lag behind a change of load, as a temperature does.

Corrected for the new load, such a reading would look like a leap in wear.
"""

import numpy as np

from survd.arrays import Bools, Floats, Ints
from survd.prognosis.sample_batch import Batch


class Transients:
    def __init__(self, lasting: Floats) -> None:
        """`lasting` is, per row, the longest that a reading may take to follow."""
        self._lasting = lasting
        self._expected, self._left, self._changed_at = np.full((3, len(lasting)), np.nan)

    def reset(self, rows: Ints) -> None:
        self._expected[rows] = self._changed_at[rows] = np.nan

    def find(
        self, rows: Ints, times: Floats, readings: Floats, expected: Floats, leeway: Floats
    ) -> Bools:
        """Which are still between what was expected before the last change, and what is now."""
        batch = Batch.of(rows)
        before = np.roll(expected, 1)
        before[batch.firsts] = self._expected[batch.channels]
        change = batch.newest(np.abs(expected - before) > leeway)
        left = np.where(change < 0, self._left[rows], before[change])
        changed_at = np.where(change < 0, self._changed_at[rows], times[change])
        for kept, values in zip(
            (self._expected, self._left, self._changed_at),
            (expected, left, changed_at),
            strict=True,
        ):
            kept[batch.channels] = values[batch.lasts]
        behind = np.sign(left - expected) * (readings - expected)
        on_the_way = (behind > leeway) & (behind < np.abs(left - expected) + leeway)
        lagging: Bools = on_the_way & (times - changed_at < self._lasting[rows])
        return lagging
