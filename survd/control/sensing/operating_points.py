"""Give each reading the operating point that it was taken at. It may have to wait for it."""

from typing import NamedTuple

import numpy as np

from survd.arrays import Bools, Floats, Ints, any_in_row, ratio
from survd.control.running.clock_offsets import ClockOffsets
from survd.control.sensing.load_settings import LoadSettings
from survd.control.state.array_layout import Layout
from survd.control.state.messages import Samples
from survd.prognosis.load.pairing import Reports, bracket
from survd.prognosis.sample_batch import Batch, Tail
from survd.prognosis.tracker import Tracker

_REPORTS_KEPT = 16  # of each condition, for readings that come later than it
_MOST_WAITING = 1000  # readings of a channel; beyond that, every other one is let go


class Readings(NamedTuple):
    row: Ints
    time: Floats  # by the sensor's clock
    instant: Floats  # by ours
    value: Floats
    tame: Bools

    def select(self, which: Bools | Ints) -> "Readings":
        return Readings._make(field[which] for field in self)


class OperatingPoints:
    def __init__(self, layout: Layout, settings: LoadSettings) -> None:
        self._settings, size = settings, len(layout.channels)
        self._offsets = ClockOffsets(size)
        self._series = np.cumsum(settings.is_condition) - 1  # per channel of a condition
        self._reported = np.flatnonzero(settings.is_condition)
        self._times, self._values = (Tail(len(self._reported), _REPORTS_KEPT) for _ in range(2))
        # The value of a device that reports on change stands, once it has had time to tell.
        self._stands_after = layout.per_channel(lambda p: p.repeat_after)
        no_rows, nothing = np.zeros(0, dtype=np.int64), np.zeros(0)
        self._waiting = Readings(no_rows, nothing, nothing, nothing, nothing > 0)

    def reset(self, rows: Ints) -> None:
        self._waiting = self._waiting.select(~np.isin(self._waiting.row, rows))

    def drop_before(self, channels: Ints) -> None:
        """Their unit has stopped or started, so the last report says nothing of what comes."""
        series = self._series[channels[self._settings.is_condition[channels]]]
        self._times.rows[series] = self._values.rows[series] = np.nan
        self.reset(self._settings.row_of[channels])

    def pair(self, samples: Samples, tame: Bools, tracker: Tracker) -> tuple[Readings, Floats]:
        """The readings whose point is now known, by row and time, and those points."""
        settings, instants = self._settings, self._offsets.instants(samples)
        reports = self._hear(samples, instants)
        new = Readings(
            settings.row_of[samples.channel], samples.time, instants, samples.value, tame
        )
        readings = Readings._make(
            map(np.concatenate, zip(self._waiting, new.select(new.row >= 0), strict=True))
        )
        readings = readings.select(np.lexsort((readings.time, readings.row)))
        batch, channels = Batch.of(readings.row), settings.channels[readings.row]
        period = ratio(tracker.span[channels], tracker.count[channels] - 1, 0.0)
        waited = readings.instant[batch.lasts][batch.group] - readings.instant

        points = np.zeros((len(channels), settings.conditions.shape[1]))
        may_come = np.zeros(len(channels), dtype=bool)
        for column, conditions in enumerate(settings.conditions[readings.row].T):
            sides = bracket(reports, self._series[conditions], readings.instant)
            scale = np.fmax(np.abs(sides.before), np.abs(tracker.baseline[conditions]))
            value, delay = sides.value(period, scale), self._stands_after[conditions]
            stands = np.isnan(value) & (np.fmin(waited, sides.until) >= delay)
            points[:, column] = np.where(conditions < 0, 0, np.where(stands, sides.before, value))
            may_come |= np.isnan(points[:, column]) & np.isnan(sides.until)
        known = ~any_in_row(np.isnan(points))
        # One that is passed over by a later reading of its own would be out of order.
        overtaken = np.arange(len(known)) < batch.newest(known)[batch.lasts][batch.group]
        crowded = (batch.counts > _MOST_WAITING)[batch.group] & (batch.rank % 2 == 0)
        self._waiting = readings.select(may_come & ~overtaken & ~crowded)
        return readings.select(known), points[known]

    def _hear(self, samples: Samples, instants: Floats) -> Reports:
        """All that is known of the conditions."""
        at = np.flatnonzero(self._settings.is_condition[samples.channel])
        at = at[np.lexsort((instants[at], samples.channel[at]))]
        new = Reports(self._series[samples.channel[at]], instants[at], samples.value[at])
        kept = ~np.isnan(self._times.rows)
        old = Reports(np.nonzero(kept)[0], self._times.rows[kept], self._values.rows[kept])
        if len(at):
            batch = Batch.of(new.series)
            self._times.push(batch, new.time, 1)
            self._values.push(batch, new.value, 1)
        return Reports._make(map(np.concatenate, zip(old, new, strict=True)))
