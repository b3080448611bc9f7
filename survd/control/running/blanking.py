"""The spans of time in which a unit's readings do not count.

The latest span of each unit is in arrays, which settle nearly every sample. Earlier ones are kept
for backlogs.
"""

import numpy as np

from survd.arrays import Bools, Floats, Ints

_SPANS_KEPT = 256


class Blanking:
    def __init__(self, size: int) -> None:
        self.start, self.end = np.full((2, size), -np.inf)  # the end is ∞ while a span is open
        # A row for each: its start, its end, and the unit's idle time as it was before.
        self._earlier: dict[int, Floats] = {}
        self._idle_before = np.zeros(size)

    def open(self, unit: int, start: float, idle: float) -> None:
        if start > self.end[unit]:
            self._keep(unit, self.start[unit], self.end[unit], self._idle_before[unit])
            self.start[unit], self._idle_before[unit] = start, idle
        self.start[unit], self.end[unit] = min(start, self.start[unit]), np.inf

    def close(self, unit: int, end: float) -> None:
        self.end[unit] = end

    def add_past(self, unit: int, start: float, end: float) -> None:
        """A span that was heard of too late to take it off the unit's clock."""
        self._keep(unit, start, end, np.nan)

    def _keep(self, unit: int, *span: float) -> None:
        kept = self._earlier.get(unit, np.empty((0, len(span))))
        self._earlier[unit] = np.vstack([kept[1 - _SPANS_KEPT :], span])

    def forget(self, unit: int) -> None:
        self.start[unit] = self.end[unit] = -np.inf
        self._earlier.pop(unit, None)

    def apply(
        self, units: Ints, instants: Floats, arrivals: Floats, idle: Floats
    ) -> tuple[Bools, Floats]:
        """Which readings count, and the unit's idle time at each. `idle` is the present one."""
        start, end, idle = self.start[units], self.end[units], idle[units]
        blanked = (start <= instants) & (instants < end)
        # A sensor's clock may be off by more than is known yet, so a run-up goes by arrival too.
        blanked |= (start <= arrivals) & (arrivals < end) & np.isfinite(end)
        before = instants < start
        idle[before] = self._idle_before[units[before]]
        for unit in self._earlier.keys() & set(units[instants < arrivals].tolist()):
            rows = np.flatnonzero(units == unit)
            oldest = instants[rows].min()
            for first, last, idle_before in sorted(self._earlier[unit].tolist(), reverse=True):
                if oldest < last:
                    blanked[rows] |= (first <= instants[rows]) & (instants[rows] < last)
                    if not np.isnan(idle_before):
                        idle[rows[instants[rows] < first]] = idle_before
        return ~blanked, idle
