"""The running mean, σ and life profile of every channel, in constant memory.

A channel is one parameter of one unit. Results depend on the samples alone, not on how they
were divided into batches.
"""

from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from survd.arrays import Bools, Floats, Ints, ratio, row_median
from survd.prognosis import mean_and_noise, outliers
from survd.prognosis.life_profile import Bins, Profile
from survd.prognosis.sample_batch import Batch, Tail

_NOISE_MEMORY = 200  # samples
BASELINE_SAMPLES = 16
SHORT_RECORD = 24  # samples; up to here each is kept as it came, with its time
_FEWEST_FOR_LINE = 12  # screened samples
_AT_ONCE = 2048  # samples; this bounds the working memory

# Once a block this large has been freed, glibc keeps the scratch arrays' pages from one batch to
# the next, in place of asking the kernel for them again. That halves the cost of tracking.
np.empty(2**23, dtype=np.uint8)


class Added(NamedTuple):
    """Per sample."""

    taken: Bools  # it is no repeat or straggler
    tame: Bools  # and has passed the screen for wild samples


class Tracks(Protocol):
    """What forecasts read. Each array has a row per channel."""

    count: Ints
    mean: Floats
    sigma: Floats
    baseline: Floats
    span: Floats

    @property
    def newest(self) -> Floats: ...

    def latest(self, channels: Ints, counts: Ints) -> Floats: ...

    def profile(self, channels: Ints) -> Profile: ...

    def binned(self, channels: Ints) -> Profile: ...


