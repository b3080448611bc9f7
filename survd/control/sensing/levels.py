"""The level at which each channel is judged, out of the several things that are known of it."""

import numpy as np

from survd.arrays import Bools, Floats, ratio
from survd.control.sensing.condition import Levels
from survd.control.sensing.resting import RestingReadings
from survd.control.state.array_layout import Layout
from survd.control.state.limits import Limits
from survd.prognosis.tracker import SHORT_RECORD, Tracker, Tracks

_LONGEST_GLITCH = 60.0  # seconds


class LevelChooser:
    def __init__(self, layout: Layout, limits: Limits) -> None:
        self._limits = limits
        lead = layout.per_block(lambda block: block.switch_time) + layout.plant.tick
        self._long_wait = np.maximum(lead, _LONGEST_GLITCH)[layout.channel_block]
        # The reading of a device that reports on change is repeated to confirm it.
        self._long_wait[layout.per_channel(lambda parameter: parameter.repeat_after) > 0] = np.inf

    def choose(
        self,
        raw: Tracker,
        tracks: Tracks,
        resting: RestingReadings,
        hot: Bools,
        fresh: Bools,
        silent: Bools,
    ) -> Levels:
        """A `hot` reserve is judged by its readings on standby."""
        at_another_load = self._limits.is_corrected & self._limits.is_relative
        on_its_own = hot & ((tracks.count == 0) | at_another_load)
        baseline = np.where(on_its_own, resting.baseline, tracks.baseline)
        self._limits.follow(baseline)
        as_it_is = self._as_it_is(raw)
        failed = self._is_beyond(as_it_is)
        return Levels(
            samples=np.where(hot, resting.count, np.where(failed, raw.count, tracks.count)),
            mean=np.where(hot, resting.mean, np.where(failed, as_it_is, tracks.mean)),
            raw_mean=np.where(hot, resting.mean, as_it_is),
            sigma=np.where(hot, resting.sigma, tracks.sigma),
            baseline=np.where(np.isnan(baseline) & failed, raw.baseline, baseline),
            sample_beyond_b=np.where(
                hot,
                self._limits.is_beyond(resting.latest),
                self._is_beyond(raw.lowest) | self._is_beyond(raw.highest),
            ),
            fresh=fresh,
            silent=silent,
        )

    def _as_it_is(self, raw: Tracker) -> Floats:
        """Among few and slow readings, two beyond a limit will do: a third takes too long."""
        level = raw.mean.copy()
        slow = ratio(raw.span, raw.count - 1) > self._long_wait
        if len(rows := np.flatnonzero(slow & (raw.count <= SHORT_RECORD))):
            last_two = raw.latest(rows, np.full(len(rows), 2))[:, -2:]
            twice = self._limits.is_beyond(last_two.T, rows).all(axis=0)
            level[rows[twice]] = last_two[twice, 1]
        return level

    def _is_beyond(self, readings: Floats) -> Bools:
        """A corrected reading fails as it is only by a limit in its own unit."""
        low, high = self._limits.fixed
        fixed = (readings <= low) | (readings >= high)
        return np.where(self._limits.is_corrected, fixed, self._limits.is_beyond(readings))
