"""Correct readings to their block's operating point, and track them as corrected.

    pair with the conditions → settled laws → live law → leave out transients → tracker

Readings as they are have a tracker of their own, as a limit holds for them too.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from survd.arrays import Bools, Floats, Ints
from survd.control.sensing.load_settings import LoadSettings
from survd.control.sensing.operating_points import OperatingPoints, Readings
from survd.control.state.array_layout import Layout
from survd.control.state.messages import Samples
from survd.prognosis.life_profile import Profile
from survd.prognosis.load.effect import Effect
from survd.prognosis.load.headroom import Headroom
from survd.prognosis.load.live_laws import LiveLaws
from survd.prognosis.load.transients import Transients
from survd.prognosis.outliers import NEVER_WILD
from survd.prognosis.sample_batch import Batch
from survd.prognosis.tracker import Tracker

_SURPRISE = 4  # σ


class Corrector:
    """Its arrays have a row for each corrected channel."""

    def __init__(self, layout: Layout, settings: LoadSettings) -> None:
        self.settings, channels = settings, settings.channels
        size = len(channels)
        self._tolerance = NEVER_WILD * layout.per_channel(lambda p: p.nearest_b or 0)[channels]
        self._low = layout.per_channel(lambda p: p.low)[channels]
        self._high = layout.per_channel(lambda p: p.high)[channels]
        self.tracker = Tracker(self._tolerance)
        self.headroom = Headroom(size)
        self.target = settings.stated.copy()  # the point that readings are corrected to
        self.unknown_run = np.zeros(size)  # samples in a row at a point where no law holds
        self._points = OperatingPoints(layout, settings)
        self._live = LiveLaws(settings.unknown)
        settling = layout.per_block(lambda block: max(block.run_up, block.switch_time))
        self.settling = settling[layout.channel_block[channels]]
        self._transients = Transients(self.settling)
        self._last_point = np.full(settings.stated.shape, np.nan)

    @property
    def doubt(self) -> Floats:
        """How much of what looks like wear may be load, as the two have moved together."""
        rows = np.arange(len(self.target))
        return np.nan_to_num(self._live.doubt * self.settings.effect(rows, self.target).gain)

    def state_arrays(self) -> dict[str, NDArray[Any]]:
        return {
            **self.tracker.state_arrays(),
            **self.headroom.state_arrays(),
            **{f"live_{name}": array for name, array in self._live.state_arrays().items()},
            **{"target": self.target, "unknown_run": self.unknown_run},
        }

    def reset(self, channels: Ints) -> None:
        rows = self._rows(channels)
        for part in (self.tracker, self.headroom, self._live, self._transients, self._points):
            part.reset(rows)
        self.target[rows], self.unknown_run[rows] = self.settings.stated[rows], 0

    def forget_before(self, channel: int, time: float) -> None:
        for row in self._rows(np.array([channel])).tolist():
            self.tracker.forget_before(row, time)
            self.headroom.reset(np.array([row]))
            if self.settings.is_live[row]:
                self._live.forget_before(row, time)

    def begin_run(self, channels: Ints) -> None:
        self._points.drop_before(channels)
        self._transients.reset(self._rows(channels))

    def profile(self, rows: Ints) -> Profile:
        """A life whose law is still being learned is corrected afresh, from its start."""
        profile = self.tracker.profile(rows)
        if (live := self.settings.is_live[rows]).any():
            samples, ages, level = self._live.profile(own := rows[live])
            gain, offset = self._effect(own, self.target[own])
            profile.samples[live] = samples
            profile.time[live] = ages + (self.tracker.span - self._live.record.span)[own, None]
            profile.value[live] = gain[:, None] * level + offset[:, None]
        return profile

    def observe(self, samples: Samples, tame: Bools, raw: Tracker) -> None:
        """For samples that `raw` has taken."""
        readings, points = self._points.pair(samples, tame, raw)
        if not len(readings.row):
            return
        lagging = self._transients.find(
            readings.row, readings.time, readings.value, *self._expected(readings.row, points)
        )
        readings, points = readings.select(~lagging), points[~lagging]
        if (live := self.settings.is_live[readings.row]).any():
            self._learn(readings.select(live), points[live])
        if len(readings.row):
            self._track(readings, self._relative_effect(readings.row, points))

    def _track(self, readings: Readings, effect: Effect) -> None:
        corrected = effect.level(readings.value)
        known = np.isfinite(corrected)
        Batch.of(readings.row).run_lengths(~known, self.unknown_run)
        rows, times = readings.row[known], readings.time[known]
        tame = self.tracker.add(rows, times, corrected[known]).tame
        low, high = (effect.level(limit[readings.row])[known] for limit in (self._low, self._high))
        self.headroom.add(rows[tame], self.tracker.span[rows[tame]], low[tame], high[tame])

    def _learn(self, readings: Readings, points: Floats) -> None:
        live, settings = self._live, self.settings
        level = settings.effect(readings.row, points).level(readings.value)
        if not (known := np.isfinite(level)).any():
            return
        readings, points, level = readings.select(known), points[known], level[known]
        live.add(readings.row, readings.time, level, points, readings.tame)
        # A reading that the law did not foresee, at a load that has changed, may show it wrong.
        expected, leeway = self._expected(readings.row, points)
        moved = (np.abs(points - self._last_point[readings.row]) > 0).any(axis=1)
        surprised = readings.tame & moved & (np.abs(readings.value - expected) > leeway)
        rows = np.unique(readings.row)
        if len(due := np.union1d(rows[live.outdated(rows)], readings.row[surprised])):
            live.learn(due)
            now = np.isin(readings.row, due)
            self._last_point[readings.row[now]] = points[now]
        rows = np.union1d(due, rows[live.record.count[rows] == 1])
        tracked = rows[self.tracker.count[rows] > 0]
        before = self._effect(tracked, self.target[tracked])
        self.target[rows] = live.nearest_known(rows, settings.stated[rows])
        at_target = self._effect(tracked, self.target[tracked])
        self.headroom.restate(tracked, at_target.relative_to(before))
        self.tracker.baseline[tracked] = at_target.reading(live.baseline(tracked))

    def _expected(self, rows: Ints, points: Floats) -> tuple[Floats, Floats]:
        """The reading at each point if the mean has not moved, and how far off it may well be."""
        leeway = _SURPRISE * self.tracker.sigma[rows] + self._tolerance[rows]
        return self._relative_effect(rows, points).reading(self.tracker.mean[rows]), leeway

    def _relative_effect(self, rows: Ints, points: Floats) -> Effect:
        effect = self._effect(rows, points).relative_to(self._effect(rows, self.target[rows]))
        effect.gain[self._live.is_far(rows, points)] = np.nan
        return effect

    def _effect(self, rows: Ints, points: Floats) -> Effect:
        return self.settings.effect(rows, points).after(self._live.effect(rows, points))

    def _rows(self, channels: Ints) -> Ints:
        rows: Ints = self.settings.row_of[channels]
        return rows[rows >= 0]
