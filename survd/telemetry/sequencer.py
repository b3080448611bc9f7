"""Give the tracker each sample once and at its own time, in whatever order they came.

A sample that is in order goes straight through. A late one joins the unit's life profile, from
which forecasts are made, but not its present mean.
"""

from typing import NamedTuple

import numpy as np

from survd.arrays import Bools, Floats, Ints
from survd.control.controller import Controller
from survd.control.state.messages import Samples
from survd.telemetry.counters import Counters
from survd.telemetry.duplicates import RECENT, DuplicateIndex

# The least evidence that a clock was set back: so many reports, over so long, all as late.
_STEP_REPORTS, _STEP_SECONDS, _STEP_JITTER = 3, 5.0, 1.1
_WILD_SIGMAS = 5


class _Lag(NamedTuple):
    """The first of a run of late samples with none in order between them."""

    lateness: float
    arrival: float
    newest: float
    reports: int


class Sequencer:
    """It takes the samples of units' lives, on the units' own clocks."""

    def __init__(self, controller: Controller, counters: Counters) -> None:
        self._controller, self._counters = controller, counters
        size = len(controller.layout.channels)
        self._index = DuplicateIndex(size)
        self._shift = np.zeros(size)  # makes up for clocks that were set back
        self._last_arrival = np.zeros(size)
        self._lags: dict[int, _Lag] = {}

    def deliver(self, samples: Samples) -> Bools:
        """Return which samples were new."""
        index, tracker = self._index, self._controller.monitor.tracker
        index.make_break(
            np.unique(samples.channel[tracker.count[samples.channel] == 0])
        )  # a new life
        order = np.lexsort((samples.time, samples.channel))
        rows, time, value, arrival = samples.select(order)
        batch = Samples(rows, time := time + self._shift[rows], value, arrival)

        new = ~_repeats_within(rows, time, value)
        if (doubtful := np.flatnonzero(new & (time <= index.newest[rows]))).size:
            new[doubtful] = ~index.has(rows[doubtful], time[doubtful], value[doubtful])
        late = new & (time < index.newest[rows])
        timely = new & ~late
        taken = np.zeros(len(rows), dtype=bool)
        taken[timely] = self._observe(batch.select(timely))
        if (at := np.flatnonzero(late)).size:
            for run in np.split(at, np.flatnonzero(np.diff(rows[at])) + 1):
                taken[run] = self._place_late(int(rows[run[0]]), batch.select(run))
        taken[order] = taken.copy()
        return taken

    def deliver_past(self, samples: Samples) -> Bools:
        """For samples that can only be late ones, and are no sign of a clock that was set back."""
        time = samples.time + self._shift[samples.channel]
        taken = time < self._index.newest[samples.channel]
        for row in np.unique(samples.channel[taken]).tolist():
            own = np.flatnonzero(taken & (samples.channel == row))
            own = own[np.argsort(time[own], kind="stable")]
            taken[own] = self._place(row, samples._replace(time=time).select(own))
        return taken

    def _observe(self, samples: Samples) -> Bools:
        """For samples in order, and sorted."""
        if not len(samples.channel):
            return np.zeros(0, dtype=bool)
        controller, index, rows = self._controller, self._index, samples.channel
        taken = controller.track(samples)
        if taken.any():
            index.append(rows[taken], samples.time[taken], samples.value[taken])
            self._last_arrival[rows[taken]] = samples.arrival[taken]
        # A tracker that was restored from the store knows of samples that were never seen here.
        for channel in np.setdiff1d(samples.channel[~taken], samples.channel[taken]).tolist():
            row = np.array([channel])
            index.newest[row] = np.fmax(index.newest[row], controller.monitor.tracker.newest[row])
            index.make_break(row)
            self._last_arrival[row] = samples.arrival.max()
        return taken

    def _place_late(self, row: int, late: Samples) -> Bools:
        if step := self._step_back(row, late):
            where = "/".join(self._controller.layout.channel_keys[row])
            self._counters.note_clock_step(where, step)
            self._shift[row] += step
            return self._observe(late._replace(time=late.time + step))
        return self._place(row, late)

    def _place(self, row: int, late: Samples) -> Bools:
        index, tracker = self._index, self._controller.monitor.tracker
        if self._controller.monitor.counter_sums.is_counter[row]:  # its later counts say as much
            return np.zeros(len(late.time), dtype=bool)
        if 0 < tracker.count[row] == index.count[row] <= RECENT:
            return self._replay(row, late)

        sides = list(
            index.insert(row, list(zip(late.time.tolist(), late.value.tolist(), strict=True)))
        )
        taken = np.array([pair is not None for pair in sides])
        ends = np.array([pair for pair in sides if pair]).reshape(-1, 2)
        placed, reach = late.select(taken), _WILD_SIGMAS * np.nan_to_num(tracker.sigma[row])
        tame = (ends.min(axis=1) - reach <= placed.value) & (
            placed.value <= ends.max(axis=1) + reach
        )
        if tame.any():
            tracker.add_late(
                placed.channel[tame], index.newest[row] - placed.time[tame], placed.value[tame]
            )
        return taken

    def _replay(self, row: int, late: Samples) -> Bools:
        """A young life is all still at hand, so it is tracked again with the late samples in it."""
        index, rows = self._index, np.array([row])
        taken: Bools = late.time > index.floor[row]
        if taken.any():
            old = np.array(index.recent(row)).T
            time, value = np.concatenate([old, [late.time[taken], late.value[taken]]], axis=1)
            order = np.argsort(time, kind="stable")
            self._controller.monitor.track_again(rows)
            index.newest[row] = index.floor[row]
            index.make_break(rows)
            arrival = np.full(len(time), self._last_arrival[row])
            self._observe(Samples(np.full(len(time), row), time[order], value[order], arrival))
        return taken

    def _step_back(self, row: int, late: Samples) -> float:
        """How far the clock was set back, if it was: its late samples keep pace with real time."""
        newest, time, arrival = self._index.newest[row], late.time[-1], late.arrival.max()
        lag, lateness = self._lags.get(row), arrival - time
        if (
            lag is None
            or lag.newest != newest
            or abs(lateness - lag.lateness) > _STEP_JITTER + (arrival - lag.arrival) / 20
        ):
            lag = _Lag(lateness, arrival, newest, 0)
        self._lags[row] = lag = lag._replace(reports=lag.reports + 1)
        if lag.reports < _STEP_REPORTS or min(arrival - lag.arrival, newest - time) < _STEP_SECONDS:
            return 0.0
        return float(max(newest + arrival - self._last_arrival[row] - time, newest - late.time[0]))


def _repeats_within(rows: Ints, times: Floats, values: Floats) -> Bools:
    """For samples sorted by row and time: which equal an earlier one."""
    repeats = np.zeros(len(rows), dtype=bool)
    if ((np.diff(times) == 0) & (np.diff(rows) == 0)).any():
        order = np.lexsort((values, times, rows))
        same = [np.diff(field[order]) == 0 for field in (rows, times, values)]
        repeats[order[1:]] = np.all(same, axis=0)
    return repeats
