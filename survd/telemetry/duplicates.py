"""Which times each sensor has reported, in constant memory, so that a sample counts once.

The newest samples are kept whole. Of the time before them only a few wide gaps are remembered:
those are the outages that a backlog may yet fill.
"""

from bisect import bisect_left
from collections.abc import Iterator
from typing import TypeVar

import numpy as np

from survd.arrays import Bools, Floats, Ints
from survd.prognosis.sample_batch import Batch

RECENT = 32
_GAPS = 8
_GRACE = 600.0  # seconds for which a gap's age counts for little

Sample = tuple[float, float]  # time and value
_Time = TypeVar("_Time", float, Floats)


class DuplicateIndex:
    def __init__(self, size: int) -> None:
        self.count = np.zeros(size, dtype=np.int64)  # in order, since the last break
        self.newest = np.full(size, -np.inf)
        self.floor = np.full(size, -np.inf)  # the newest time before the last break
        self._recent = np.full((size, RECENT, 2), np.nan)  # a ring of samples
        self._next = np.zeros(size, dtype=np.int64)
        self._gaps = np.full((size, _GAPS, 2, 2), np.nan)  # the samples at each one's ends

    def make_break(self, rows: Ints) -> None:
        """From now on, nothing older than the newest sample can be placed."""
        self.floor[rows] = self.newest[rows]
        self.count[rows] = 0
        self._gaps[rows] = np.nan

    def has(self, rows: Ints, times: Floats, values: Floats) -> Bools:
        found = np.zeros(len(rows), dtype=bool)
        for place in range(RECENT):
            found |= (self._recent[rows, place, 0] == times) & (
                self._recent[rows, place, 1] == values
            )
        return found

    def append(self, rows: Ints, times: Floats, values: Floats) -> None:
        """Note samples that are sorted by row and time, and no older than their row's newest."""
        batch, samples = Batch.of(rows), np.column_stack([times, values])
        rows, firsts = batch.channels, batch.firsts
        before = np.roll(samples, 1, axis=0)
        before[firsts] = self._recent[rows, (self._next[rows] - 1) % RECENT]
        before[firsts[self.count[rows] == 0]] = np.nan
        widths = np.nan_to_num(times - before[:, 0], nan=-1)
        is_widest = widths == np.maximum.reduceat(widths, firsts)[batch.group]
        widest = np.maximum.reduceat(np.where(is_widest, np.arange(len(times)), 0), firsts)
        self.newest[rows] = times[batch.lasts]
        self._keep_gap(rows, np.stack([before[widest], samples[widest]], axis=1))

        last = batch.rank >= batch.counts[batch.group] - RECENT
        places = (self._next[rows][batch.group] + batch.rank) % RECENT
        self._recent[rows[batch.group][last], places[last]] = samples[last]
        self._next[rows] = (self._next[rows] + batch.counts) % RECENT
        self.count[rows] += batch.counts

    def recent(self, row: int) -> list[Sample]:
        """The newest samples since the last break, in order."""
        ring, at = self._recent[row].tolist(), int(self._next[row])
        kept = min(int(self.count[row]), RECENT)
        return [(time, value) for time, value in (ring[at:] + ring[:at])[RECENT - kept :]]

    def insert(self, row: int, samples: list[Sample]) -> Iterator[tuple[float, float] | None]:
        """Place late samples. For each: the values on either side, or None if it is not new."""
        recent = self.recent(row)
        gaps = [(tuple(a), tuple(b)) for a, b in self._gaps[row].tolist() if a[0] < b[0]]
        newest, placed = float(self.newest[row]), 0
        for sample in samples:
            time, sides = sample[0], None
            for gap in gaps:
                if gap[0][0] < time < gap[1][0]:
                    sides = gap[0][1], gap[1][1]
                    gaps.remove(gap)
                    gaps += [(gap[0], sample), (sample, gap[1])]
                    gaps.sort(key=lambda ends: -_worth(ends[0][0], ends[1][0], newest))
                    del gaps[_GAPS:]
                    break
            at = bisect_left(recent, (time, -np.inf))
            if 0 < at < len(recent) and recent[at][0] != time:
                sides = recent[at - 1][1], recent[at][1]
                recent.insert(at, sample)
                del recent[:-RECENT]
            placed += sides is not None
            yield sides
        if placed:
            self._gaps[row] = np.nan
            self._gaps[row, : len(gaps)] = np.reshape(gaps, (-1, 2, 2))
            self._recent[row, RECENT - len(recent) :] = recent
            self._next[row] = 0
            self.count[row] += placed

    def _keep_gap(self, rows: Ints, gaps: Floats) -> None:
        """Each new gap takes the place of the least worthy one, if it is worth more."""
        kept = _worth(self._gaps[rows, :, 0, 0], self._gaps[rows, :, 1, 0], self.newest[rows, None])
        kept = np.nan_to_num(kept, nan=0)
        better = _worth(gaps[:, 0, 0], gaps[:, 1, 0], self.newest[rows]) > kept.min(axis=1)
        self._gaps[rows[better], kept.argmin(axis=1)[better]] = gaps[better]


def _worth(start: _Time, end: _Time, newest: _Time) -> _Time:
    return (end - start) / (newest - start + _GRACE)
