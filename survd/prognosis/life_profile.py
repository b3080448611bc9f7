"""A whole life in a fixed number of bins: fine for the recent past, coarse for the distant.

Bin edges lie on a grid of powers of two, so as a life grows bins merge and never split. The
contents therefore do not depend on how the samples were divided into batches.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from survd.arrays import Floats, Ints
from survd.prognosis.sample_batch import Batch

_FINEST = 11  # the newest bins are 2⁻¹¹ to 2⁻¹⁰ of the record wide
_PER_OCTAVE = 8
BINS = _PER_OCTAVE * (_FINEST - 2)
_OCTAVE_AT_DISTANCE = np.frexp(np.arange(2**_FINEST) // (2 * _PER_OCTAVE))[1]


class Profile(NamedTuple):
    """The bins of some channels, newest first. An empty bin is all zeros."""

    samples: Floats
    time: Floats
    value: Floats


class Bins:
    def __init__(self, size: int) -> None:
        self._count = np.zeros((size, BINS))
        self._time = np.zeros((size, BINS))
        self._value = np.zeros((size, BINS))

    def profile(self, channels: Ints) -> Profile:
        return Profile(self._count[channels], self._time[channels], self._value[channels])

    def state_arrays(self) -> dict[str, Floats]:
        return {"bin_count": self._count, "bin_time": self._time, "bin_value": self._value}

    def clear(self, channels: Ints) -> None:
        self._count[channels] = self._time[channels] = self._value[channels] = 0

    def forget_before(self, channel: int, start: float, newest: float) -> Profile:
        """Times then count from `start`. Return the bins that are left, oldest first."""
        bins = Profile(self._count[channel], self._time[channel], self._value[channel])
        kept = np.flatnonzero((bins.samples > 0) & (bins.time >= start))[::-1]
        if len(kept) > 1 and bins.samples[kept[0]] > 1:  # it may hold older samples too
            kept = kept[1:]
        left = Profile(bins.samples[kept], bins.time[kept] - start, bins.value[kept])
        bins.samples[:] = bins.time[:] = bins.value[:] = 0
        for field, values in zip(bins, left, strict=True):
            field[: len(kept)] = values
        rows, nothing = np.array([channel]), np.zeros(0)
        self._sort_in(rows, nothing.astype(np.int64), nothing, nothing, np.array([newest - start]))
        return left

    def add(self, batch: Batch, times: Floats, values: Floats, newest: Floats) -> None:
        """Add samples, timed from their channel's first."""
        self._sort_in(batch.channels, batch.group, times, values, newest)

    def _sort_in(
        self, channels: Ints, group: Ints, times: Floats, values: Floats, newest: Floats
    ) -> None:
        """Old bins are sorted in as samples are."""
        old = self.profile(channels)
        filled = old.samples > 0
        group = np.concatenate([np.flatnonzero(filled) // BINS, group])
        count = np.concatenate([old.samples[filled], np.ones(len(times))])
        time = np.concatenate([old.time[filled], times])
        value = np.concatenate([old.value[filled], values])
        cell = group * BINS + _bin_of(time, newest, group)

        def total(weights: Floats) -> Floats:
            sums = np.bincount(cell, weights, minlength=old.samples.size)
            return np.asarray(sums, dtype=float).reshape(old.samples.shape)

        self._count[channels] = counts = total(count)
        divisor = np.maximum(counts, 1)
        self._time[channels] = total(count * time) / divisor
        self._value[channels] = total(count * value) / divisor


def _bin_of(time: Floats, newest: Floats, group: Ints) -> NDArray[np.int32]:
    """`newest` is per channel, and `group` says whose each time is."""
    cells_per_second = np.ldexp(1.0, np.minimum(_FINEST - np.frexp(newest)[1], 64))
    head = (newest * cells_per_second).astype(np.int32)[group]
    # The nudge keeps a mean time that was rounded to just below a bin's edge in that bin.
    cell = np.minimum((time * cells_per_second[group] + 1e-9).astype(np.int32), head)
    octave = _OCTAVE_AT_DISTANCE.take(head - cell)
    octave += (head >> octave) - (cell >> octave) >= 2 * _PER_OCTAVE
    number: NDArray[np.int32] = _PER_OCTAVE * octave + (head >> octave) - (cell >> octave)
    return number
