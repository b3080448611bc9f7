"""Readings beside their conditions, over a whole life and in constant memory."""

import numpy as np

from survd.arrays import Bools, Floats, Ints
from survd.prognosis.life_profile import BINS, Bins
from survd.prognosis.load.regression import DEGREE, powers_of
from survd.prognosis.sample_batch import Batch
from survd.prognosis.tracker import SHORT_RECORD


class LoadRecord:
    """Bins hold the mean reading and the mean powers of each condition.

    A law is linear in those, so it holds for a bin just as for a sample, and a better law can
    correct the whole life afresh.
    """

    def __init__(self, size: int, conditions: int) -> None:
        self._columns = 1 + DEGREE * conditions
        self._bins = Bins(size * self._columns)
        self._first = np.zeros((size, 1 + self._columns, SHORT_RECORD))  # the time, and then those
        self._origin, self.span, self.count = np.zeros((3, size))
        self.start = np.zeros((size, conditions))  # powers are of the distance from here

    def state_arrays(self) -> dict[str, Floats]:
        bins = self._bins.state_arrays().items()
        return {
            **{name: array.reshape(-1, self._columns, BINS) for name, array in bins},
            **{"first": self._first, "origin": self._origin, "span": self.span},
            **{"count": self.count, "start": self.start},
        }

    def reset(self, rows: Ints) -> None:
        for array in self.state_arrays().values():
            array[rows] = 0

    def forget_before(self, row: int, time: float) -> None:
        """Its oldest bins stand in for its first samples."""
        if not (start := time - self._origin[row]) > 0:
            return
        lines = self._lines(np.array([row]))[0].tolist()
        left = [self._bins.forget_before(line, start, self.span[row]) for line in lines]
        table = np.array([left[0].time, *(line.value for line in left)])
        first = np.repeat(table, np.minimum(left[0].samples, SHORT_RECORD).astype(int), axis=1)
        self._first[row] = 0
        self._first[row, :, : min(first.shape[1], SHORT_RECORD)] = first[:, :SHORT_RECORD]
        self._origin[row], self.span[row] = time, max(self.span[row] - start, 0)
        self.count[row] = left[0].samples.sum()

    def add(self, rows: Ints, times: Floats, readings: Floats, points: Floats, tame: Bools) -> None:
        """For samples sorted by row and time. Only `tame` ones outlast a short record."""
        batch = Batch.of(rows)
        place = self.count[rows].astype(np.int64) + batch.rank
        new = place == 0
        self._origin[rows[new]], self.start[rows[new]] = times[new], points[new]
        ages = np.maximum(times - self._origin[rows], self.span[rows])
        values = np.column_stack([readings, self.features(rows, points)])
        short = place < SHORT_RECORD
        self._first[rows[short], :, place[short]] = np.column_stack([ages, values])[short]
        self.count[batch.channels] += batch.counts
        self.span[batch.channels] = ages[batch.lasts]
        if tame.any():
            lines = self._lines(rows[tame]).ravel()
            order = np.argsort(lines, kind="stable")
            spread = Batch.of(lines[order])
            ages = np.repeat(ages[tame], self._columns)[order]
            newest = self.span[spread.channels // self._columns]
            self._bins.add(spread, ages, values[tame].ravel()[order], newest)

    def features(self, rows: Ints, points: Floats) -> Floats:
        return powers_of(points - self.start[rows]).reshape(len(rows), self._columns - 1)

    def means(self, rows: Ints) -> tuple[Floats, Floats, Floats]:
        """Samples and ages per [row, bin], newest first, and beside each its columns."""
        samples, ages, values = self._bins.profile(self._lines(rows))
        samples, ages, values = samples[:, 0], ages[:, 0], values.mT
        if (short := self.count[rows] <= SHORT_RECORD).any():
            for field, first in zip((samples, ages, values), self.first(rows[short]), strict=True):
                field[short] = 0
                field[short, :SHORT_RECORD] = first[:, ::-1]
        order = np.arange(len(rows))[:, None], np.argsort(samples == 0, axis=1, kind="stable")
        return samples[order], ages[order], values[order]

    def first(self, rows: Ints) -> tuple[Floats, Floats, Floats]:
        """The same for the first samples, one by one and oldest first."""
        samples = (np.arange(SHORT_RECORD) < self.count[rows, None]).astype(float)
        return samples, self._first[rows, 0], self._first[rows, 1:].mT

    def _lines(self, rows: Ints) -> Ints:
        return rows[:, None] * self._columns + np.arange(self._columns)