class Tracker:
    def __init__(self, tolerance: Floats) -> None:
        """`tolerance` is, per channel, a departure too small ever to count as a wild sample."""
        size = len(tolerance)
        self._tolerance = tolerance
        self.count = np.zeros(size, dtype=np.int64)
        self.mean = np.full(size, np.nan)
        self.sigma = np.full(size, np.nan)
        self.baseline = np.full(size, np.nan)  # the median of the first samples
        self.lowest = np.full(size, np.nan)  # of all raw samples, wild ones too
        self.highest = np.full(size, np.nan)
        self.span = np.full(size, np.nan)  # from the first sample to the newest
        self._bins = Bins(size)
        self._origin = np.full(size, np.nan)
        self._raw = Tail(size, outliers.LOOKBACK)
        self._first_times = np.full((size, SHORT_RECORD), np.nan)
        self._times = Tail(size, mean_and_noise.LOOKBACK)
        self._values = Tail(size, mean_and_noise.LOOKBACK)
        self._since_jump = np.full(size, np.inf)  # screened samples, that of the jump included
        self._noise_sum = np.zeros(size)
        self._noise_weight = np.zeros(size)

    @property
    def newest(self) -> Floats:
        """The time of each channel's newest sample."""
        newest: Floats = self._origin + self.span
        return newest

    def latest(self, channels: Ints, counts: Ints) -> Floats:
        """A row for each channel with so many of its newest raw samples, and NaN before them."""
        behind = np.arange(outliers.LOOKBACK, 0, -1)
        return np.where(behind <= counts[:, None], self._raw.rows[channels], np.nan)

    def binned(self, channels: Ints) -> Profile:
        """The screened samples."""
        return self._bins.profile(channels)

    def profile(self, channels: Ints) -> Profile:
        """The life so far. A short record is given sample by sample, the wild ones too."""
        profile = self.binned(channels)
        if (short := self.count[channels] <= SHORT_RECORD).any():
            times, values = (rows[:, ::-1] for rows in self._short_record(channels[short]))
            for field, rows in zip(profile, (~np.isnan(values), times, values), strict=True):
                field[short] = 0
                field[short, :SHORT_RECORD] = np.nan_to_num(rows)
        return profile

    def _short_record(self, channels: Ints) -> tuple[Floats, Floats]:
        """Times and values, with the newest on the right."""
        places = np.arange(-SHORT_RECORD, 0) + self.count[channels, None]
        times = self._first_times[channels[:, None], np.clip(places, 0, SHORT_RECORD - 1)]
        return times, self._raw.rows[channels, -SHORT_RECORD:]

    def state_arrays(self) -> dict[str, NDArray[Any]]:
        """All the state, as live arrays with a row per channel. The names are stored on disk."""
        return {
            "count": self.count,
            "mean": self.mean,
            "sigma": self.sigma,
            "baseline": self.baseline,
            "lowest": self.lowest,
            "highest": self.highest,
            "span": self.span,
            "origin": self._origin,
            "raw": self._raw.rows,
            "first_times": self._first_times,
            "times": self._times.rows,
            "values": self._values.rows,
            "since_jump": self._since_jump,
            "noise_sum": self._noise_sum,
            "noise_weight": self._noise_weight,
            **self._bins.state_arrays(),
        }

    def reset(self, channels: Ints) -> None:
        """Forget all that these channels have seen."""
        tails = (self._raw, self._times, self._values)
        figures = (self.mean, self.sigma, self.baseline, self.lowest, self.highest, self.span)
        for array in (*figures, self._origin, self._first_times, *(tail.rows for tail in tails)):
            array[channels] = np.nan
        self.count[channels] = self._noise_sum[channels] = self._noise_weight[channels] = 0
        self._since_jump[channels] = np.inf
        self._bins.clear(channels)

    def forget_before(self, channel: int, time: float) -> None:
        """As if its samples had begun then, as nearly as what is kept of them allows."""
        rows, origin = np.array([channel]), self._origin[channel]
        if not (start := time - origin) > 0:
            return
        times, values = self._times.rows[channel], self._values.rows[channel]
        if self.count[channel] <= SHORT_RECORD:
            times, values = (field[0] for field in self._short_record(rows))
            times = np.where(np.isnan(values), np.nan, times)
        if not (later := times >= start).all():  # then these are all that are wanted
            times, values = origin + times[later], values[later]
            self.reset(rows)
            self.add(np.full(len(times), channel), times, values)
            return
        left = self._bins.forget_before(channel, start, self.span[channel])
        self._origin[channel], self.span[channel] = time, self.span[channel] - start
        self._times.rows[channel] -= start
        self.count[channel] = max(left.samples.sum(), len(times))
        young = np.cumsum(left.samples) - left.samples < BASELINE_SAMPLES
        self.baseline[channel] = np.average(left.value[young], weights=left.samples[young])
        self.lowest[channel], self.highest[channel] = left.value.min(), left.value.max()

    def add(self, channels: Ints, times: Floats, values: Floats) -> Added:
        """Take finite samples in any order."""
        order = np.lexsort((times, channels))
        order = order[self._is_new(channels[order], times[order], values[order])]
        added = Added(*np.zeros((2, len(channels)), dtype=bool))
        added.taken[order] = True
        for first in range(0, len(order), _AT_ONCE):
            part = order[first : first + _AT_ONCE]
            added.tame[part] = self._add_sorted(channels[part], times[part], values[part])
        return added

    def add_late(self, channels: Ints, behind: Floats, values: Floats) -> None:
        """Add screened samples, `behind` seconds older than the newest, to the profile only."""
        order = np.argsort(channels, kind="stable")
        batch = Batch.of(channels[order])
        times = np.maximum(self.span[channels] - behind, 0)[order]
        self._bins.add(batch, times, values[order], newest=self.span[batch.channels])

    def _is_new(self, channels: Ints, times: Floats, values: Floats) -> Bools:
        elapsed, span = times - self._origin[channels], self.span[channels]
        stale: Bools = (elapsed < span) | (
            (elapsed == span) & (values == self._raw.rows[channels, -1])
        )
        stale[1:] |= (np.diff(channels) == 0) & (np.diff(times) == 0) & (np.diff(values) == 0)
        return ~stale

    def _add_sorted(self, channels: Ints, times: Floats, values: Floats) -> Bools:
        batch = Batch.of(channels)
        rows = batch.channels
        self._origin[rows] = np.fmin(self._origin[rows], times[batch.firsts])
        elapsed = times - self._origin[channels]
        self.span[rows] = elapsed[batch.lasts]
        self.lowest[rows] = np.fmin(self.lowest[rows], np.minimum.reduceat(values, batch.firsts))
        self.highest[rows] = np.fmax(self.highest[rows], np.maximum.reduceat(values, batch.firsts))

        recent = self._raw.push(batch, values, outliers.LOOKBACK)
        place = self.count[channels] + batch.rank
        early, short = place < BASELINE_SAMPLES, place < SHORT_RECORD
        self._first_times[channels[short], place[short]] = elapsed[short]
        self.baseline[channels[early]] = row_median(recent[early])
        self.count[rows] += batch.counts

        keep, jump, value = outliers.screen(recent, self._tolerance[channels])
        if keep.any():
            self._add_screened(Batch.of(channels[keep]), elapsed[keep], value[keep], jump[keep])
        few = np.isnan(self._values.rows[rows, -_FEWEST_FOR_LINE])
        if len(young := rows[few & (self.count[rows] <= SHORT_RECORD)]):
            self.mean[young] = mean_and_noise.first_mean(*self._short_record(young))
        return keep

    def _add_screened(self, batch: Batch, times: Floats, values: Floats, jump: Bools) -> None:
        rows = batch.channels
        self._bins.add(batch, times, values, newest=times[batch.lasts])
        variance = mean_and_noise.noise_variance(
            self._times.push(batch, times, 3), self._values.push(batch, values, 3)
        )
        after_jump = np.roll(jump, 1)
        after_jump[batch.firsts] = self._since_jump[rows] == 1
        self._add_noise(batch, np.where(jump | after_jump, np.nan, variance))

        self._since_jump[rows] += batch.counts
        jumper = batch.group[jump]
        np.minimum.at(self._since_jump, rows[jumper], batch.counts[jumper] - batch.rank[jump])
        recent = self._values.rows[rows]
        recent[np.arange(mean_and_noise.LOOKBACK, 0, -1) > self._since_jump[rows, None]] = np.nan
        self.mean[rows] = mean_and_noise.present_mean(
            self._times.rows[rows], recent, self.sigma[rows]
        )

    def _add_noise(self, batch: Batch, variance: Floats) -> None:
        # An exponential average, unrolled so that a whole batch goes in at once.
        rows, decay = batch.channels, 1 - 1 / _NOISE_MEMORY
        known = ~np.isnan(variance)
        weight = known * decay ** (batch.counts[batch.group] - 1 - batch.rank)
        self._noise_sum[rows] *= decay**batch.counts
        self._noise_weight[rows] *= decay**batch.counts
        self._noise_sum[rows] += np.bincount(batch.group, weight * np.where(known, variance, 0))
        self._noise_weight[rows] += np.bincount(batch.group, weight)
        self.sigma[rows] = np.sqrt(ratio(self._noise_sum[rows], self._noise_weight[rows]))
