"""Each channel's trend, fitted again as its record grows or its mean moves."""

import numpy as np

from survd.arrays import Bools, Floats, Ints, ratio
from survd.control.state.limits import Limits
from survd.prognosis.refit_schedule import RefitSchedule
from survd.prognosis.tracker import SHORT_RECORD, Tracks
from survd.prognosis.wear.find_trend import FEWEST_SAMPLES, Life, Range, find_trend
from survd.prognosis.wear.trend import Trend

_AT_ONCE = 128  # channels; this bounds the fit's scratch arrays
REFIT_AFTER = 0.01  # of the record, and of b beyond σ
# A far limit is looked at less often, for as long as the mean goes as was expected.
_OF_TIME_LEFT = 0.05
_MOST_STEPS, _STEPS_WITH_NO_TREND = 32, 4  # each of REFIT_AFTER


class Trends:
    def __init__(self, limits: Limits) -> None:
        size, self._limits = len(limits.limited), limits
        self.trend = Trend.absent(size)
        self.schedule = RefitSchedule(size, REFIT_AFTER)
        self._fitted_mean = np.full(size, np.nan)

    def reset(self, channels: Ints) -> None:
        self.schedule.reset(channels)
        for field in (*self.trend, self._fitted_mean):
            field[channels] = np.nan

    def refit(
        self, tracks: Tracks, nominal: Floats, doubt: Floats, live: Bools, most: int, first: Bools
    ) -> None:
        """`doubt` is how much of each channel's drift may be load."""
        trend, limits = self.trend, Range(nominal, self._limits.low, self._limits.high)
        b, span = self._limits.nearest_b(nominal), self.schedule.fitted_span.copy()
        left = trend.time_to(trend.limit)
        steps = np.clip(np.floor(ratio(_OF_TIME_LEFT * left, REFIT_AFTER * span)), 1, _MOST_STEPS)
        steps[np.isnan(steps)] = _STEPS_WITH_NO_TREND
        steps[tracks.count <= SHORT_RECORD] = 1
        drift = trend.direction * trend.rate * (tracks.span - span)
        surprise = tracks.mean - self._fitted_mean - np.where((steps > 1) & (left > 0), drift, 0)
        moved = np.abs(surprise) > REFIT_AFTER * b + np.fmax(tracks.sigma, 0)
        wanted = live & (tracks.count >= FEWEST_SAMPLES) & (tracks.span > 0) & (b > 0)
        due = self.schedule.due(tracks.span, wanted, most, first, left, moved, steps)
        self._fitted_mean[due] = tracks.mean[due]
        for start in range(0, len(due), _AT_ONCE):
            rows = due[start : start + _AT_ONCE]
            life = Life(
                tracks.profile(rows),
                tracks.span[rows],
                tracks.mean[rows],
                tracks.sigma[rows],
                tracks.count[rows] <= SHORT_RECORD,
                doubt[rows],
            )
            found = find_trend(life, Range._make(field[rows] for field in limits))
            found = found.following(Trend._make(f[rows] for f in trend), life.span - span[rows])
            for field, values in zip(trend, found, strict=True):
                field[rows] = values
