"""The last few readings of units that are not known to run. They are no part of a unit's life.

Those of a hot reserve say how fit it is. Those of a stopped unit can show that it runs after all.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from survd.arrays import Bools, Floats, Ints, row_median
from survd.control.sensing.freshness import Freshness
from survd.control.state.array_layout import Layout
from survd.control.state.limits import Limits
from survd.control.state.messages import Samples
from survd.prognosis.sample_batch import Batch, Tail

_KEPT = 32
_MEDIAN_OF = 7  # so that a jump is believed at its fourth sample, as the tracker's is
_BASELINE_SAMPLES = 16
_FEWEST_FOR_SIGMA = 8
_MEDIAN_STEP = 0.954  # of white noise, in σ
_TRUSTS_ORDER_FOR = 5.0  # seconds; after that an older time means that the clock was set back


class RestingReadings:
    def __init__(self, layout: Layout, limits: Limits) -> None:
        size, self._limits = len(layout.channels), limits
        self.freshness = Freshness(layout)
        self.count = np.zeros(size, dtype=np.int64)
        self.mean, self.sigma, self.baseline, self._newest = np.full((4, size), np.nan)
        self.was_beyond = np.zeros(size, dtype=bool)
        self._recent = Tail(size, _KEPT)

    @property
    def latest(self) -> Floats:
        return self._recent.rows[:, -1]

    def state_arrays(self) -> dict[str, NDArray[Any]]:
        arrays = {
            "count": self.count,
            "mean": self.mean,
            "sigma": self.sigma,
            "baseline": self.baseline,
            "newest": self._newest,
            "was_beyond": self.was_beyond,
            "raw": self._recent.rows,
            **self.freshness.state_arrays(),
        }
        return {f"resting_{name}": array for name, array in arrays.items()}

    def reset(self, channels: Ints) -> None:
        for array in (self.mean, self.sigma, self.baseline, self._newest, self._recent.rows):
            array[channels] = np.nan
        self.count[channels], self.was_beyond[channels] = 0, False
        self.freshness.reset(channels)

    def add(self, samples: Samples) -> Bools:
        """Return which were taken: not repeats or stragglers."""
        order = np.lexsort((samples.time, samples.channel))
        order = order[self._is_new(samples.select(order))]
        if len(order):
            self._add_sorted(samples.select(order))
        taken = np.zeros(len(samples.channel), dtype=bool)
        taken[order] = True
        return taken

    def _is_new(self, samples: Samples) -> Bools:
        channel, time, value, arrival = samples
        newest = self._newest[channel]
        lately = arrival - self.freshness.last_heard[channel] < _TRUSTS_ORDER_FOR
        old: Bools = ((time < newest) & lately) | (
            (time == newest) & (value == self.latest[channel])
        )
        old[1:] |= (np.diff(channel) == 0) & (np.diff(time) == 0) & (np.diff(value) == 0)
        return ~old

    def _add_sorted(self, samples: Samples) -> None:
        batch, limits = Batch.of(samples.channel), self._limits
        rows, young = batch.channels, self.count[batch.channels] < _BASELINE_SAMPLES
        self._recent.push(batch, samples.value, 1)
        self.count[rows] += batch.counts
        self._newest[rows] = samples.time[batch.lasts]
        self.freshness.hear(samples.channel, samples.arrival)

        recent = self._recent.rows[rows]
        self.mean[rows] = mean = row_median(recent[:, -_MEDIAN_OF:])
        sigma = row_median(np.abs(np.diff(recent, axis=1))) / _MEDIAN_STEP
        self.sigma[rows] = np.where(self.count[rows] >= _FEWEST_FOR_SIGMA, sigma, np.nan)
        self.baseline[rows[young]] = row_median(recent[young])
        self.was_beyond[rows] |= limits.is_beyond(mean, rows)
